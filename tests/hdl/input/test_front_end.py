"""The front end alone, in Amaranth's own simulator: what reaches `feed`, and when."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from support.blocks import run, send

from hyperrx.describe.conditioning import MAX_BAD_ELEMENTS
from hyperrx.describe.settings import Background, Conditioning, Settings
from hyperrx.golden import exact
from hyperrx.golden.formats import sample_range, sensor_range
from hyperrx.hdl.bus.registers import all_writes, register_map
from hyperrx.hdl.front_end import FrontEnd
from hyperrx.hdl.geometry import Geometry
from hyperrx.hdl.input.timing import Source
from hyperrx.hdl.payloads import frame_words
from hyperrx.hdl.ports import sample_layout

PLAIN = Settings((Background("causal"),), 3, 8, max_width=7, with_targets=False)
CAMERA = replace(PLAIN, front_end="camera")
ADDRESS = {name: each.address for name, each in register_map(CAMERA).items()}
FIRST, LAST, END = (1 << sample_layout(16)[name].offset for name in ("first", "last", "end"))
FRAMING, SETTING = 2, 4
INVALID, SATURATED = "invalid", "saturated"

either_way = pytest.mark.parametrize("interleave", ["bip", "bil"])


class Bench:
    """Plays steps: a list of (address, value) is written, an array is sent, and "status" is read once it is idle.

    `frames` has each frame's pixels, and `arrivals` their cycles, counted from the first sample taken.
    """

    def __init__(self, settings, *steps, gaps=0.0, stalls=0.0):
        block, draw = FrontEnd(Geometry(settings.build)), Random(3)
        self.frames, self.arrivals, self.statuses, self.waits = [], [], [], 0
        done = False

        async def host(context):
            nonlocal done
            context.set(block.started, 1)
            context.set(block.drained, 1)
            for step in (*steps, "status"):
                if isinstance(step, np.ndarray):
                    payloads = [block.samples.payload.shape().from_bits(word) for word in step.tolist()]
                    await send(context, block.samples, payloads, draw, gaps)
                elif step == "status":
                    context.set(block.bus.address, ADDRESS["STATUS"])
                    await context.tick().repeat(8)
                    await context.tick().until(block.idle)
                    self.statuses.append(context.get(block.bus.read_data) & ~1)
                else:
                    for address, value in step:
                        context.set(block.bus.address, address)
                        context.set(block.bus.write_data, value)
                        context.set(block.bus.write, 1)
                        await context.tick()
                    context.set(block.bus.write, 0)
            done = True

        async def store(context):
            pixels, bands, claims, cycle, had_space = [], [], 0, None, True
            watched = block.feed.sample, block.saturated, block.feed.claim, block.samples.valid, block.samples.ready
            while not done:
                space = draw.random() >= stalls
                context.set(block.feed.space, space)
                context.set(block.drained, 0)
                _, _, sample, saturated, claim, offered, ready = await context.tick().sample(*watched)
                cycle = cycle + 1 if cycle is not None else 0 if offered and ready else None
                assert had_space or not claim
                assert (cycle or 0) < 20_000
                claims, had_space = claims + claim, space
                self.waits += offered and not ready
                if sample.valid:
                    bands.append(sample.value)
                    if sample.pixel_end:
                        pixel = SATURATED if saturated else INVALID if sample.invalid else bands
                        assert len(bands) == settings.bands and claims > len(pixels) and sample.invalid >= saturated
                        pixels, bands = [*pixels, (pixel, bool(sample.line_end))], []
                        self.arrivals.append(cycle)
                elif sample.closed:
                    assert claims == len(pixels)
                    self.frames.append(pixels)
                    pixels, claims, cycle = [], 0, cycle + 1
                    context.set(block.drained, 1)
                    await context.tick()

        run(block, host, store)


def expected(samples, settings, valid=None):
    means = exact.average(samples, settings) - sample_range(settings)[0]
    scored, saturated = exact.screened(samples, settings, valid)
    return [
        (means[at].tolist() if scored[at] else SATURATED if saturated[at] else INVALID, at[1] == scored.shape[1] - 1)
        for at in np.ndindex(scored.shape)
    ]


def noise(settings, rows, columns, seed=0):
    low, high = sensor_range(settings)
    return np.random.default_rng(seed).integers(low, high + 1, (rows, columns, settings.input_bands))


def conditioned(settings, **conditioning):
    return replace(settings, conditioning=Conditioning(**conditioning))


def any_conditioning(settings, columns, draw):
    bands, bits = range(settings.input_bands), draw.choice([0, 5, 10, 12, 14])
    elements = [(column, band) for column in range(columns) for band in bands]
    signed = draw.random() < 0.5
    top = (1 << (bits or 16) - signed) - 1
    return conditioned(
        replace(settings, signed=signed),
        sensor_bits=bits,
        band_list=tuple(sorted(draw.sample(bands, draw.randint(settings.bands, len(bands))))) * (draw.random() < 0.8),
        bad_elements=tuple(draw.sample(elements, draw.choice([0, 1, len(elements) // 4, len(elements) // 2]))),
        saturation=draw.choice([None, top - top // 32]),
    )


@pytest.mark.parametrize(
    ("interleave", "front_end", "input_bands", "bands"),
    [("bil", "plain", *each) for each in [(8, 3), (2, 2)]]
    + [(interleave, "camera", *each) for interleave in ("bip", "bil") for each in [(11, 3), (4, 1), (1, 1)]],
)
def test_frames_equal_the_model_in_value_and_cycle(interleave, front_end, input_bands, bands):
    built = replace(PLAIN, interleave=interleave, front_end=front_end, input_bands=input_bands, bands=bands)
    draw, steps, frames = Random(input_bands), [], []
    for number, columns in enumerate((5, 7, 1, 6, 2)):
        settings = any_conditioning(built, columns, draw) if built.has_camera else replace(built, signed=number % 2)
        samples, valid = noise(settings, 3, columns, number), np.random.default_rng(number).random((3, columns)) > 0.15
        steps += [all_writes(settings, columns), frame_words(samples, settings, valid), "status"]
        frames.append(expected(samples, settings, valid))
    steady = Bench(built, *steps[:2])
    source = Source(Geometry(built.build), 5)
    assert steady.frames == frames[:1]
    assert steady.arrivals == [source.send(1) for _ in range(15)]
    ragged = Bench(built, *steps, gaps=0.1, stalls=0.3 * (interleave == "bil"))
    assert ragged.frames == frames
    assert not any(ragged.statuses)


@either_way
def test_bad_elements_and_unused_bands_neither_spoil_nor_saturate(interleave):
    built = replace(CAMERA, interleave=interleave)
    settings = conditioned(
        built, sensor_bits=12, band_list=(1, 2, 4, 6), bad_elements=((2, 4), (3, 1)), saturation=4095
    )
    samples = noise(settings, 2, 6) // 2 + 1
    samples[:, 2, 4], samples[:, 3, 1], samples[..., 0], samples[..., 7] = 4095, 0, 0, 4095
    samples[0, 1, 6], samples[1, 4, 2], samples[1, 5, 1:3] = 4095, 0, (0, 4095)
    valid = np.ones((2, 6), bool)
    valid[1, 4:] = False
    words = frame_words(samples, settings) | 0xA000  # the bits above the camera's do not count
    (frame,) = Bench(built, all_writes(settings, 6, no_data=0), words).frames
    assert frame == expected(samples, settings, valid)
    assert [(at, pixel) for at, (pixel, _) in enumerate(frame) if isinstance(pixel, str)] == [
        *((1, SATURATED), (10, INVALID), (11, INVALID))
    ]


@either_way
def test_counted_frames_ignore_the_marks(interleave):
    settings, random = replace(CAMERA, interleave=interleave), np.random.default_rng(0)
    frames = [noise(settings, 2, 6, seed) for seed in range(3)]
    words = np.concatenate([frame_words(each, settings) for each in frames]) & ~(FIRST | LAST | END)
    words |= random.choice([0, 0, FIRST, LAST], len(words))
    words[0] &= ~FIRST
    bench = Bench(settings, all_writes(settings, 6, height=2, counted=True), words)
    assert bench.frames == [expected(each, settings) for each in frames]
    assert bench.statuses == [0]


@pytest.mark.parametrize("front_end", ["plain", "camera"])
def test_a_line_of_the_wrong_length_is_invalid_and_spares_its_neighbours(front_end):
    settings = replace(PLAIN, interleave="bil", front_end=front_end)
    samples, lengths = noise(settings, 8, 6), [48, 1, 48, 47, 49, 48, 100, 7]
    lines = frame_words(samples, settings, end=False).reshape(8, -1) & ~LAST
    lines = [np.resize(line, length) for line, length in zip(lines, lengths, strict=True)]
    for line in lines[:-1]:
        line[-1] |= LAST
    good = frame_words(samples[:1], settings, end=False)
    end_frame = [(ADDRESS["COMMAND"], 1)]
    bench = Bench(settings, all_writes(settings, 6), np.concatenate(lines), good, end_frame, good, end_frame)
    valid = np.equal(lengths, 48)[:, None].repeat(6, axis=1)
    assert bench.frames == [expected(samples, settings, valid), *[expected(samples[:1], settings)] * 2]
    assert bench.statuses == [FRAMING]


@either_way
def test_lists_that_are_written_during_a_frame_wait_for_the_next(interleave):
    built = replace(CAMERA, interleave=interleave)
    old = conditioned(built, band_list=(0, 1, 2, 3), bad_elements=((1, 1),))
    new = conditioned(built, band_list=(3, 5, 7), bad_elements=((4, 5), (2, 7)))
    samples = noise(built, 3, 6)
    words, unfinished = frame_words(samples, built), [(ADDRESS["BAND_COUNT"], 5), (ADDRESS["BAND_LIST"], 0)]
    steps = all_writes(old, 6), words[:50], all_writes(new, 6), words[50:], words, "status", unfinished, words
    assert Bench(built, *steps).frames == [expected(samples, each) for each in (old, new, new)]


def test_an_unsound_list_or_bit_count_stops_frames_until_it_is_replaced():
    def listed(name, *entries):
        return [(ADDRESS[f"{name}_COUNT"], len(entries)), *((ADDRESS[f"{name}_LIST"], each) for each in entries)]

    faults = [
        *(listed("BAND", *bands) for bands in [(0, 1), (0, 2, 1), (0, 1, 1), (0, 1, 8), (0, 1, 1 << 16 | 2)]),
        *(listed("BAD", *elements) for elements in [(2, 1), (6,), (8,), (8 << 16,)]),
        [(ADDRESS["BAD_COUNT"], MAX_BAD_ELEMENTS + 1)],
        *([(ADDRESS["SENSOR_BITS"], bits)] for bits in (0, 17)),
    ]
    samples = noise(CAMERA, 1, 6)
    words, good = frame_words(samples, CAMERA), all_writes(CAMERA, 6)
    steps = [step for fault in faults for step in (good, fault, words[:1], "status")]
    bench = Bench(CAMERA, *steps, good, words)
    assert bench.statuses == [SETTING] * len(faults) + [0]
    assert bench.frames == [expected(samples, CAMERA)]


def test_the_longest_list_is_mended_at_a_sample_a_cycle():
    built = replace(CAMERA, interleave="bil", input_bands=24, max_width=24)
    elements = [(column, band) for column in range(1, 24) for band in range(24)]
    settings = conditioned(built, bad_elements=tuple(Random(0).sample(elements, MAX_BAD_ELEMENTS)))
    samples = noise(settings, 2, 24) // 16 + 30_000
    bench = Bench(built, all_writes(settings, 24), frame_words(samples, settings))
    assert bench.frames == [expected(samples, settings)]
    assert bench.waits == 0


def test_the_table_port_loads_what_a_tables_own_addresses_do():
    settings = conditioned(CAMERA, band_list=(3, 5, 7), bad_elements=((4, 5), (2, 7)))
    samples, writes = noise(CAMERA, 2, 6), all_writes(settings, 6, indirect=True)
    assert not {address for address, _ in writes} & {ADDRESS["BAND_LIST"], ADDRESS["BAD_LIST"]}
    assert Bench(CAMERA, writes, frame_words(samples, CAMERA)).frames == [expected(samples, settings)]
