"""The manual is current: its examples work, its generated parts are fresh, and its links lead somewhere.

A page's examples run in order, in a folder that holds the panel scene as scene.mat.

| block | what is checked |
|---|---|
| `sh` | each line is a `hyperrx` command, and succeeds |
| `console` | the same, and the lines below each command are in its output, in order. `...` stands for any text |
| `python`, `pycon` | they run as one script, and `pycon` prints what it shows |
| `toml` | it is a valid --config |

`<!-- not run -->` above a block is for what takes minutes or needs a board. Its commands must still parse, name real
presets and boards, and have their input files. `<!-- run by FILE -->` leaves a block to that test.
"""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from support import ROOT
from support.data import data_folder

from docs.tools.generate import PAGES, generate
from hyperrx import HyperrxError
from hyperrx.boards.parts import find_device
from hyperrx.cli import main, make_parser
from hyperrx.cli.options import given_options
from hyperrx.describe.presets import PRESETS
from hyperrx.hdl.bus.axi import axi_signature
from hyperrx.options.resolver import resolve_options
from hyperrx.options.saved import read_config

BLOCK = re.compile(r"(?:<!-- (not run|run by \S+) -->\s*)?^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
LINK = re.compile(r"\[([^\]]*)\]\((?!https?:)([^)#]*)#?([^)]*)\)")
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?(?:e-\d+)?(?<!,)")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def words_of(line):
    """A command without its comment, the variables before it, or the folder of its program."""
    words = shlex.split(line, comments=True)
    program, *rest = words[next(index for index, word in enumerate(words) if "=" not in word) :]
    return [Path(program).name, *rest]


def check_unrun(program, *words):
    if program == "hyperrx":
        args = make_parser(words[0]).parse_args(words)
        given = vars(args)
        preset = resolve_options(given_options(args)).get("preset")
        assert preset is None or preset in PRESETS, preset
        simulated = re.findall(r"^sim:(.*)", given.get("port") or "")
        for device in filter(None, [given.get("board"), given.get("part"), *simulated]):
            find_device(device)
        given["targets"] = [each.source for each in given.get("targets") or ()]
        for name in ("cube", "truth", "targets", "spectra"):
            for path in given[name] if isinstance(given.get(name), list) else filter(None, [given.get(name)]):
                assert re.fullmatch(r"\d+,\d+", path) or Path(path.partition(":")[0]).exists(), path
    elif program == "make":
        assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text("utf-8"), words
    elif program == "python" and words[0] == "-m":
        assert (ROOT / f"{words[1].replace('.', '/')}.py").exists(), words
    else:
        assert all((ROOT / word.partition("::")[0]).exists() for word in words if "/" in word), words


def check_command(line, shown, run, capsys):
    program, *words = words_of(line)
    if not run:
        assert not shown, f"the output of `{line}` is shown, and so must be checked"
        return check_unrun(program, *words)
    assert program == "hyperrx", f"`{line}` is neither run nor marked as not run"
    capsys.readouterr()
    status, (output, errors) = main(words), capsys.readouterr()
    assert status == 0, f"{line}\n{errors}"
    printed = (" ".join(each.split()) for each in output.splitlines())
    for wanted in shown:
        pattern = ".*".join(map(re.escape, " ".join(wanted.split()).split("...")))
        assert any(re.fullmatch(pattern, each) for each in printed), f"`{line}` did not print\n{wanted}\nin\n{output}"


def check_examples(text, capsys):
    namespace = {"__name__": "example"}
    assert not re.search(r"(?m)^ {4,}(\$ )?hyperrx ", BLOCK.sub("", text)), "put commands in fenced blocks"
    for mark, language, block in BLOCK.findall(text):
        if mark.startswith("run by"):
            assert (ROOT / mark.split()[-1]).exists(), mark
        elif language == "python":
            code = compile(block, "example", "exec")
            if not mark:
                exec(code, namespace)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(block, namespace, "example", None, 0)
            assert not doctest.DocTestRunner(verbose=False).run(example, clear_globs=False).failed
        elif language == "toml":
            Path("example.toml").write_text(block)
            assert read_config("example.toml")
        elif language == "sh":
            for line in filter(None, block.replace("\\\n", " ").splitlines()):
                check_command(line, [], not mark, capsys)
        elif language == "console":
            before, *commands = re.split(r"(?m)^\$ ", block.replace("\\\n", " "))
            assert not before
            for line, *shown in map(str.splitlines, commands):
                check_command(line, shown, not mark, capsys)
        else:
            assert language in ("text", "c", "verilog", "json"), f"no check is known for a block of {language!r}"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["scene", "scene.mat", "--rows", "48", "--columns", "48", "--bands", "32"]) == 0


@each_page
def test_examples(page, folder, capsys):
    check_examples(page.read_text("utf-8"), capsys)


