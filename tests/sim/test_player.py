"""The player and the runner, on a toy that echoes samples and can be told to misbehave."""

import numpy as np
import pytest
import pywellen
from support.small_cores import CAUSAL

from hyperrx.describe.errors import HyperrxError
from hyperrx.sim import Script, play, runner, tools

HANG, WITHDRAW, BABBLE = 1, 2, 3
TOY = f"""
module core(
  input clk, rst, samples__valid, scores__ready, bus__write,
  input [19:0] samples__payload, input [8:0] bus__address, input [31:0] bus__write_data,
  output idle, working, samples__ready, output reg scores__valid,
  output reg [39:0] scores__payload, output reg [31:0] bus__read_data
);
  reg [31:0] fault = 0;
  assign samples__ready = (!scores__valid || scores__ready) && fault != {HANG};
  assign idle = !scores__valid, working = samples__valid && samples__ready;
  always @(posedge clk) begin
    if (bus__write) fault <= bus__write_data;
    bus__read_data <= 100 + bus__address;
    if (samples__ready || fault == {WITHDRAW})
      {{scores__valid, scores__payload}} <= {{samples__valid, 20'd0, samples__payload}};
    if (fault == {BABBLE}) scores__valid <= 1;
    if (rst) scores__valid <= 0;
  end
endmodule
"""


def echo(fault=0, **options):
    return play(Script(CAUSAL).write("NO_DATA", fault).send(range(2000)).drain(), verilog=TOY, **options)


def test_a_stream_runs_at_full_rate_and_nothing_is_printed(capfd):
    recording = echo()
    assert recording.words.tolist() == list(range(2000))
    assert set(np.diff(recording.stamps)) == {1} and recording.working_cycles == 2000
    assert capfd.readouterr() == ("", "")


def test_a_short_run_takes_the_model_of_a_long_one(monkeypatch):
    script, verilog = Script(CAUSAL).send([7]).drain(), f"{TOY}// only ever compiled for a long run"
    play(script, verilog=verilog, effort="fast")
    monkeypatch.setattr("hyperrx.sim.verilate._compile", None)
    assert play(script, verilog=verilog, effort="quick").words.tolist() == [7]


@pytest.mark.parametrize("pause", ["gaps", "stalls"])
def test_pauses_come_at_their_rate_and_follow_the_seed(pause):
    first, again, other = (echo(**{pause: 0.75}, seed=seed) for seed in (1, 1, 2))
    assert first.words.tolist() == list(range(2000))
    assert np.diff(first.stamps).mean() == pytest.approx(4, rel=0.1)
    assert first.stamps.tolist() == again.stamps.tolist() != other.stamps.tolist()


def test_steps_take_their_cycles():
    script = Script(CAUSAL).mark(after=50).reset(3).wait(10).reset().read("WIDTH").stall(100).wait(1).send([7]).drain()
    recording = play(script, verilog=TOY)
    assert recording.resets.tolist() == [4, 15] and recording.marks.tolist() == [52]
    assert recording.reads == [106] and recording.stamps.tolist() == [120]


@pytest.mark.parametrize(("fault", "message"), [(HANG, "hung"), (WITHDRAW, "withdrew"), (BABBLE, "more scores")])
def test_a_core_that_misbehaves_is_caught(fault, message):
    with pytest.raises(HyperrxError, match=message):
        echo(fault, stalls=0.5)


def test_progress_goes_to_standard_error(capfd):
    echo(progress=2000)
    printed = capfd.readouterr()
    assert "simulating" in printed.err and not printed.out


def test_waves_hold_the_cycles_asked_for_and_any_folder_may_have_spaces(tmp_path, monkeypatch):
    folder = tmp_path / "my folder"
    folder.mkdir()
    monkeypatch.setenv("HYPERRX_CACHE", str(tmp_path / "my cache"))
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    echo(waves=folder / "my waves.vcd", wave_cycles=range(10, 20))
    text = (folder / "my waves.vcd").read_text()
    assert "scores__payload" in text and [path.name for path in folder.iterdir()] == ["my waves.vcd"]
    assert [int(line[1:]) for line in text.splitlines() if line.startswith("#")] == list(range(100_000, 200_000, 5000))


def changes(path):
    return {each.full_name: list(each.signal) for each in pywellen.Waveform(str(path)).all_vars()}


@pytest.mark.needs("fst")
def test_fst_waves_hold_what_vcd_waves_do(tmp_path):
    for name in ("waves.fst", "waves.vcd"):
        echo(waves=tmp_path / name, wave_cycles=range(10, 500))
    assert pywellen.Waveform(str(tmp_path / "waves.fst")).file_format == "FST"
    fst, vcd = changes(tmp_path / "waves.fst"), changes(tmp_path / "waves.vcd")
    ports = [name for name in vcd if name.startswith("player.core.")]
    assert len(fst["player.core.scores__payload"]) == 1 + 490  # its first value, and a change in each cycle
    assert ports and all(fst[name] == vcd[name] for name in ports)


@pytest.mark.needs("fst")
def test_a_bench_that_drives_its_own_clock_writes_fst_waves_too(tmp_path):
    bench = "async def count(dut):\n    for dut.a.value in (3, 5):\n        await cocotb.triggers.Timer(1, 'ns')\n"
    (tmp_path / "bench.py").write_text(f"import cocotb, cocotb.triggers\n@cocotb.test()\n{bench}")
    top = "module top(input [3:0] a, output [3:0] b); assign b = a + 1; endmodule"
    runner.run({"top.v": top}, "top", tmp_path / "bench.py", waves=tmp_path / "waves.fst")
    assert changes(tmp_path / "waves.fst")["top.b"] == [(0, 4), (1000, 6)]


def test_fst_waves_without_their_libraries_say_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("CXX", f"{tools.compiler()[0][0]} -DANOTHER_COMPILER")  # for which no model is in the cache
    with pytest.raises(HyperrxError, match=r"^FST waveforms need zlib.h .*apt install .*\.vcd file$"):
        echo(waves=tmp_path / "waves.fst")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "message"), [("scene.mat", "end .* with .vcd"), ("no/waves.vcd", "no folder")])
def test_waves_need_a_sensible_name(name, message, tmp_path):
    with pytest.raises(HyperrxError, match=message):
        echo(waves=tmp_path / name)


@pytest.mark.parametrize("body", ["@cocotb.test()\nasync def wrong(dut):\n    assert 1 == 2\n", "# no test\n"])
def test_a_bench_that_fails_or_tests_nothing_raises(body, tmp_path):
    (tmp_path / "bench.py").write_text(f"import cocotb\n{body}")
    with pytest.raises(HyperrxError, match="failed"):
        runner.run({"toy.v": TOY}, "core", tmp_path / "bench.py")
