"""--sensor, --sensor-bits, --band-list, --bad-elements and --saturation, in every verb that needs no simulator."""

import re
import shlex

import numpy as np
import pytest
from scipy.io import loadmat
from support.command_line import command, counts
from support.exports import run_bench

import hyperrx
from hyperrx.files.elements import read_elements
from hyperrx.golden.scores import Status
from hyperrx.intake.quantise import quantise
from hyperrx.options.resolver import resolve_options, resolve_settings
from hyperrx.options.sensors import SENSORS
from hyperrx.run.job import prepare

CAUSAL = {"detector": "causal", "bands": 4}
STUCK = {(3, 2): 4095, (4, 2): 0, (17, 9): 2000}


def settings(**options):
    return resolve_settings(resolve_options(options))


@pytest.fixture
def cube():
    """12-bit counts with smooth spectra, as a camera's are."""
    random = np.random.default_rng(0)
    shapes = np.cos(np.arange(3)[:, None] * np.linspace(0, np.pi, 16))
    return (1500 + 150 * random.normal(size=(40, 24, 3)) @ shapes + random.normal(0, 4, (40, 24, 16))).astype(np.uint16)


def stuck(cube):
    cube = cube.copy()
    for (column, band), value in STUCK.items():
        cube[:, column, band] = value
    return cube


@pytest.mark.parametrize("name", SENSORS)
def test_a_sensor_sets_the_input_and_flight_keeps_up_with_it(capsys, name):
    sensor, found = SENSORS[name], command(capsys, "plan", "--sensor", name, "--preset", "flight", "--clock", 100)
    assert (found["columns"], found["input_bands"], found["interleave"]) == sensor[:3]
    assert found["line_rate"] == sensor.line_rate and found["front_end"] == "camera"
    assert found["fits"] and found["keeps_up"] and found["frame_gap_cycles"] > 0


def test_any_flag_overrides_a_sensor_and_a_sensor_overrides_a_file(capsys, tmp_path):
    flags = ("--width", 100, "--input-bands", 32, "--interleave", "bip", "--line-rate", 5, "--front-end", "plain")
    found = command(capsys, "plan", "--sensor", "fx10", "--detector", "causal", "--bands", 4, *flags)
    assert [found[key] for key in ("columns", "input_bands", "interleave", "line_rate", "front_end")] == [*flags[1::2]]
    (tmp_path / "saved.toml").write_text('version = 1\nwidth = 64\nsensor = "hypso"\n')
    assert settings(config=tmp_path / "saved.toml").max_width == 64
    assert settings(config=tmp_path / "saved.toml", sensor="fx17").max_width == 640


def test_sample_bits_are_the_cameras_only_behind_a_camera_front_end():
    def bits(**options):
        found = settings(**options)
        return found.words.sample, found.shift

    assert bits(sensor="fx10") == bits(preset="flight", sample_bits=12) == (16, 4)
    assert bits(sensor="fx10", sample_bits=10) == bits(sensor_bits=10) == (16, 6)
    assert bits(sample_bits=12) == (12, 0)
    assert bits(sensor="fx10", sample_bits=8, inverse_bits=24, gain_bits=12) == (8, 0)
    assert settings(sensor_bits=12, loading=3).loading == 3 * 16**2


def test_plan_counts_only_averaged_lines_for_the_interleave():
    def rams(interleave):
        return hyperrx.plan(detector="causal", input_bands=224, bands=8, width=1024, interleave=interleave)["rams"]

    assert 16 <= rams("bil") - rams("bip") <= 20


@pytest.mark.parametrize("words", [("--sensor", "hypso"), ("--sensor", "fx10", "--window", "9,21", "--bands", 16)])
def test_advice_keeps_to_the_line_rate_and_the_best_speed_is_shown(capsys, words):
    found = command(capsys, "plan", *words)
    assert not found["fits"] and found["lanes"] > 1 and "at best" in found["notes"][1]
    assert found["best_lines_per_second"] >= found["lines_per_second"]
    remedies = re.findall(r"--preset \w+|(?:--[a-z-]+ ?\d* ?)+", found["notes"][0])
    assert "--preset flight" in remedies
    for each in remedies:
        advised = command(capsys, "plan", *words[: 2 if "preset" in each else None], *shlex.split(each))
        assert advised["fits"] and advised["keeps_up"], each


