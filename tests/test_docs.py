"""The examples of README.md and docs/, page by page, in a folder that holds the panel scene as scene.mat.

Every `hyperrx` command in a shell block must parse. It is run too, unless its verb is slow or it reads a file that
neither the folder nor an earlier example provides. A page's `python` blocks are run as one script. A `toml` block must
be a valid --config. The line `<!-- not run -->` above a block leaves it out of the running.
"""

import re
import shlex
from contextlib import suppress
from pathlib import Path

import pytest
from support import ROOT

from hyperrx.cli import main, make_parser
from hyperrx.options.saved import read_config

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(<!-- not run -->\s*)?^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
COMMAND = re.compile(r"^(?:\$ )?(?:\.venv/bin/)?hyperrx (.*)", re.MULTILINE)
#: These compile a model, route a design or need a board. Their own tests run them.
SLOW = ("demo", "simulate", "build", "run")
#: Pages whose Python compiles a model, and is run by tests/sim.
RUN_ELSEWHERE = ("verilog.md",)
INPUTS = ("cube", "truth", "target", "config", "spectra")


def has_inputs(args):
    given = [getattr(args, name, None) or [] for name in INPUTS]
    names = [name for each in given for name in ([each] if isinstance(each, str) else each)]
    return all(Path(name).exists() or re.fullmatch(r"\d+,\d+", name) for name in names)


def check_command(line, run):
    words = shlex.split(re.split(r" [|>&]", line)[0], comments=True)
    with suppress(SystemExit):  # --help; a bad option raises HyperrxError
        args = make_parser(words[0]).parse_args(words)
        if run and args.verb not in SLOW and has_inputs(args):
            assert main(words) == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["scene", "scene.mat", "--rows", "48", "--columns", "48", "--bands", "32"]) == 0
    namespace = {"__name__": "example"}
    for skipped, language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            code = compile(text, page.name, "exec")
            if not skipped and page.name not in RUN_ELSEWHERE:
                exec(code, namespace)
        elif language == "toml" and not skipped:
            Path("example.toml").write_text(text)
            assert read_config("example.toml")
        elif language in ("sh", "bash", "console", ""):
            for line in COMMAND.findall(text.replace("\\\n", " ")):
                check_command(line, run=not skipped)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
