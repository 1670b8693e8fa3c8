"""`detect_lines`, `plan`, and `axes` for arrays."""

import gc
import itertools
import weakref

import numpy as np
import pytest
from support.command_line import command, counts

import hyperrx
from hyperrx import HyperrxError
from hyperrx.run import live
from hyperrx.run.fast import lines as streaming

#: Options, and the lines that they are behind.
DETECTORS = {
    "causal": ({"detector": "causal", "memory": 128, "bands": 3}, 0),
    "array": ({"detector": "causal-array", "window": 30, "band_list": "0,2-3", "no_data": 9000}, 0),
    "matrix": ({"detector": "causal-matrix", "window": 5, "target": [2100, 1900, 2300, 1800], "measure": "ace"}, 0),
    "local": ({"detector": ["local", "crd"], "window": [(3, 7), (1, 3)], "fuse": "product"}, 3),
    "sums": ({"detector": ["ls", "bs-ls"], "window": ["5", "3"]}, 5),
    "vote": ({"window": ["5", "3,5"], "vote_threshold": 5, "no_data": 2000}, 2),
    "flight": ({"preset": "flight"}, 6),
}


def holed(rows=26, columns=12):
    cube = counts(rows, columns, 4)[0].astype(float)
    cube[0] = cube[9] = cube[4, 5, 1] = np.nan
    cube[14, 2, 0] = cube[16, 7] = 2000  # as a fill, it counts only in every band
    cube[18, 3, 2] = 9000  # and this in any
    return cube


def camera(cube, read):
    """It has one buffer, and counts its lines in `read`."""
    buffer = np.empty_like(cube[0])
    for line in cube:
        buffer[:] = line
        read.append(None)
        yield buffer


@pytest.mark.parametrize("name", DETECTORS)
def test_lines_equal_the_whole_cube_and_come_when_stated(name):
    (options, behind), cube, read = DETECTORS[name], holed(), []
    options = options | {"loading": 30.0, "threshold": 0.5}
    stream = hyperrx.detect_lines(camera(cube, read), **options)
    assert stream.behind == behind and not read
    lines, moments = zip(*((line, len(read)) for line in stream), strict=True)
    whole = hyperrx.detect(cube, **options)
    np.testing.assert_allclose([line.scores for line in lines], whole.scores, rtol=1e-7, atol=1e-9)
    assert np.array_equal([line.detected for line in lines], whole.detected)
    assert [line.row for line in lines] == list(range(len(cube)))
    assert moments[behind:] == tuple(min(row + 1 + behind, len(cube)) for row in range(behind, len(cube)))


def test_an_alarm_rate_is_that_of_the_whole_cube():
    cube, options = holed(90), {"detector": "causal", "loading": 30.0, "alarm_rate": 0.1}
    detected = [line.detected for line in hyperrx.detect_lines(cube, **options)]
    assert np.any(detected) and np.array_equal(detected, hyperrx.detect(cube, **options).detected)


def test_an_endless_camera_takes_constant_memory(monkeypatch):
    made, line_maps = [], streaming.line_maps
    original = live.Raster

    def noted(*arguments):
        raster = original(*arguments)
        made.append(weakref.ref(raster))
        return raster

    def sized(scorers, strip, lines):
        assert strip.rows <= 5
        return line_maps(scorers, strip, lines)

    monkeypatch.setattr(live, "Raster", noted)
    monkeypatch.setattr(streaming, "line_maps", sized)
    stream = hyperrx.detect_lines(itertools.cycle(counts(7, 5, 2)[0]), detector="local", window=3)
    assert sum(1 for _ in itertools.islice(stream, 60)) == 60
    gc.collect()
    assert len(made) == 61 and sum(each() is not None for each in made) == 5


def test_the_first_valid_line_sets_the_loading():
    cube = holed()
    stream = hyperrx.detect_lines(cube.transpose(0, 2, 1), detector="causal", axes="bil")
    lines = list(stream)
    assert stream.loading == (cube[1].max() / 512) ** 2 and lines[3].detected is None
    whole = hyperrx.detect(cube, detector="causal", loading=stream.loading)
    np.testing.assert_allclose([line.scores for line in lines], whole.scores, rtol=1e-9, atol=1e-9)
    assert list(hyperrx.detect_lines([])) == []


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (None, {"detector": "global"}, "whole image"),
        (None, {"detector": "kernel"}, "whole image"),
        (None, {"detector": "local", "fuse": "vote"}, "vote_threshold"),
        (None, {"pf": 0.01}, "give alarm_rate"),
        (None, {"target": (3, 4)}, "give a spectrum"),
        (None, {"no_data": "auto"}, "give the value"),
        (None, {"detector": "local", "window": 13}, "smaller than the window"),
        ("cube.npy", {}, "detect reads files"),
        ([np.ones(5)], {}, "line 0 is 5"),
        ([np.ones((5, 3)), np.ones((6, 3))], {"detector": "causal"}, "line 1 is 6"),
    ],
)
def test_what_a_stream_cannot_do_is_refused(lines, options, message):
    with pytest.raises(HyperrxError, match=message):
        list(hyperrx.detect_lines(lines or holed(), **options))


@pytest.mark.parametrize(("axes", "order"), [("bsq", (2, 0, 1)), ("columns,bands,rows", (1, 2, 0))])
def test_an_array_may_have_its_axes_in_any_order(axes, order):
    cube = np.ma.masked_invalid(holed())
    found = hyperrx.detect(cube.transpose(order), axes=axes, detector="causal")
    np.testing.assert_array_equal(found.scores, hyperrx.detect(cube, detector="causal").scores)
    with pytest.raises(HyperrxError, match="must name rows"):
        hyperrx.info(cube, axes="rows,rows,bands")


def test_plan_gives_what_the_verb_prints(capsys):
    options = {"detector": "causal", "bands": 8, "lanes": 20, "line_rate": 22, "clock": 50, "height": 10}
    words = [word for name, value in options.items() for word in (f"--{name.replace('_', '-')}", value)]
    planned = hyperrx.plan("ulx3s-25f", **options)
    assert planned == command(capsys, "plan", "ulx3s-25f", *words)
    assert planned["keeps_up"] and planned["lanes"] == 9 and "--lanes 20" in planned["notes"][0]
    with pytest.raises(HyperrxError, match="line_rate cannot be"):
        hyperrx.plan(line_rate="fast")
