import pytest
from support.command_line import command

from hyperrx import HyperrxError
from hyperrx.cli import make_parser
from hyperrx.cli.options import build_settings
from hyperrx.describe import default
from hyperrx.describe.presets import PRESETS
from hyperrx.describe.settings import Words
from hyperrx.describe.tuning import Tuning
from hyperrx.golden.formats import loading_word
from hyperrx.options.detector import make_settings
from hyperrx.options.resolver import resolve_options
from hyperrx.options.saved import config_text, read_config
from hyperrx.options.table import TUNING_OPTIONS


def settings(input_bands=100, **options):
    return make_settings(resolve_options(options), input_bands)


def test_no_options_give_the_default_detector():
    found = settings()
    assert (found.backgrounds, found.fuse, found.bands) == (default.BACKGROUNDS, default.FUSE, default.BANDS)
    assert settings(input_bands=3).bands == 3


@pytest.mark.parametrize(
    ("options", "backgrounds"),
    [
        ({"window": (9, 21)}, "local 9,21"),
        ({"detector": "local", "window": [9, 21]}, "local 9,21"),
        ({"detector": "local", "window": ["3,5", (7,), "9"]}, "local 3,5 + local 7 + local 9"),
        ({"detector": ["causal", "ls"], "window": ["5", "7"]}, "causal + ls 5 + ls 7"),
        ({"detector": ["crd", "causal", "causal-array"], "window": ["3,5", 40]}, "crd 3,5 + causal + causal-array 40"),
        ({"detector": ["local", "bs-ls"]}, "local 9,21 + bs-ls 13"),
        ({"preset": "ls", "window": 7}, "ls 7"),
    ],
)
def test_windows_pair_with_detectors(options, backgrounds):
    assert " + ".join(map(str, settings(**options).backgrounds)) == backgrounds


def test_a_named_detector_gets_all_bands_and_its_own_statistics():
    assert (settings(detector="local").bands, settings(detector="local").statistics) == (100, "covariance")
    assert settings(detector="crd").statistics == "correlation"
    assert len(settings(detector="kernel", fuse="vote").backgrounds) == 12


def test_one_vote_threshold_serves_every_background():
    found = settings(window=["3,5", "5,7"], vote_threshold=30)
    assert (found.fuse, found.vote_thresholds) == ("vote", (30, 30))


def test_every_tuning_field_is_an_option():
    assert set(TUNING_OPTIONS) == set(vars(Tuning()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"detector": "rx"}, "causal-array"),
        ({"windows": 5}, "use 'window'"),
        ({"window": "9x21"}, r"\[INNER,\]OUTER"),
        ({"window": (21, 9)}, "smaller than OUTER"),
        ({"detector": "global", "window": 5}, "no window"),
        ({"detector": ["ls", "crd"], "window": 5}, "1 windows for 2 detectors"),
        ({"bands": 0}, r"all\|COUNT"),
        ({"bands": 101}, "cannot average 100 bands"),
        ({"lanes": 2.5}, "whole number"),
        ({"loading": "nan"}, "--loading"),
        ({"band_list": "9-3"}, "--band-list"),
        ({"vote_threshold": 3, "fuse": "max"}, "does nothing"),
        ({"threshold": 0, "pf": 0.1}, "one of them"),
        ({"pf": 5}, "from 0 to 1"),
        ({"preset": "nope"}, "hypso"),
    ],
)
def test_bad_options_name_their_cause(options, message):
    with pytest.raises(HyperrxError, match=message):
        settings(**options)


def built(*words):
    return build_settings(make_parser("export").parse_args(["export", *words]))


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_builds_as_itself(name):
    assert built("--preset", name).built() == PRESETS[name].built()


def test_settings_without_a_cube():
    found = built(
        "--detector", "causal", "--bands", "all", "--input-bands", "40", "--sample-bits", "4", "--width", "99"
    )
    assert (found.bands, found.max_width, found.words) == (40, 99, Words(sample=4))
    assert loading_word(found) > 0
    assert built("--preset", "hypso", "--bands", "32").input_bands == 32
    assert built("--preset", "local", "--bands", "8").input_bands == PRESETS["local"].input_bands


@pytest.mark.parametrize("board", ["ulx3s-85f", "ulx3s-25f", "icebreaker"])
@pytest.mark.parametrize(
    ("words", "bands"),
    [
        ("--detector causal --input-bands 224", 224),
        ("--window 3,5 --input-bands 20", 20),
        ("--target 3,4 --input-bands 40", 40),
        ("--detector causal --input-bands 224 --bands 12", 12),
        ("--preset local --detector causal --input-bands 224", 16),
    ],
)
def test_plan_and_export_mean_the_same_detector(capsys, board, words, bands):
    planned, exported = command(capsys, "plan", board, *words.split()), built(*words.split())
    assert planned["bands"] == exported.bands == bands and planned["input_bands"] == exported.input_bands
    assert planned["backgrounds"] == list(map(str, exported.backgrounds))


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_saved_settings_come_back(tmp_path, encoding, newline):
    options = resolve_options({"detector": "ls", "window": ["5", "7"], "bands": "all", "band_list": "1-3", "pf": 0.1})
    path = tmp_path / "core.toml"
    path.write_text(config_text(options), encoding, newline=newline)
    assert read_config(path) == options
    changed = resolve_options({"config": path, "bands": 2, "threshold": 5})
    assert (changed["bands"], changed["window"], "pf" in changed) == (2, ((5,), (7,)), False)
    assert "window" not in resolve_options({"config": path, "detector": "causal"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bands = 4", "no version"),
        ("version = 2", "version 2"),
        ("version = 1\nband = 4", "use 'bands'"),
        ("version = 1\nlanes = true", "--lanes"),
        ("version = 1\n[x", "not valid TOML"),
    ],
)
def test_bad_saved_settings_are_refused(tmp_path, text, message):
    (tmp_path / "core.toml").write_text(text)
    with pytest.raises(HyperrxError, match=f"core.toml.*{message}"):
        read_config(tmp_path / "core.toml")
