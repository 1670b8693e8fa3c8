"""A frame of pseudo-random pixels that drives the core at full rate, and the same frame and CRC for the host."""

import math
from itertools import accumulate, repeat

import numpy as np
from amaranth import Module, Mux, Signal
from amaranth.lib import crc, stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from ...describe.settings import Settings
from ...hdl.bank.example import warm_rows
from ...hdl.ports import SCORE, sample_layout

#: The samples are consecutive pieces of the bit sequence b[i + 23] = b[i] ^ b[i + 5].
NOISE_BITS = 23
NOISE_TAP = 5
NOISE_SEED = 0x2B5C4D

#: x³¹ + x³ + 1, over whole score words. So sparse a polynomial takes a score in every cycle with little logic.
SCORE_CRC = crc.Algorithm(
    crc_width=31, polynomial=0b1001, initial_crc=0, reflect_input=False, reflect_output=False, xor_output=0
)(data_width=SCORE.size)

MAX_COLUMNS = 256


def frame_size(settings: Settings) -> tuple[int, int]:
    """Rows and columns: enough for every window to fill and then slide, and for a bank to warm up."""
    columns = min(settings.max_width, MAX_COLUMNS)
    warm = warm_rows(settings, columns)
    return max(settings.detector.reach.side, 3 * settings.detector.reach.run // columns) + 4 + warm, columns


def next_noise(state: int, bits: int) -> int:
    """The generator's state, `bits` later. It works on Amaranth's values too."""
    return state >> bits | ((state ^ state >> NOISE_TAP) & (1 << bits) - 1) << NOISE_BITS - bits


def frame(settings: Settings) -> NDArray[np.int32]:
    """The samples that the generator gives, as rows × columns × bands."""
    rows, columns = frame_size(settings)
    shape = (rows, settings.input_bands, columns) if settings.by_line else (rows, columns, settings.input_bands)
    bits = settings.words.sample
    states = accumulate(repeat(bits, math.prod(shape) - 1), next_noise, initial=NOISE_SEED)
    samples = np.fromiter(states, np.int32).reshape(shape) & (1 << bits) - 1
    return samples.transpose(0, 2, 1) if settings.by_line else samples


class SelfTest(wiring.Component):
    """While `run` is set, sends one frame, and takes its scores as fast as they come.

    It runs once after each reset. It costs a shift register, a CRC and counters: no tile, no RAM.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        super().__init__(
            {
                "run": In(1),  # high until `done`
                "done": Out(1),  # from the cycle after the last score
                # The samples of `frame`, with their marks, one a cycle.
                "samples": Out(stream.Signature(sample_layout(settings.words.sample))),
                "taken": In(1),  # the core takes a sample in this cycle
                "scores": In(stream.Signature(SCORE, always_ready=True)),  # the core's, up to one a cycle
                "crc": Out(32),  # SCORE_CRC of the score words so far; final with `done`
                "cycles": Out(32),  # from the first `taken` to the last score; final with `done`
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rows, columns = frame_size(self.settings)
        line_samples = columns * self.settings.input_bands
        noise = Signal(NOISE_BITS, init=NOISE_SEED)
        position = Signal(range(line_samples))  # of the sample in its line
        row = Signal(range(rows))
        first = Signal(init=1)
        last = Signal(init=line_samples == 1)
        all_sent = Signal()
        sample = self.samples.payload
        m.d.comb += [sample.value.eq(noise), sample.first.eq(first), sample.last.eq(last)]
        m.d.comb += [sample.end.eq(last & (row == rows - 1)), self.samples.valid.eq(self.run & ~all_sent)]
        with m.If(self.samples.valid & self.samples.ready):
            m.d.sync += [noise.eq(next_noise(noise, len(sample.value))), first.eq(0), all_sent.eq(sample.end)]
            m.d.sync += [position.eq(Mux(last, 0, position + 1)), row.eq(row + last)]
            if line_samples > 1:
                m.d.sync += last.eq(position == line_samples - 2)

        m.submodules.check = check = SCORE_CRC.create()
        m.d.comb += [check.data.eq(self.scores.payload), check.valid.eq(self.scores.valid), self.crc.eq(check.crc)]
        scored_rows = Signal(range(rows))
        counting = Signal()
        m.d.sync += [counting.eq(~self.done & (counting | self.run & self.taken))]
        with m.If(counting):
            m.d.sync += self.cycles.eq(self.cycles + 1)
        with m.If(self.scores.valid & self.scores.payload.last):
            m.d.sync += [scored_rows.eq(scored_rows + 1), self.done.eq(scored_rows == rows - 1)]
        return m
