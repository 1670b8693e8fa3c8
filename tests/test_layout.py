"""Each top-level folder imports only those below it."""

import ast
import tomllib
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {"golden": [], "hdl": ["golden"], "sim": ["hdl", "golden"], "boards": ["hdl", "golden"]}


def imports(file, *, for_types=True):
    folders = file.relative_to(ROOT).parts[:-1]
    package = ".".join(("hyperrx", *folders[folders[0] == "hyperrx" :]))
    tree = ast.parse(file.read_text("utf-8"))
    if not for_types:
        tree.body = [node for node in tree.body if getattr(getattr(node, "test", None), "id", "") != "TYPE_CHECKING"]
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports(folder):
    ours = {name for file in (ROOT / folder).rglob("*.py") for name in imports(file) if name.startswith("hyperrx.")}
    assert ours and {name.split(".")[1] for name in ours} <= {folder, "describe", *MAY_IMPORT[folder]}


def test_the_gateware_shares_no_arithmetic_with_the_models():
    shared = {
        name.split(".")[2] for file in (ROOT / "hdl").rglob("*.py") for name in imports(file) if ".golden." in name
    }
    assert shared <= {"factoring", "formats", "records", "restarts", "scores"}


def test_no_modules_import_each_other():
    """Imports inside functions count too: they hide a circle, and do not remove it."""
    files = {}
    for top in ("hyperrx", *MAY_IMPORT):
        for file in (ROOT / top).rglob("*.py"):
            parts = file.relative_to(ROOT).with_suffix("").parts
            files[".".join(("hyperrx", *parts[top == "hyperrx" :])).removesuffix(".__init__")] = file
    needs = {
        module: {name if name in files else name.rpartition(".")[0] for name in imports(file, for_types=False)}
        for module, file in files.items()
    }
    assert "hyperrx.report.plots" in needs["hyperrx.report.result"]
    TopologicalSorter(needs).prepare()  # its error lists the circle


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    folders = {file.parent.relative_to(ROOT) for top in ("hyperrx", *MAY_IMPORT) for file in (ROOT / top).rglob("*.py")}
    found = {".".join(("hyperrx", *folder.parts[folder.parts[0] == "hyperrx" :])) for folder in folders}
    assert set(listed) == found
