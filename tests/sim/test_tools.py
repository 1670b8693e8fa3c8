import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from hyperrx.describe.errors import HyperrxError
from hyperrx.hdl.tooling.cache import cached
from hyperrx.hdl.tooling.processes import execute
from hyperrx.sim import tools


@pytest.mark.parametrize(("find", "remedy"), [(tools.compiler, "install g"), (lambda: tools.icarus("vvp"), "iverilog")])
def test_a_missing_tool_gives_one_line_on_what_to_install(find, remedy, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    with pytest.raises(HyperrxError, match=remedy) as error:
        find()
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(("version", "used"), [("5.006", False), ("5.036", True), ("6.002", True)])
def test_the_systems_verilator_is_used_when_new_enough(version, used, monkeypatch, tmp_path):
    program = tmp_path / "verilator"
    program.write_text(f"#!/bin/sh\necho Verilator {version} 2025-01-01\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert (tools.verilator().program == program) == used


def test_a_failure_shows_what_the_tool_said(tmp_path):
    with pytest.raises(HyperrxError, match="status 1:\nno good"):
        execute([sys.executable, "-c", "exit('no good')"], folder=tmp_path)


def test_an_interrupt_leaves_no_child_or_grandchild(tmp_path):
    processes = []

    def interrupt(line):
        processes.extend(psutil.Process(int(pid)) for pid in line.split())
        raise KeyboardInterrupt

    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    with pytest.raises(KeyboardInterrupt):
        execute(["sh", "-c", "sleep 100 & echo $$ $!; wait"], folder=tmp_path, on_line=interrupt)
    deadline = time.monotonic() + 30
    while any(map(alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.01)
    assert len(processes) == 2 and not any(map(alive, processes))


@pytest.fixture
def cache(monkeypatch, tmp_path):
    monkeypatch.setenv("HYPERRX_CACHE", str(tmp_path))
    return tmp_path / "simulation"


def test_an_entry_is_made_once_for_its_ingredients(cache):
    made = []

    def make(folder):
        made.append(folder)
        time.sleep(0.05)

    with ThreadPoolExecutor(4) as pool:
        entries = list(pool.map(lambda ingredients: cached("thing", ingredients, make), [1, 1, 1, 2]))
    assert len(made) == len(set(entries)) == 2


def test_a_failed_build_leaves_no_entry(cache):
    with pytest.raises(ZeroDivisionError):
        cached("thing", 1, lambda folder: (folder / "half").write_text("") / 0)
    assert not any(path.is_dir() for path in cache.iterdir())


def test_entries_long_unused_are_removed(cache):
    old, recent = (cached("thing", number, print) for number in range(2))
    os.utime(old, (0, 0))
    cached("thing", 2, print)
    assert recent.exists() and not old.exists()


def test_a_cache_that_cannot_be_made_names_the_remedy(cache):
    cache.write_text("a file is in the way")
    with pytest.raises(HyperrxError, match="set HYPERRX_CACHE"):
        cached("thing", 1, print)
