"""The bank, --train and --hold, as a user meets them."""

import numpy as np
import pytest
from support.float_cases import noise

import hyperrx
from hyperrx import HyperrxError
from hyperrx.golden.scores import Status

CUBE, GROUND = noise(30, 20, 12), noise(25, 40, 12, seed=3)
TARGETS = {name: 100 - 70 * (np.arange(12) == band) for name, band in (("left", 2), ("right", 9))}


def laid_in(side):
    cube = CUBE.copy()
    cube[20 : 20 + side, 4 : 4 + side] += TARGETS["right"] - 100
    return cube


def test_a_lone_pixel_is_found_and_named():
    result = hyperrx.detect(laid_in(1), detector="bank", targets=TARGETS, learn_every=2, pf=0.002)
    assert result.detected[20, 4] and result.names[result.classes[20, 4]] == "right"
    assert result.layers[20, 4] == pytest.approx([0, 1], abs=0.4) and result.notes == []
    assert (result.status == Status.WARMING_UP).all(axis=1).tolist() == [True] * 4 + [False] * 26
    assert not result.scores[:4].any() and result.scores[4].all() and result.summary["probes"] == 0
    assert (result.summary["learn_every"], result.summary["status"]["warming_up"]) == (2, 80)


@pytest.mark.parametrize(
    "options",
    [
        {"targets": TARGETS, "alarm_rate": 0.05, "peak": True},
        {"targets": TARGETS, "train": GROUND, "threshold": 3, "band_list": "1-10"},
        {"absorption": {"gas": TARGETS["left"] / 100 - 1}, "albedo": True, "train": GROUND, "hold": True, "bands": 6},
        {"detector": "causal", "train": GROUND, "hold": True, "alarm_rate": 0.05},
    ],
    ids=["tail", "trained", "held gas", "held causal"],
)
def test_lines_give_what_the_whole_cube_does(options):
    cube, options = laid_in(2), {"detector": "bank", "loading": 2.0} | options
    cube[0] = cube[7, 3] = np.nan
    whole, stream = hyperrx.detect(cube, **options), hyperrx.detect_lines(iter(cube), **options)
    lines = list(stream)
    np.testing.assert_allclose([scores for _, scores, _ in lines], whole.scores, rtol=1e-6)
    assert whole.detected is None or np.array_equal([each.detected for each in lines], whole.detected)
    if options["detector"] == "bank":
        np.testing.assert_allclose([each.layers for each in lines[1:]], whole.layers[1:], rtol=1e-6)
        assert np.array_equal([each.classes for each in lines[1:]], whole.classes[1:]) and stream.names == whole.names
        assert [each.warming_up for each in lines] == (whole.status == Status.WARMING_UP).any(axis=1).tolist()


def test_several_targets_in_a_stream_take_the_bank():
    assert next(hyperrx.detect_lines(iter(CUBE), targets=TARGETS)).layers.shape == (20, 2)


def test_a_large_object_hides_itself_unless_the_background_is_held():
    options = {"detector": "causal", "target": TARGETS["right"], "train": GROUND[:4], "measure": "ace"}
    learning, held = (hyperrx.detect(laid_in(10), hold=each, **options).scores[20:, 4:14] for each in (False, True))
    assert held[-1].mean() == pytest.approx(held[0].mean(), abs=0.1) and learning[-1].mean() < 0.6 * held[-1].mean()
    part = hyperrx.detect(laid_in(10)[20:, 4:14], hold=True, **options)
    np.testing.assert_allclose(part.scores, held)


def test_a_short_scene_is_told_how_often_to_learn():
    (note,) = hyperrx.detect(CUBE, detector="bank", targets=TARGETS, learn_every=40).notes
    every = int(note.rpartition("use --learn-every ")[2])
    assert hyperrx.detect(CUBE, detector="bank", targets=TARGETS, learn_every=every).notes == []
    assert hyperrx.detect(CUBE, detector="bank", targets=TARGETS, learn_every=every + 3).notes != []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"detector": "bank"}, "needs targets"),
        ({"detector": "bank", "targets": list(noise(1, 33, 12)[0])}, "up to 32 targets"),
        ({"detector": ["bank", "causal"], "target": TARGETS["left"]}, "give it alone"),
        ({"targets": TARGETS, "engine": "fixed", "most_targets": 1}, "room for 1 targets, not 2"),
        ({"targets": TARGETS, "engine": "fixed", "peak": True}, "drop --peak"),
        ({"detector": "causal", "learn_every": 2}, "only the bank takes --learn-every"),
        ({"detector": "causal", "hold": True}, "give --train"),
        ({"detector": "local", "window": 3, "train": GROUND}, "for causal and bank"),
        ({"detector": "causal", "train": GROUND[..., :9]}, "has 9 bands and the scored one 12"),
        ({"detector": "causal", "train": GROUND[:2, :5]}, "gives 10 pixels to learn from, and 12 bands need 25"),
        ({"detector": "causal", "train": GROUND, "components": 3}, "drop them"),
        ({"detector": "causal", "train": np.where(np.arange(12) == 5, np.nan, GROUND)}, "band 5 of the training cube"),
        ({"detector": "causal", "train": "missing.npy"}, "--train: .*missing.npy"),
        ({"targets": TARGETS, "train": GROUND[:2], "learn_every": 9}, "use --learn-every 3"),
    ],
)
def test_bad_input_gets_one_line(options, words):
    with pytest.raises(HyperrxError, match=words):
        hyperrx.detect(CUBE, **options)


def test_no_output_replaces_the_training_cube(tmp_path):
    np.save(path := tmp_path / "ground.npy", GROUND)
    with pytest.raises(HyperrxError, match="input"):
        hyperrx.detect(CUBE, detector="causal", train=path).save(path)
