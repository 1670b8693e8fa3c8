"""Dead bands, and fill values that the file does not declare."""

import numpy as np
import pytest
from support.command_line import command, counts
from support.cube_files import save_envi

import hyperrx
from hyperrx.describe.settings import Background, Settings
from hyperrx.golden.formats import target_words
from hyperrx.intake import scene
from hyperrx.intake.quantise import quantise
from hyperrx.run.job import prepare

COUNTS, TRUTH = counts()
CUBE = COUNTS * 1e-4
LIVE = [0, 1, 3, 4, 6, 7]
DEAD = [2, 5]
BORDER = np.ones(TRUTH.shape, bool)
BORDER[2:, 1:] = False


def noted(result, words):
    return any(words in note for note in result.notes)


def with_dead_bands(level, cube=CUBE):
    cube = cube.copy()
    cube[..., DEAD] = level
    return cube


def global_rx(cube, **options):
    return hyperrx.detect(cube, detector="global", **options)


@pytest.mark.parametrize("level", [0, -0.01, 0.2, -9999])
@pytest.mark.parametrize("statistics", ["covariance", "correlation"])
@pytest.mark.parametrize(("engine", "measure"), [("float", "cem"), ("float", "ace"), ("fixed", "cem")])
def test_dead_bands_do_not_count_for_a_target(level, statistics, engine, measure):
    options = {"detector": "causal", "statistics": statistics, "engine": engine, "measure": measure}
    result = hyperrx.detect(with_dead_bands(level), target=CUBE[10, 3], **options)
    without = hyperrx.detect(CUBE[..., LIVE], target=CUBE[10, 3, LIVE], **options)
    np.testing.assert_allclose(result.scores, without.scores, rtol=1e-5, atol=1e-6)
    assert result.scores[10, 3] == pytest.approx(1, abs=1e-4) and noted(result, "do not count for the target")


@pytest.mark.parametrize("options", [{"bands": 3}, {"components": 8}, {"band_list": "7,5,0-3"}])
def test_a_target_matches_its_own_pixel_after_any_reduction(monkeypatch, options):
    monkeypatch.setattr(scene, "LARGE", 0)
    target = np.where(np.isin(range(8), DEAD), [np.nan, 0.9] * 4, CUBE[10, 3])
    assert global_rx(with_dead_bands(-0.01), target=target, **options).scores[10, 3] == pytest.approx(1)


def test_a_dead_band_that_was_resampled_is_still_dead():
    cube = with_dead_bands(-0.01).astype(np.float32)
    cube[::2, :, 2] = np.nextafter(cube[0, 0, 2], 0)
    assert global_rx(cube, target=CUBE[10, 3]).scores[10, 3] == pytest.approx(1, abs=1e-5)


def test_the_cores_target_matches_its_samples():
    core = quantise(prepare(with_dead_bands(77, COUNTS), detector="causal", target=COUNTS[10, 3]))
    assert target_words(core.settings) == core.samples[10, 3].tolist()
    assert not core.samples[..., DEAD].any()


def test_a_duplicated_band_counts_once_for_a_target():
    result = global_rx(np.dstack([CUBE, CUBE[..., 1]]), target=[*CUBE[10, 3], 0.5])
    assert result.scores[10, 3] == pytest.approx(1) and noted(result, "duplicated bands")


def test_a_target_that_is_only_in_dead_bands_is_refused():
    with pytest.raises(hyperrx.HyperrxError, match="zero in every band that counts"):
        global_rx(with_dead_bands(0), target=np.eye(8)[2])


def test_a_core_gets_dropped_bands_as_zeros(tmp_path):
    header = save_envi(tmp_path / "a.img", COUNTS, extra="good_wavelengths = {1, 1, 0, 1, 1, 0, 1, 1}")
    core = quantise(prepare(header, core=Settings((Background("causal"),), 8), target=COUNTS[10, 3]))
    np.testing.assert_array_equal(core.samples, 16 * with_dead_bands(0, COUNTS).astype(int))
    assert target_words(core.settings) == core.samples[10, 3].tolist()


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("options", [{}, {"no_data": -9999}])
def test_bands_of_a_fill_do_not_set_the_loading(engine, options):
    result = hyperrx.detect(with_dead_bands(-9999), detector="causal", engine=engine, **options)
    without = hyperrx.detect(CUBE[..., LIVE], detector="causal", engine=engine)
    assert result.summary["loading"] == without.summary["loading"]
    np.testing.assert_allclose(result.scores, without.scores, rtol=1e-5)


