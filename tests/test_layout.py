"""The shape of the checkout. Which source folder may import which is in pyproject.toml, and `make lint` checks it."""

import ast
import tomllib
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name

from support import ROOT, data

SOURCE = ("hyperrx", "golden", "hdl", "sim", "boards")
#: A folder with more is no longer taken in at a glance. Its `__init__.py` is not counted.
MOST_FILES = 20


def python_files(*folders):
    return [file for folder in folders for file in (ROOT / folder).rglob("*.py")]


def installed_name(path):
    """hdl/core.py is hyperrx.hdl.core."""
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(("hyperrx", *parts[parts[0] == "hyperrx" :])).removesuffix(".__init__")


def imports(file):
    """What a file imports when it runs, inside its functions too."""
    tree = ast.parse(file.read_text("utf-8"))
    tree.body = [node for node in tree.body if getattr(getattr(node, "test", None), "id", "") != "TYPE_CHECKING"]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), installed_name(file.parent))
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_no_modules_import_each_other():
    """import-linter finds circles of whole folders only, and those are allowed: hdl/ and hdl/bus/ use each other."""
    files = {installed_name(file): file for file in python_files(*SOURCE)}
    needs = {
        module: {name if name in files else name.rpartition(".")[0] for name in imports(file)}
        for module, file in files.items()
    }
    assert "hyperrx.report.plots" in needs["hyperrx.report.result"]
    TopologicalSorter(needs).prepare()  # its error lists the circle


def test_no_test_imports_a_benchmark():
    benchmarks = {"benchmarks", *(file.stem for file in python_files("benchmarks"))}
    used = {name.split(".")[0] for file in python_files("tests") for name in imports(file)}
    assert "support" in used and not used & benchmarks


def test_few_modules_lie_loose_in_the_package():
    assert len(list((ROOT / "hyperrx").glob("*.py"))) <= 4


def test_no_folder_is_crowded():
    sizes = Counter(file.parent for file in python_files(*SOURCE, "tests") if file.stem != "__init__")
    assert {str(folder): size for folder, size in sizes.items() if size > MOST_FILES} == {}


def test_the_tests_folders_mirror_the_source():
    folders = {file.parent.relative_to(ROOT / "tests") for file in (ROOT / "tests").rglob("test_*.py")}
    assert {str(folder) for folder in folders if not (ROOT / folder).is_dir()} == {"release"}


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert set(listed) == {installed_name(file.parent) for file in python_files(*SOURCE)}


def test_the_manual_names_every_folder_of_test_data():
    page = (ROOT / data.PAGE).read_text("utf-8")
    assert [folder for folder in data.FOLDERS if f"`{folder}/`" not in page] == []
