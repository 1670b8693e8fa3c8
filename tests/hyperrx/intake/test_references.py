"""--dark and --white."""

import numpy as np
import pytest
import scipy.io
from support.command_line import command, counts

import hyperrx
from hyperrx import HyperrxError
from hyperrx.describe.settings import Background, Settings
from hyperrx.run.job import prepare

CAUSAL = {"detector": "causal", "loading": 1e-5}


@pytest.fixture
def camera(tmp_path, monkeypatch):
    """A scan and its references as counts, which are also in the working folder, and the scan as reflectance."""
    random, ground = np.random.default_rng(2), counts()[0] / 5000
    offset, gain = random.uniform(200, 220, (24, 8)), np.linspace(1000, 3000, 8) * random.uniform(0.98, 1.02, (24, 8))
    dark, white = ((offset + gain * each + random.normal(0, 2, (5, 24, 8))).round().astype("u2") for each in (0, 1))
    scan = (offset + gain * ground).round().astype("u2")
    monkeypatch.chdir(tmp_path)
    for name, array in {"scan": scan, "dark": dark, "white": white}.items():
        np.save(f"{name}.npy", array)
    return scan, dark, white, (scan - dark.mean(axis=0)) / (white.mean(axis=0) - dark.mean(axis=0))


def assert_same(found, right):
    np.testing.assert_allclose(found, right, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("target", [None, (10, 3), np.linspace(0.3, 0.5, 8)], ids=["anomaly", "pixel", "spectrum"])
def test_every_engine_and_a_stream_score_reflectance(camera, target):
    scan, dark, _, reflectance = camera
    options = CAUSAL | {"target": target, "band_list": "1-7"}
    for engine in ("fixed", "float"):
        found = hyperrx.detect(scan, dark=dark, white="white.npy", engine=engine, **options)
        assert_same(found.scores, hyperrx.detect(reflectance, engine=engine, **options).scores)
        assert ("no RAM" in str(found.notes)) == (engine == "fixed")
    options["target"] = reflectance[target] if isinstance(target, tuple) else target
    lines = hyperrx.detect_lines(
        scan.swapaxes(1, 2), axes="bil", dark=dark.swapaxes(1, 2), white="white.npy", **options
    )
    assert_same([line.scores for line in lines], found.scores)


def test_a_reference_may_be_lines_a_line_or_a_spectrum(camera):
    scan, dark, white, _ = camera
    line, spectrum = dark.mean(axis=0), white.mean(axis=(0, 1))
    scipy.io.savemat("both.mat", {"darkRef": line, "whiteRef": spectrum, "data": scan})
    right = hyperrx.detect((scan - line) / (spectrum - line), **CAUSAL).scores
    gappy = np.vstack([dark, np.where(np.eye(24, 8), np.nan, line)[None]])
    for darks, whites in [
        (line, spectrum),
        (line.T, spectrum.tolist()),
        (gappy, "both.mat"),
        ("both.mat:darkRef", spectrum),
    ]:
        assert_same(hyperrx.detect(scan, dark=darks, white=whites, **CAUSAL).scores, right)
    assert_same(hyperrx.detect(scan, dark=dark, **CAUSAL).scores, hyperrx.detect(scan - line, **CAUSAL).scores)
    assert_same(hyperrx.detect(scan, white=spectrum, **CAUSAL).scores, hyperrx.detect(scan / spectrum, **CAUSAL).scores)


def test_raw_references_have_their_own_number_of_lines(camera):
    for name, array in zip(("scan", "dark", "white"), camera, strict=False):
        array.tofile(f"{name}.bip")
    found = hyperrx.detect("scan.bip", raw="20,24,8,uint16,bip", dark="dark.bip", white="white.bip", **CAUSAL)
    assert_same(found.scores, hyperrx.detect(camera[3], **CAUSAL).scores)


@pytest.mark.filterwarnings("error")
def test_what_white_does_not_light_is_mended_dropped_or_masked(camera):
    scan, dark, white, reflectance = camera
    white[:, 7, 3], white[:, 20], white[..., 0] = dark[:, 7, 3] + 3, 0, dark[..., 0] + np.arange(24) % 2
    scan[2, 2, 2], scan[:, 7, 3], reflectance[2, 2], reflectance[:, 20] = 4095, 4095, np.nan, np.nan
    options = CAUSAL | {"dark": dark, "white": white, "saturation": 4095}
    found = hyperrx.detect(scan, **options)
    assert_same(found.scores, hyperrx.detect(reflectance, band_list="1-7", bad_elements=[(7, 3)], **CAUSAL).scores)
    assert sum("white shows no light" in note for note in found.notes) == 3
    assert_same([line.scores for line in hyperrx.detect_lines(scan, **options)], found.scores)


def test_references_that_cannot_be_right_are_refused(camera, capsys):
    scan, dark, white, _ = camera
    for references, message in [
        ({"dark": white, "white": dark}, "swapped"),
        ({"dark": dark[:, ::2]}, "--dark: its lines are 12×8 and the cube's 24×8"),
        ({"white": white[..., :7]}, "same binning"),
        ({"white": "absent.hdr"}, "--white: absent.hdr does not exist"),
        ({"white": [[1, 2], [3]]}, "--white cannot be"),
        ({"dark": 200}, "an array of numbers"),
    ]:
        with pytest.raises(HyperrxError, match=message):
            hyperrx.detect(scan, **references)
    command(capsys, "detect", "scan.npy", "--dark", "dark.npy", "-o", "dark.npy", status=1)
    assert np.array_equal(np.load("dark.npy"), dark)


def test_registers_are_for_counts(camera, capsys):
    _, dark, white, reflectance = camera
    np.save("target.npy", reflectance[10, 3])
    np.save("counts.npy", dark.mean(axis=(0, 1)) + reflectance[10, 3] * (white - dark).mean(axis=(0, 1)))
    words = "detect", "scan.npy", "--detector", "causal", "--sensor-bits", 12, "--pf", 0.01, "--registers", "--target"
    found = command(capsys, *words, "target.npy", "--dark", "dark.npy", "--white", "white.npy")
    assert found["registers"] == command(capsys, *words, "counts.npy")["registers"] and "no RAM" in str(found["notes"])
    assert "no RAM" in str(command(capsys, "plan", "--preset", "small", "--dark", "dark.npy")["notes"])


def test_a_board_gets_counts_and_a_target_in_counts(camera):
    scan, dark, white, _ = camera
    job = prepare(
        scan, gateware=True, core=Settings((Background("causal"),), 8), dark=dark, white=white, target=[0.5] * 8
    )
    assert_same(job.settings.target, (dark + white).mean(axis=(0, 1)) / 2)
    assert np.array_equal(job.scene.gather(np.asarray)[0], scan)


def test_saved_settings_keep_the_references_paths(camera, tmp_path, monkeypatch):
    scan, dark, _, reflectance = camera
    hyperrx.compare(scan, dark="dark.npy", white="white.npy", **CAUSAL).save("saved.toml")
    (tmp_path / "typed.toml").write_text('version = 1\ndark = "dark.npy"\nwhite = "white.npy"')
    with pytest.raises(HyperrxError, match="only the path of dark"):
        hyperrx.compare(scan, dark=dark, detector="causal").save("lost.toml")
    monkeypatch.chdir(tmp_path.parent)
    for name in ("saved.toml", "typed.toml"):
        found = hyperrx.detect(scan, config=tmp_path / name, **CAUSAL)
        assert_same(found.scores, hyperrx.detect(reflectance, **CAUSAL).scores)


def test_a_specim_folder(data):
    folder = data / "more-cases" / "specim_references"
    scan, dark, white = (folder / "capture" / f"{name}scan.hdr" for name in ("", "DARKREF_", "WHITEREF_"))
    assert f"--dark {dark} --white {white}" in hyperrx.info(scan)["notes"][-1]
    found = hyperrx.detect(scan, dark=dark, white=white, detector="global", target=folder / "target.csv")
    np.testing.assert_allclose(found.scores, np.load(folder / "right.npy"), atol=1e-7)  # the target has seven digits
    assert "not applied" not in str(found.notes) and "units" not in str(found.notes)


def test_real_fx10_captures(data):
    paths = {name: data / "references" / f"specim-fx10-{name}.nc" for name in ("capture", "black", "white")}
    scan, dark, white = (scipy.io.netcdf_file(paths[name], mmap=False).variables[name][:] for name in paths)
    reflectance = (scan - dark.mean(axis=0)) / (white.mean(axis=0) - dark.mean(axis=0))
    options = {"detector": "causal", "bands": 16}
    found = hyperrx.detect(paths["capture"], dark=paths["black"], white=paths["white"], **options)
    assert_same(found.scores, hyperrx.detect(reflectance, **options).scores)
