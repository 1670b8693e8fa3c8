"""Each kind of target on its way from a file or an array to the bands that are scored."""

import numpy as np
import pytest
import scipy.io
import spectral
from support.command_line import counts
from support.data import data_folder

import hyperrx
from hyperrx import HyperrxError

CUBE = counts()[0].astype(float)
CENTRES = np.arange(2000.0, 2400, 50)
K = np.array([0, -0.01, -0.2, -0.05, 0, -0.1, -0.02, 0])
WEIGHTS = np.array([0.5, -1, 0, 2, 0.25, 0, 0, -1.5])
NAMES = ["sand", "sand, wet", "=clay{1}"]
SPECTRA = CUBE[[10, 16, 3], [3, 12, 5]] + [[0], [90], [-50]]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    heading = "wavelength," + ",".join(f'"{name}"' for name in NAMES) + ",fwhm"
    table = np.c_[CENTRES, SPECTRA.T, np.linspace(9, 10, 8)]
    for name in ("lib.csv", "C:lib:2.csv"):
        np.savetxt(name, table, delimiter=",", header=heading, comments="")
    np.savetxt("roof.csv", np.c_[CENTRES, CUBE[1, 1]], delimiter=",", header="nm,reflectance", comments="")
    np.savetxt("gas.txt", np.c_[1:9, CENTRES, K], "%03d %9.2f %.12f")


def values(result):
    return np.array([each.values for each in result.job.settings.targets])


@pytest.mark.parametrize(
    ("spec", "picked"),
    [
        ("lib.csv:all", [0, 1, 2]),
        ("C:lib:2.csv:ALL", [0, 1, 2]),
        ("lib.csv:sand, wet", [1]),
        ("lib.csv:clay,sand, wet,sand", [2, 1, 0]),
        ("C:lib:2.csv:3, 1", [2, 0]),
    ],
)
def test_names_pick_spectra(spec, picked):
    result = hyperrx.detect(CUBE, detector="global", target=spec)
    assert result.names == tuple(NAMES[each] for each in picked) and np.array_equal(values(result), SPECTRA[picked])


def test_every_way_to_give_targets():
    result = hyperrx.detect(CUBE, target="roof.csv", targets=[(2, 3), SPECTRA[0], "lib.csv:clay"], absorption="gas.txt")
    assert result.summary["targets"] == ["roof", "pixel 2,3", "target 2", "=clay{1}", "gas"]
    assert np.array_equal(values(result), [CUBE[1, 1], CUBE[2, 3], SPECTRA[0], SPECTRA[2], K])
    assert result.summary["backgrounds"] == ["global"] and result.summary["measure"] == "sigma"
    assert result.classes[2, 3] == 1 and result.layers[2, 3, 1] == pytest.approx(1)
    assert hyperrx.info(CUBE, targets={"a\nb": SPECTRA[0], "a b": "3,4"})["targets"] == ["a b", "a b (2)"]
    assert np.array_equal(values(hyperrx.detect(CUBE, targets=SPECTRA)), SPECTRA)


@pytest.mark.parametrize("detector", ["global", "causal"])
def test_one_targets_layer_is_its_score(detector):
    result = hyperrx.detect(CUBE, detector=detector, targets=[SPECTRA[0]])
    assert np.array_equal(result.layers[..., 0], result.scores) and not result.classes.any()
    assert result.summary["measure"] == "cem"


def test_wavelengths_let_a_target_be_resampled():
    between = CENTRES[:-1] + 10
    expected = np.interp(between, CENTRES, SPECTRA[0])
    cube, how = CUBE[..., :7], {"wavelengths": between / 1000, "detector": "causal", "loading": 9}
    result = hyperrx.detect(cube, target="lib.csv:sand", **how)
    assert result.job.settings.target == pytest.approx(expected)
    lines = hyperrx.detect_lines(cube, targets={"sand": "lib.csv:sand"}, **how)
    assert np.array([line.scores for line in lines]) == pytest.approx(result.scores)
    assert hyperrx.info(cube, wavelengths=between)["wavelengths_nm"] == {"from": 2010, "to": 2310}