def test_plan_names_the_clock_that_a_fast_camera_needs(capsys):
    found = command(capsys, "plan", "--sensor", "fx17", "--preset", "flight", "--clock", 80)
    assert not found["keeps_up"] and any("97 MHz" in note for note in found["notes"])


def test_shifting_loses_nothing_where_a_short_word_does(cube):
    reference = hyperrx.detect(cube, **CAUSAL).scores[1:]

    def error(result):
        return np.percentile(np.abs(result.scores[1:] / reference - 1), 99)

    shifted = hyperrx.detect(cube, engine="fixed", sensor_bits=12, **CAUSAL)
    short = hyperrx.detect(cube, engine="fixed", sample_bits=12, **CAUSAL)
    assert np.array_equal(quantise(shifted.job).samples, cube) and shifted.summary["scale"] == 16
    assert error(shifted) < 1e-4 and error(short) > 0.02
    assert "--sensor-bits 12" in short.notes[-1]


def test_the_core_selects_mends_and_screens_as_the_float_engine_does(cube):
    cube = stuck(cube)
    cube[20, 5, 7] = cube[..., 15] = 4095
    options = CAUSAL | {"band_list": "1-5,7-13", "bad_elements": STUCK, "saturation": 4095, "sensor_bits": 12}
    floating, fixed = (hyperrx.detect(cube, engine=engine, **options) for engine in ("float", "fixed"))
    assert np.array_equal(quantise(fixed.job).samples, cube)
    assert np.argwhere(np.isnan(floating.scores)).tolist() == [[20, 5]]
    assert fixed.status[20, 5] == Status.SATURATED | Status.INVALID
    assert floating.summary["saturated_pixels"] == fixed.summary["status"]["saturated"] == 1
    assert not any("raise --loading" in note for note in fixed.notes)
    np.testing.assert_allclose(fixed.scores[2:], floating.scores[2:], rtol=0.02)
    live = hyperrx.detect_lines(cube, **options, loading=floating.summary["loading"])
    np.testing.assert_allclose([line.scores for line in live], floating.scores, rtol=1e-6, atol=1e-9)


def test_a_level_between_two_samples_flags_the_same_pixels(cube):
    reflectance = cube / 4096 + np.random.default_rng(1).uniform(0, 1e-4, cube.shape)
    level = np.sort(reflectance.max(axis=2), axis=None)[-40]
    fixed = hyperrx.detect(reflectance, engine="fixed", saturation=level, sensor_bits=8, **CAUSAL)
    assert np.array_equal(np.isnan(fixed.scores), reflectance.max(axis=2) >= level)


def test_the_command_lists_each_kind_of_fault_and_nothing_else(capsys, cube, tmp_path):
    np.save(tmp_path / "good.npy", cube)
    cube = stuck(cube)
    cube[:, 10, 5] += 1200
    cube[:, 20, 12] = np.random.default_rng(1).integers(0, 3500, len(cube))
    np.save(tmp_path / "cube.npy", cube)
    listed = tmp_path / "bad.csv"
    assert command(capsys, "bad-elements", tmp_path / "good.npy", "-o", listed)["bad_elements"] == 0
    assert read_elements(listed) == ()
    found = command(capsys, "bad-elements", tmp_path / "cube.npy", "-o", listed)
    faults = {(each["column"], each["band"]): each["fault"] for each in found["elements"]}
    assert faults == dict.fromkeys(STUCK, "stuck") | {(10, 5): "off level", (20, 12): "noisy"}
    assert read_elements(listed) == tuple(sorted(faults))
    detect = ("detect", tmp_path / "cube.npy", "--detector", "causal", "--pf", 0.1, "--bad-elements", listed)
    overwrite = command(capsys, *detect, "--detections", listed, status=1)
    assert "input" in overwrite["error"]


