import numpy as np
import pytest
from scipy import ndimage

import hyperrx
from hyperrx.cli import demo
from hyperrx.describe.errors import HyperrxError
from hyperrx.scenes.farmland import THINGS
from hyperrx.scenes.panels import panel_scene

SPECTRA = np.vstack([np.eye(5), np.full(5, 10.0)])


@pytest.mark.parametrize("shape", [(30, 30), (31, 47), (200, 200)])
def test_25_separate_panels(shape):
    cube, truth = panel_scene(*shape, 8)
    labels, count = ndimage.label(truth, np.ones((3, 3)))
    assert (cube.shape, count) == ((*shape, 8), 25)
    assert sorted(np.bincount(labels.ravel())[1:]) == [1] * 10 + [4] * 10 + [16] * 5


def test_implanted_panels_hold_the_stated_mixtures():
    cube, _ = panel_scene(60, 60, spectra=SPECTRA)
    np.testing.assert_array_equal(cube[10, [10, 20]], SPECTRA[[0, 0]])
    np.testing.assert_array_equal(cube[9:11, 29:31].reshape(4, 5), (SPECTRA[0] + SPECTRA[1:5]) / 2)
    np.testing.assert_array_equal(cube[50, [40, 50]], [0.5 * SPECTRA[4] + 5, 0.25 * SPECTRA[4] + 7.5])


def test_embedded_panels_lie_on_the_noisy_background():
    (implanted, truth), (embedded, _) = (
        panel_scene(spectra=SPECTRA, insertion=how) for how in ("implanted", "embedded")
    )
    np.testing.assert_array_equal(embedded[~truth], implanted[~truth])
    for ground in ((embedded - implanted)[truth], embedded[~truth]):
        assert (ground.mean(), ground.std()) == pytest.approx((10, 0.25), abs=0.03)


@pytest.mark.parametrize(
    "bad", [{"rows": 29}, {"snr": 0}, {"insertion": "x"}, {"spectra": np.eye(3)}, {"spectra": SPECTRA * np.nan}]
)
def test_bad_arguments_are_refused(bad):
    with pytest.raises(HyperrxError):
        panel_scene(**bad)


def test_the_demo_boxes_small_and_large_things_and_names_the_known():
    cube, keywords = demo.job({})
    result, truth = hyperrx.detect(cube, **keywords), keywords["truth"]
    boxes = [(y.start, x.start, y.stop - 1, x.stop - 1) for y, x in ndimage.find_objects(ndimage.label(truth)[0])]
    found = result.objects[["top", "left", "bottom", "right"]].tolist()
    assert len(boxes) == len(THINGS) and set(found) <= set(boxes) and len(found) >= len(boxes) - 1
    assert result.summary["rejected"] > 0
    for top, left, bottom, right, kind in result.objects[["top", "left", "bottom", "right", "class"]].tolist():
        (thing,) = (each for each in THINGS if (each.height, each.width) == (bottom - top + 1, right - left + 1))
        assert kind == (result.names.index(thing.material) if thing.material in result.names else 255)


def test_the_demo_of_materials_names_each_row_of_panels():
    cube, keywords = demo.job({"preset": "materials"})
    result = hyperrx.detect(cube, **keywords)
    pure = np.s_[[(row + 1) * demo.ROWS // 6 for row in range(5)], demo.COLUMNS // 6]
    assert result.detected[pure].all() and result.classes[pure].tolist() == [0, 1, 2, 3, 4]
