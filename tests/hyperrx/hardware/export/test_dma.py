"""An export for DMA: behind a model of the AXI DMA, driven by its own C example, and in its own bench."""

import json
import pickle
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from support.exports import LANGUAGES, STRICT, assert_true_in_c, run_bench
from support.small_cores import CAUSAL

from hyperrx.cli import main
from hyperrx.describe.settings import Words
from hyperrx.hardware.export import export
from hyperrx.hdl.bus.registers import register_map
from hyperrx.hdl.dma.registers import DMA_REGISTERS
from hyperrx.sim import runner
from hyperrx.sim.tools import compiler

needs_icarus = pytest.mark.needs("iverilog", "vvp")

PLAIN = replace(
    CAUSAL, bands=1, input_bands=3, max_width=5, words=Words(16, 32, 16), with_targets=False, with_records=True
)
#: With the peak term, a frame's last line is scored only when the frame has ended.
CAMERA = replace(PLAIN, peak=True, front_end="camera", interleave="bil")
#: The example, with its register accesses handed to the bench.
HOOKED = """#include <stdint.h>
static uint32_t (*get)(uintptr_t);
static void (*put)(uintptr_t, uint32_t);
void attach(uint32_t (*read)(uintptr_t), void (*write)(uintptr_t, uint32_t)) { get = read; put = write; }
#define READ32 get
#define WRITE32 put
#define TRANSFER 48u
#include "rx_dma.c"
"""


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return export(PLAIN, tmp_path_factory.mktemp("dma"), name="rx", dma=True)[0].parent


def behind_a_dma(settings, folder):
    (folder / "hooked.c").write_text(HOOKED)
    shared = ["-x", "c", "-std=c99", *STRICT, "-shared", "-fPIC", "hooked.c", "-o", "example.so"]
    subprocess.run([*compiler()[0], *shared], cwd=folder, check=True)
    (folder / "case").write_bytes(pickle.dumps((settings, str(folder / "example.so"))))
    sources, bench = {"rx.v": (folder / "rx.v").read_text()}, Path(__file__).with_name("dma_bench.py")
    return runner.run(sources, "rx", bench, environment={"CASE": str(folder / "case")})


@pytest.mark.sweep
def test_a_plain_front_end_behind_a_dma(plain):
    assert "PASS=5 FAIL=0 SKIP=1" in behind_a_dma(PLAIN, plain)


def test_a_camera_front_end_behind_a_dma(tmp_path):
    export(CAMERA, tmp_path, name="rx", dma=True)
    assert "PASS=6 FAIL=0" in behind_a_dma(CAMERA, tmp_path)


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_example_compiles_as_it_is(plain, language):
    assert_true_in_c(language, [plain / "rx_dma.c"])


@needs_icarus
def test_the_exported_bench_checks_the_packets(plain, tmp_path):
    folder = shutil.copytree(plain, tmp_path / "copy")
    assert "PASS: 20 scores" in run_bench(folder)
    stamp, *lines = (folder / "rx_scores.hex").read_text().splitlines()
    assert [at for at, line in enumerate(lines) if int(line, 16) >> 64] == [13, 19]
    lines[13] = lines[13][1:]  # without its tlast
    (folder / "rx_scores.hex").write_text("\n".join([stamp, *lines]))
    assert "1 were wrong" in subprocess.run(["vvp", "bench"], cwd=folder, text=True, capture_output=True).stdout


def test_the_added_registers_keep_clear_of_the_cores():
    every = replace(
        CAMERA, peak=False, backgrounds=CAUSAL.backgrounds * 16, fuse="vote", with_targets=True, with_alarm_rate=True
    )
    taken = {each.address + index for each in register_map(every).values() for index in range(each.count or 1)}
    assert {each.address for each in DMA_REGISTERS.values()} <= set(range(64, 96)) and not taken & set(range(64, 96))
    assert not DMA_REGISTERS.keys() & register_map(every).keys()


def test_the_command(without_verilog, tmp_path, capsys):
    words = "export xc7z020 --detector causal --bands 1 --width 4 --sample-bits 8 --no-targets --dma --json -o".split()
    assert main([*words, str(tmp_path)]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["packet_bytes"] < 1 << 14 and str(tmp_path / "hyperrx_dma.c") in result["files"]
    page = (tmp_path / "hyperrx.md").read_text("utf-8")
    assert all(each in page for each in ("| `irq` | out | 1 |", "| `s_axis_tkeep` | in | 1 |", "| OVERRUNS |"))
    assert "tuser" not in page
