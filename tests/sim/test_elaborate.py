"""The Verilog cache must never serve a core that was made from other sources."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from hyperrx import describe, golden, hdl, sim

#: Asks for a core, and prints how many the cache holds. Converting is slow and beside the point, so they stay empty.
ENTRY = """
from copied.golden.settings import Background, Settings
from copied.hdl.tooling.cache import cache_folder
from copied.sim import elaborate

elaborate.Core, elaborate.to_verilog = str, lambda core, name: ""
elaborate.core_verilog(Settings((Background("causal"),), 2))
print(len(list(cache_folder().glob("verilog-*/core.v"))))
"""


@pytest.fixture
def copied(tmp_path, monkeypatch):
    monkeypatch.setenv("HYPERRX_CACHE", str(tmp_path / "cache"))
    for package in (describe, golden, hdl, sim):
        folder = Path(package.__path__[0])
        shutil.copytree(folder, tmp_path / "copied" / folder.name, ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path / "copied"


def test_an_edit_in_the_deepest_folder_makes_a_new_entry(copied):
    def entries():
        return int(subprocess.check_output([sys.executable, "-c", ENTRY], cwd=copied.parent))

    assert [entries(), entries()] == [1, 1]
    deepest = max((copied / "hdl").rglob("*.py"), key=lambda file: len(file.parts))
    assert len(deepest.relative_to(copied / "hdl").parts) > 2
    deepest.write_bytes(deepest.read_bytes() + b"# edited\n")
    assert entries() == 2
