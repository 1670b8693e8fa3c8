"""Whole cores behind a camera: scores, flags, cycles, and a source that cannot wait."""

from dataclasses import replace

import numpy as np
import pytest
from support.small_cores import CAUSAL, assert_exact, noise
from support.sweeps import swept

from hyperrx.describe.settings import Background, Conditioning, Settings
from hyperrx.golden.scores import Status
from hyperrx.hdl.payloads import unpack_scores
from hyperrx.hdl.timing import frame_cycles
from hyperrx.sim import Script, play, simulate
from hyperrx.sim.camera import FX17_DUTY, film

#: `flight` in small: both datapaths, behind a camera that gives its lines band by band.
NARROW = Settings(
    (Background("causal"), Background("local", 3, 1)),
    bands=2,
    input_bands=224,
    fuse="product",
    memory=128,
    lanes=2,
    max_width=12,
    with_targets=False,
    datapath="cholesky",
    cut_windows=3,
    peak=True,
    interleave="bil",
    front_end="camera",
)
#: Here the line buffer holds the transpose back, a pixel at a time.
SLOW = replace(CAUSAL, interleave="bil")
#: And here the framer, a line at a time.
BY_PIXEL = replace(CAUSAL, backgrounds=(Background("local", 3),), with_targets=False, front_end="camera")
#: The same behind a plain front end that is slower than its datapath, and so never makes up for that wait.
STARVED = replace(BY_PIXEL, bands=2, input_bands=400, front_end="plain")


def twelve_bits(settings, rows, columns, seed=0):
    """Settings, and samples with two stuck elements and three saturated pixels."""
    last = settings.input_bands - 1
    conditioning = Conditioning(12, tuple(range(1, last)), ((2, 1), (3, 2)), 4095)
    samples = noise(settings, rows, columns, seed) >> 4
    samples[:, 2, 1] = samples[:, 3, 2] = samples[..., last] = 4095
    samples[0, 0, 2] = samples[rows // 2, 4, 3] = samples[-1, -1, 1] = 4095
    return replace(settings, conditioning=conditioning), samples


@pytest.mark.parametrize(
    "settings",
    swept({"narrow": NARROW, "slow": SLOW, "by pixel": BY_PIXEL, "starved": STARVED}, quick=["narrow"]),
)
def test_frames_take_the_stated_cycles(settings):
    script, sizes = Script(settings), [(7, 12), (9, 3), (1, 1), (4, 7)]
    for rows, columns in sizes:
        script.configure(settings, columns).frame(noise(settings, rows, columns)).drain()
    recording = play(script)
    ends = recording.stamps[np.cumsum([rows * columns for rows, columns in sizes]) - 1]
    assert (ends - recording.starts + 1).tolist() == [frame_cycles(settings, *size) for size in sizes]
    for words, size in zip(recording.frames(), sizes, strict=True):
        assert_exact(words, noise(settings, *size), settings)


@pytest.mark.parametrize("built", swept({"narrow": NARROW, "by pixel": BY_PIXEL}, quick=["narrow"]))
def test_saturated_pixels_are_flagged_and_stay_out_of_the_backgrounds(built):
    settings, samples = twelve_bits(built, 30, 12)
    # The sink stalls until every store is full, so the flags have their longest way to go.
    recording = play(Script(settings).configure(settings, 12).stall(60_000).frame(samples).drain())
    assert_exact(recording.words, samples, settings)
    status = unpack_scores(recording.words).status.reshape(30, 12)
    flagged = status == Status.SATURATED | Status.INVALID
    assert np.argwhere(flagged).tolist() == [[0, 0], [15, 4], [29, 11]]

    no_level = replace(settings, conditioning=replace(settings.conditioning, saturation=None))
    masked = simulate(samples, no_level, ~flagged, gaps=0.2, stalls=0.2)
    assert masked.mismatches == 0
    assert np.array_equal(masked.scores.values.ravel(), unpack_scores(recording.words).values)


@pytest.mark.parametrize("duty", [FX17_DUTY, 1.0], ids=["an FX17 at 100 MHz", "a sample every clock"])
@pytest.mark.parametrize("counted", [False, True], ids=["marked", "counted"])
def test_a_camera_never_waits(duty, counted):
    settings = twelve_bits(NARROW, 14, 12)[0]
    frames = [twelve_bits(NARROW, 14, 12, seed)[1] for seed in range(3)]
    shot = film(frames, settings, duty=duty, counted=counted)
    assert (shot.waits, shot.mismatches) == (0, 0)


def test_a_camera_that_leaves_half_the_gap_has_to_wait():
    frames = [noise(NARROW, 6, 12, seed) for seed in range(2)]
    shot = film(frames, NARROW, duty=1.0, gap=film(frames, NARROW, duty=1.0).gap // 2)
    assert shot.waits > 0 and shot.mismatches == 0