def test_a_gas_leaves_the_bands_beyond_its_file_alone():
    np.savetxt("short.txt", np.c_[CENTRES, K][2:6])
    result = hyperrx.detect(CUBE, absorption="short.txt", wavelengths=CENTRES)
    assert values(result)[0].tolist() == [0, 0, *K[2:6], 0, 0] and "absorbs nothing there" in " ".join(result.notes)


def test_a_gas_keeps_its_amount_through_every_change_of_bands():
    """A pixel of μ (1 + 3 k) holds 3. Its partner keeps the mean where it was."""
    cube = CUBE * [9, 1, 0.2, 4, 1, 6, 0.5, 3]
    mean = cube.reshape(-1, 8)[2:].mean(axis=0)
    cube[0, 0], cube[0, 1] = mean * (1 + 3 * K), mean * (1 - 3 * K)
    for how in ({}, {"bands": 3}, {"band_list": "6,2,3,5", "bands": 2}):
        assert hyperrx.detect(cube, absorption=K, **how).layers[0, 0, 0] == pytest.approx(3)
    references = {"dark": np.full(8, 700.0), "white": 700 + 2 * mean}
    assert hyperrx.detect(cube + 700, absorption=K, **references).layers[0, 0, 0] == pytest.approx(3)


def test_the_bands_of_a_gas_set_the_default_loading():
    cube = CUBE * [9, 9, 1, 1, 9, 1, 9, 9]
    assert hyperrx.detect(cube, absorption=K).summary["loading"] == (CUBE[..., [2, 3, 5]].max() / 512) ** 2


def test_a_filter_keeps_its_output_through_every_change_of_bands():
    cube = CUBE.copy()
    cube[..., 3] = 700  # a dead band is cleared, and still counts
    paired = np.repeat([1, -2, 0.5, 3], 2)
    for weights, how, output in [
        (WEIGHTS, {}, cube @ WEIGHTS),
        (WEIGHTS, {"band_list": "7,0,1,3,4"}, cube @ WEIGHTS),
        (WEIGHTS[:3], {"band_list": "7,3,1"}, cube[..., [7, 3, 1]] @ WEIGHTS[:3]),
        (paired, {"bands": 4}, cube @ paired),
        (2 * paired[::2], {"bands": 4}, cube @ paired),
        (WEIGHTS, {"white": np.full(8, 4.0)}, cube @ WEIGHTS / 4),
    ]:
        assert hyperrx.detect(cube, filter=(weights, 5), **how).scores == pytest.approx(output + 5)


def filter_text(labels, separator=","):
    rows = [["band", "PET", "PVC"], ["offset", 5, -0.5], *zip(labels, WEIGHTS, np.arange(8), strict=True)]
    return "# hyperrx filter 1\n" + "".join(separator.join(map(str, row)) + "\n" for row in rows)