def test_a_constant_band_within_the_peak_is_left_as_it_is_without_a_target():
    cube = with_dead_bands(0.2)
    pixels = cube.reshape(-1, 8)
    inverse = np.linalg.inv(pixels.T @ pixels / len(pixels) + (cube.max() / 512) ** 2 * np.eye(8))
    scores = global_rx(cube, statistics="correlation").scores.ravel()
    np.testing.assert_allclose(scores, np.einsum("pi,ij,pj->p", pixels, inverse, pixels), rtol=1e-7)


@pytest.mark.parametrize(
    ("fill", "advice"),
    [
        (lambda cube: -9999 * np.linspace(0.95, 1.05, 8), "--no-data auto"),
        (lambda cube: np.where(np.arange(8) < 3, -9999, cube), "--no-data=-9999"),
        (lambda cube: -9999, "--no-data=-9999"),
    ],
    ids=["by band", "some bands", "every band"],
)
@pytest.mark.parametrize("cube", [CUBE, with_dead_bands(-9999)], ids=["", "fill bands too"])
def test_a_fill_is_pointed_out_sets_no_loading_and_goes_with_the_advice(monkeypatch, cube, fill, advice):
    monkeypatch.setattr("hyperrx.files.cubes.cube.BLOCK_SAMPLES", 500)
    clean = global_rx(np.where(BORDER[..., None], np.nan, cube))
    filled = np.where(BORDER[..., None] & (cube != -9999), fill(cube), cube)
    result = global_rx(filled)
    assert noted(result, f"{BORDER.sum()} pixels") and noted(result, advice)
    assert result.summary["loading"] == clean.summary["loading"]
    masked = global_rx(filled, no_data=advice[len("--no-data ") :])
    np.testing.assert_allclose(masked.scores, clean.scores, rtol=1e-7)


def test_no_data_is_a_stored_value(tmp_path):
    stored = np.where(BORDER[..., None], -9999, COUNTS.astype("i2"))
    header = save_envi(tmp_path / "a.img", stored, extra=f"data gain values = {{{'0.5, ' * 8}}}")
    assert noted(global_rx(header), "--no-data=-9999")
    np.testing.assert_array_equal(np.isnan(global_rx(header, no_data=-9999).scores), BORDER)
    calibrated = global_rx(header, no_data=-4999.5)
    assert noted(calibrated, "after the gains") and np.array_equal(np.isnan(calibrated.scores), BORDER)
    assert noted(global_rx(header, no_data=-1), "--no-data=-1 matches nothing")


@pytest.mark.parametrize("no_data", [-1, "auto", int(COUNTS.max())])
def test_no_data_that_matches_no_pixel_says_so_and_changes_nothing(no_data):
    result = global_rx(COUNTS, no_data=no_data)
    assert noted(result, "matches no")
    np.testing.assert_array_equal(result.scores, global_rx(COUNTS).scores)


def test_a_masked_pixel_is_no_target():
    with pytest.raises(hyperrx.HyperrxError, match="has no data"):
        global_rx(np.where(BORDER[..., None], -9999, CUBE), no_data="auto", target=(0, 0))


def test_an_inverted_truth_is_pointed_out():
    assert noted(global_rx(CUBE, truth=~TRUTH), "inverted") and not noted(global_rx(CUBE, truth=TRUTH), "inverted")


def test_raw_and_auto_on_the_command_line(tmp_path, capsys):
    np.where(BORDER[..., None], np.arange(8), COUNTS).astype("<u2").tofile(tmp_path / "a.bip")
    found = command(capsys, "info", tmp_path / "a.bip", "--raw", "20,24,8,uint16,bip", "--no-data", "auto")
    assert found["valid_pixels"] == (~BORDER).sum() and found["format"] == "raw BIP"
