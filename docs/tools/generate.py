"""Fills each page's generated parts, which lie between cogapp's markers. `make docs` runs it.

python -m docs.tools.generate [--check]
"""

import sys
from collections.abc import Iterable
from pathlib import Path

from cogapp import Cog

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*/*.md"), ROOT / "benchmarks" / "README.md"])


def generate(pages: Iterable[Path], *, check: bool = False) -> int:
    """Rewrite `pages`, or with `check` print how they differ from what would be written. Returns 0 for success."""
    mode = ["--check", "--diff"] if check else ["-r"]
    common = ["-P", "-U", "-n", "utf-8", "--verbosity", "1", "-p", "from docs.tools.tables import *"]
    return Cog().main(["cog", *mode, *common, *map(str, pages)]) or 0


if __name__ == "__main__":
    sys.exit(generate(PAGES, check="--check" in sys.argv))