def test_filter_files(tmp_path):
    both, offsets = np.array([WEIGHTS, np.arange(8)]), [5, -0.5]
    (tmp_path / "a.csv").write_text(filter_text(range(8)))
    (tmp_path / "b.csv").write_text(filter_text(CENTRES, ";").replace(".", ","), "utf-16")
    (tmp_path / "c.txt").write_text(filter_text(range(1, 9), " "))
    np.savez("d.npz", weights=both, offset=offsets, names=["PET", "PVC"])
    scipy.io.savemat("e.mat", {"coef": both.T, "intercept": offsets, "names": ["PET", "PVC"]})
    for name in ("a.csv", "b.csv", "c.txt", "d.npz", "e.mat"):
        result = hyperrx.detect(CUBE, filter=name, wavelengths=CENTRES)
        assert result.names == ("PET", "PVC") and result.layers == pytest.approx(CUBE @ both.T + offsets)
    assert hyperrx.detect(CUBE, filter="a.csv:pvc").scores == pytest.approx(CUBE @ both[1] - 0.5)
    np.savetxt("bare.txt", WEIGHTS)
    assert hyperrx.detect(CUBE, filter="bare.txt").scores == pytest.approx(CUBE @ WEIGHTS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (filter_text(range(8)).replace("filter 1", "filter 2"), "is of version 2"),
        (filter_text(range(8)).replace("5,-0.5", "5"), "line 3: give a band or the word offset"),
        (filter_text(range(8)).replace("\n4,", "\nfour,"), "line 8: give a band"),
        (filter_text(range(8)).replace("offset", "b"), "line 3: give a band or the word offset"),
        (filter_text(range(8)).replace("0.25", "nan"), "lacks a weight"),
        (filter_text(range(8)) + "offset,1,1", "2 lines of offsets"),
        (filter_text([0, 1, 2, 3, 5, 6, 7, 8]), "neither wavelengths nor every band's number"),
        (filter_text(CENTRES + 20), "for other wavelengths"),
        ("band,weight\n", "holds no table of weights"),
    ],
)
def test_a_damaged_filter_is_refused(text, message, tmp_path):
    (tmp_path / "f.csv").write_text(text)
    with pytest.raises(HyperrxError, match=message):
        hyperrx.detect(CUBE, filter="f.csv", wavelengths=CENTRES)


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"targets": [SPECTRA[0], CUBE.mean(axis=(0, 1)).astype("f4")]}, "'target 1' is the scene's mean"),
        ({"targets": ["roof.csv", (1, 1)]}, "'pixel 1,1' equals the spectrum 'roof'"),
        ({"targets": [np.arange(8), [1, 0, 3, 2, 5, 4, 7, 6]], "bands": 4}, "equals .* in the bands that are scored"),
        ({"targets": CUBE[:11].reshape(-1, 8)}, "up to 255 targets, not 264"),
        ({"targets": SPECTRA, "detector": "local"}, "local takes one target, not 3"),
        ({"targets": SPECTRA, "engine": "fixed", "preset": "aviris"}, "causal takes one target, not 3"),
        ({"targets": []}, "targets is empty"),
        ({"target": SPECTRA}, "give one spectrum"),
        ({"target": "lib.csv:sand,silt"}, "no spectrum 'silt'"),
        ({"target": "lib.csv:sand,,clay"}, "an empty name"),
        ({"target": "lib.csv:sand", "target_variable": "clay"}, "both pick a spectrum"),
        ({"absorption": 0 * K}, "zero in every band"),
        ({"absorption": K, "band_list": "0,4,7"}, "zero in every band that counts"),
        ({"absorption": K, "components": 3}, "principal components mix the bands"),
        ({"absorption": K, "dark": CUBE.mean(axis=(0, 1))}, "bands whose mean is 0"),
        ({"absorption": K, "dark": np.ones(8), "registers": True}, "not the dark level"),
        ({"target": SPECTRA[0], "albedo": True}, "give --absorption too"),
        ({"filter": WEIGHTS, "bands": 4}, "tells apart bands that are averaged"),
        ({"filter": WEIGHTS, "band_list": "0-5"}, "weighs band 7"),
        ({"filter": WEIGHTS[:5]}, "has 5 weights"),
        ({"filter": WEIGHTS, "components": 8}, "principal components mix the bands"),
        ({"wavelengths": CENTRES[1:]}, "7 wavelengths for 8 bands"),
        ({"wavelengths": range(8)}, "are band numbers"),
    ],
)
def test_refusals(how, message):
    with pytest.raises(HyperrxError, match=message):
        hyperrx.detect(CUBE, **how)


def test_jpls_unit_spectrum_finds_a_real_plume():
    folder = data_folder("gas")
    unit, tile = folder / "ang_ch4_unit_3col_425chan.txt", scipy.io.loadmat(folder / "starcop-plume.mat")
    _, centres, k = np.loadtxt(unit).T
    assert np.array_equal(values(hyperrx.detect(folder / "ang20160910t185702_2rdn_img", absorption=unit))[0], k)

    result = hyperrx.detect(folder / "starcop-plume.mat", absorption=unit, no_data=0, loading=0)
    inside = tile["data"].any(axis=2)
    pixels = tile["data"][inside][None].astype(float)
    target = pixels.mean(axis=(0, 1)) * (1 + np.interp(tile["wavelength"].ravel(), centres, k))
    assert result.layers[inside, 0] == pytest.approx(spectral.matched_filter(pixels, target).ravel(), abs=1e-8)
    by_default = hyperrx.detect(folder / "starcop-plume.mat", absorption=unit, no_data=0)
    assert result.auc > 0.9 and by_default.auc > result.auc - 0.01
