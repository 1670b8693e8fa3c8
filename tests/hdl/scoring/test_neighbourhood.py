"""The blocks that look at a score's neighbours, on frames of scores with ties, no-data pixels and extremes."""

import random
from dataclasses import replace

import numpy as np
import pytest
from support.blocks import receive, run, send
from support.small_cores import CAUSAL

from hyperrx.golden.exact.peak import with_peak
from hyperrx.golden.scores import Status
from hyperrx.hdl.geometry import Geometry
from hyperrx.hdl.scoring.neighbourhood import Neighbourhood
from hyperrx.hdl.scoring.peak import Peak

SHAPES = [(4, 5), (1, 1), (1, 4), (3, 1), (2, 2), (3, 3)]


def bits(value):
    return int(np.float32(value).view(np.uint32))


def random_frame(shape, levels, draw):
    status = np.reshape(draw.choices([0, 0, 0, 1, 2, 16, int(Status.INVALID)], k=np.prod(shape)), shape)
    values = np.reshape(draw.choices(levels, k=status.size), shape).astype(np.float32)
    return np.where(status == Status.INVALID, np.float32(0), values), status.astype(np.uint8)


def beats(values, status, detected):
    return [
        {
            "value": bits(value),
            "status": int(status[place]),
            "detected": int(detected[place]),
            "first": int(place == (0, 0)),
            "last": int(place[1] == values.shape[1] - 1),
        }
        for place, value in np.ndenumerate(values)
    ]


def pass_frames(block, frames, draw, constants=()):
    """What leaves `block` for each list of beats, with gaps and stalls. A frame waits for the last to drain."""
    found = []

    async def source(context):
        for port, value in constants:
            context.set(port, value)
        for frame in frames:
            context.set(block.ended, 0)
            await send(context, block.input, frame, draw, gaps=0.7)
            await context.tick().repeat(draw.choice([1, 20]))
            assert not context.get(block.drained)
            context.set(block.ended, 1)
            await context.tick().until(block.drained)
            assert not context.get(block.output.valid)

    async def sink(context):
        for frame in frames:
            found.append(await receive(context, block.output, len(frame), draw, stalls=0.7))

    run(block, source, sink)
    return found


@pytest.mark.parametrize("levels", [(-3e38, -2, -1), (-1, 0, 1e-30, 1, 3e38), (7,)])
def test_each_score_comes_with_its_largest_neighbour(levels):
    draw = random.Random(1)
    frames = [random_frame(shape, levels, draw) for shape in SHAPES]
    sent = [beats(values, status, values > 0) for values, status in frames]
    for (values, status), given, found in zip(frames, sent, pass_frames(Neighbourhood(5), sent, draw), strict=True):
        padded = np.pad(np.where(status == Status.INVALID, -np.inf, values), 1, constant_values=-np.inf)
        for (row, column), beat, result in zip(np.ndindex(values.shape), given, found, strict=True):
            nine = padded[row : row + 3, column : column + 3]
            assert {name: result.score[name] for name in beat} == beat
            assert result.leads == (nine.argmax() == 4)
            assert beat["status"] == Status.INVALID or result.largest == bits(nine.max())


@pytest.mark.parametrize("exponents", [(-3, 3), (-125, -80), (80, 127)], ids=["ordinary", "underflow", "overflow"])
def test_the_peak_term_is_the_models(exponents):
    draw = random.Random(2)
    levels = [0, 4, *(draw.choice([1, 1, -1]) * 2 ** draw.uniform(*exponents) for _ in range(30))]
    frames = [random_frame(shape, levels, draw) for shape in SHAPES]
    block, threshold = Peak(Geometry(replace(CAUSAL, max_width=5, peak=True).build)), 1.5
    sent = [beats(values, status, values < 0) for values, status in frames]
    for frame, found in zip(
        frames, pass_frames(block, sent, draw, [(block.config.threshold, bits(threshold))]), strict=True
    ):
        values, status = with_peak(*frame)
        expected = beats(values, status, values > threshold)
        assert [{name: result[name] for name in expected[0]} for result in found] == expected
