import numpy as np
import pytest
from PIL import Image

import hyperrx
from hyperrx.report import plots
from hyperrx.scenes.farmland import farmland_scene

WIDE = np.logspace(0, 8, 100).reshape(10, 10)


@pytest.mark.parametrize(
    ("scores", "db", "unit"),
    [(WIDE, None, ", dB"), (WIDE, False, ""), (WIDE**0.1, None, ""), (WIDE - 2, None, ""), (0 * WIDE, None, "")],
)
def test_only_scores_that_span_decades_are_drawn_in_decibels(scores, db, unit):
    assert plots.in_scale(scores, db)[1] == unit


def test_hits_misses_and_false_alarms_are_counted_among_the_scored_pixels():
    _, (axes,) = plots.panels(1)
    detected, truth, scored = np.array([[[1, 1, 1, 0, 0, 0]], [[1, 0, 0, 1, 1, 0]], [[1, 1, 1, 1, 0, 1]]], bool)
    plots.draw_outcomes(axes, detected, truth, scored, "")
    assert [each.get_text() for each in axes.get_legend().get_texts()] == ["hits: 1", "misses: 1", "false alarms: 2"]


def test_a_grey_map_of_wide_scores_is_not_black(tmp_path):
    hyperrx.detect(farmland_scene(64, 64, 8)[0], preset="flight").save(tmp_path / "scores.png")
    assert np.median(Image.open(tmp_path / "scores.png")) > 50


def test_a_detection_with_no_name_is_black_among_the_classes():
    _, (axes,) = plots.panels(1)
    plots.draw_classes(axes, np.array([[0, 1, 255, 1]], np.uint8), ["a", "b"], np.ones((1, 4)), np.ones((1, 4), bool))
    assert [each.get_text() for each in axes.get_legend().get_texts()] == ["a: 1", "b: 2"]
    assert axes.images[0].get_array()[0].any(axis=1).tolist() == [True, True, False, True]