@pytest.mark.parametrize(
    "text", ["3,2\n10,5", "\ufeffBand;Column\r\n2;3\r\n;\r\n5;10,0\r\n", 'Flight 7\n"column" "band"\n10 5\n3  2\n3 2']
)
def test_a_typed_list_is_read(tmp_path, text):
    (tmp_path / "bad.csv").write_text(text, "utf-8")
    assert read_elements(tmp_path / "bad.csv") == ((3, 2), (10, 5))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("1,2,3", "line 1"),
        ('column,band\n"1,020",2', "line 2"),
        ("column;band\n1.000;2", "line 2"),
        ("column,band\n#N/A,2", "line 2"),
        ("column,band\n1,-2", "line 2"),
        ("# hyperrx bad elements, version 2\n1,2", "version 2"),
        ("24,0", "column 24"),
        ("0,8", "band 8"),
    ],
)
def test_a_bad_list_is_refused(tmp_path, text, words):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(hyperrx.HyperrxError, match=words):
        prepare(counts()[0], bad_elements=tmp_path / "bad.csv")


@pytest.mark.parametrize(
    ("words", "error"),
    [
        ("--sensor fx11", "fx10|fx17"),
        ("--sensor-bits 17", "16 or fewer"),
        ("--band-list 1-9", "--input-bands"),
        ("--sensor fx17 --band-list 9,1-8", "rises"),
        ("--sensor fx17 --band-list 0-224", "no band 224"),
        ("--sensor fx17 --band-list 0-3 --bands 8", "4 listed bands"),
        ("--sensor fx17 --saturation 4096", "0 to 4095"),
        ("--saturation 9 --front-end plain", "--front-end camera"),
    ],
)
def test_an_export_refuses_what_its_core_cannot_do(capsys, tmp_path, words, error):
    assert error in command(capsys, "export", *words.split(), "-o", tmp_path / "ip", status=1)["error"]
    assert not (tmp_path / "ip").exists()


@pytest.mark.needs("iverilog", "vvp")
def test_a_cameras_export_states_its_gap_and_registers_and_passes_its_bench(capsys, tmp_path):
    (tmp_path / "bad.csv").write_text("column,band\n1,4\n2,1\n7,2\n")
    core = "--sensor fx17 --detector causal --input-bands 6 --bands 2 --width 8 --no-targets --registers"
    tables = ("--band-list", "1-4", "--saturation", 4000, "--bad-elements", tmp_path / "bad.csv")
    found = command(capsys, "export", *core.split(), *tables, "-o", tmp_path)
    assert f"FRAME_GAP_CYCLES {found['frame_gap_cycles']}u" in (tmp_path / "hyperrx.h").read_text()
    assert f"| {found['frame_gap_cycles']} cycles |" in (tmp_path / "hyperrx.md").read_text()

    def written(name):
        return [each["value"] for each in found["registers"] if each["name"] == name]

    assert (written("SENSOR_BITS"), written("SATURATION"), written("BAND_LIST")) == ([12], [4000], [1, 2, 3, 4])
    assert (written("BAD_COUNT"), written("BAD_LIST")) == ([3], [0x10002, 0x20007, 0x40001])
    assert "PASS" in run_bench(tmp_path, "hyperrx")


@pytest.mark.parametrize("name", ["abu-airport-1", "hydice-urban"])
def test_three_stuck_elements_add_under_a_tenth_to_the_false_alarms(data, name):
    scene = loadmat(data / "scenes" / f"{name}.mat")
    cube, truth = scene["data"].astype(float), scene["map"] > 0
    faulty = cube.copy()
    faulty[:, 20, 30], faulty[:, 50, 90], faulty[:, 80, 140] = cube.max(), cube.max() / 2, 0
    clean = hyperrx.detect(cube, preset="flight", pf=0.01, truth=truth)
    same = {key: clean.summary[key] for key in ("threshold", "loading")}
    mended = hyperrx.detect(faulty, preset="flight", bad_elements=hyperrx.bad_elements(faulty), **same)
    broken = hyperrx.detect(faulty, preset="flight", **same)
    usual = (clean.detected & ~truth).sum()
    assert (mended.detected & ~truth).sum() < 1.1 * usual
    # Left unmended, they also inflate the backgrounds and hide detections, so count the changes either way.
    assert (mended.detected != clean.detected).sum() < 0.1 * usual < (broken.detected != clean.detected).sum()
