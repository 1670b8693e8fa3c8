"""No test can come to depend on an optional program unnoticed: see support/programs.py."""

import os
import re
import subprocess
import sys

from support import ROOT, programs

#: A suite of its own, for a machine that has the program `gadget` and lacks `absent`.
SUITE = """
import subprocess, pytest
from hyperrx.sim.tools import fst_libraries

def use():
    subprocess.run(["sh", "-c", "gadget"], check=True)

@pytest.fixture(scope="module")
def used():
    use()

@pytest.mark.needs("gadget")
def test_declared(): use()

def test_undeclared(): use()

def test_undeclared_fixture(used): pass

def test_undeclared_headers(): fst_libraries()

@pytest.mark.needs("gadget", "absent")
def test_missing(): assert False
"""


def test_a_program_is_reached_only_by_a_test_that_declares_it(tmp_path):
    (tmp_path / "test_suite.py").write_text(SUITE)
    (tmp_path / "gadget").write_text("#!/bin/sh\n")
    (tmp_path / "gadget").chmod(0o755)
    machine = {name: value for name, value in os.environ.items() if not name.startswith(("HYPERRX_TEST", "PYTEST"))}
    machine |= {name: programs.own(name) for name in programs.CHANGED} | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    machine["PATH"] += f"{os.pathsep}{tmp_path}"
    (tmp_path / "conftest.py").write_bytes((ROOT / "tests/support/programs.py").read_bytes())
    words = [sys.executable, "-m", "pytest", "-v", "-rs", "--tb=no"]
    printed = subprocess.run(words, cwd=tmp_path, env=machine, capture_output=True, text=True).stdout
    assert dict(re.findall(r"::test_(\w+) ([A-Z]+)", printed)) == {
        "declared": "PASSED",
        "undeclared": "FAILED",
        "undeclared_fixture": "ERROR",
        "undeclared_headers": "FAILED",
        "missing": "SKIPPED",
    }
    assert "absent is not installed" in printed


def test_this_suite_is_held_to_it():
    found = {name for folder in os.get_exec_path() for name in os.listdir(folder)}
    assert "sh" in found and found <= {*programs.REQUIRED, "verilator"}


def test_no_test_looks_for_a_program_by_itself():
    """It would never find one, and so always be skipped."""
    looking = [file.name for file in (ROOT / "tests").rglob("*.py") if re.search(r"\bwhich\(", file.read_text("utf-8"))]
    assert looking == ["programs.py"]