def test_the_examples_on_public_data(folder, capsys):
    for file in (*data_folder("gas").iterdir(), data_folder("scenes") / "spectra/USGS_1995_Library.mat"):
        Path(file.name).symlink_to(file)
    blocks = BLOCK.findall((ROOT / "docs/guides/materials.md").read_text("utf-8"))
    ours = [f"```{language}\n{block}```" for mark, language, block in blocks if mark == "run by tests/test_docs.py"]
    assert ours
    check_examples("\n".join(ours), capsys)


@pytest.mark.parametrize(
    "block",
    [
        "```sh\nhyperrx info scnee.mat\n```",
        "```sh\nhyperx info scene.mat\n```",
        "```bash\nhyperrx info scene.mat\n```",
        "    hyperrx info scene.mat",
        "```console\n$ hyperrx info scene.mat\nrows 49\n```",
        "```console\n$ hyperrx info scene.mat\nbands 32\nrows 48\n```",
        "```pycon\n>>> 1 + 1\n3\n```",
        "<!-- not run -->\n```sh\nhyperrx simulate scnee.mat\n```",
        "<!-- not run -->\n```sh\nhyperrx build ulx3s-85f --preset fligth\n```",
        "<!-- not run -->\n```sh\nhyperrx run scene.mat --port sim:ulx3s-58f\n```",
        "<!-- not run -->\n```sh\nhyperrx export --config none.toml\n```",
        "<!-- not run -->\n```sh\nmake dmeo\n```",
    ],
)
def test_a_mistake_in_an_example_fails(block, folder, capsys):
    with pytest.raises((AssertionError, HyperrxError)):
        check_examples(block, capsys)


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def sections(page):
    """Each heading's anchor, as GitHub makes it, and its text up to the next heading."""
    _, *parts = re.split(r"(?m)^#+ (.*)\n", prose(page))
    anchors = (re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in parts[::2])
    return dict(reversed(list(zip(anchors, parts[1::2], strict=True))))


@each_page
def test_links(page):
    """A figure in the words of a link to the evidence must stand in the section that it leads to."""
    for words, path, anchor in LINK.findall(prose(page)):
        target = (page.parent / path).resolve() if path else page
        assert target.exists(), path
        assert not anchor or anchor in sections(target), f"{path}#{anchor}"
        if anchor and path and target.parent.name == "evidence":
            assert set(NUMBER.findall(words)) <= set(NUMBER.findall(sections(target)[anchor])), words


def test_the_files_that_the_pages_name_exist():
    ours = "".join(prose(page) for page in PAGES if page.name != "scenes.md")  # that one names other repositories'
    named = re.findall(r"`((?:benchmarks|boards|docs|golden|hdl|hyperrx|sim|tests)/[\w./-]*)`", ours)
    assert named and [path for path in named if not (ROOT / path).exists()] == []


def test_the_pages_that_the_source_names_exist():
    folders = ("benchmarks", "boards", "golden", "hdl", "hyperrx", "sim", "tests")
    files = [file for folder in folders for kind in ("py", "jinja", "v") for file in (ROOT / folder).rglob(f"*.{kind}")]
    named = {(path, file) for file in files for path in re.findall(r"docs/[\w/-]+\.md", file.read_text("utf-8"))}
    assert named and [each for each in named if not (ROOT / each[0]).exists()] == []


def test_generated_parts_are_current():
    assert generate(PAGES, check=True) == 0, "run `make docs`"


def test_a_stale_table_is_noticed(tmp_path):
    page = tmp_path / "results.md"
    page.write_text((ROOT / "docs/evidence/results.md").read_text("utf-8").replace("| 0.9", "| 0.8", 1), "utf-8")
    assert generate([page], check=True) != 0


def test_nothing_is_left_out():
    """Each page is in the README, each picture and stored table in a page, and each benchmark in their index."""
    readme, index = prose(ROOT / "README.md"), prose(ROOT / "benchmarks/README.md")
    manual = "".join(map(prose, PAGES))
    assert [page for page in PAGES if page != ROOT / "README.md" and f"({page.relative_to(ROOT)}" not in readme] == []
    assert [file for file in ROOT.glob("docs/pictures/*") if f"pictures/{file.name})" not in manual] == []
    assert [file for file in ROOT.glob("benchmarks/*/figures/*") if f'measured("{file.stem}")' not in manual] == []
    scripts = ROOT.glob("benchmarks/*/*.py")
    assert [file for file in scripts if not re.search(rf"`({file.parent.name}\.{file.stem}|{file.name})`", index)] == []


def test_every_port_is_in_the_reference():
    page = prose(ROOT / "docs/reference/registers.md")
    assert [port for port in axi_signature(PRESETS["flight"]).members if f"`{port.split('_')[-1]}`" not in page] == []
