"""The scripts behind the manual's measured figures. README.md is their index."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))  # for `support`, the rigs that they share with the tests
