"""What a board's LEDs show."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..describe.settings import Settings
from ..describe.stages import Gives
from ..hdl.parts.pipeline import delay, register
from ..hdl.ports import RECORD_WORDS, WORD_STATUS

#: The PLL is locked; a sound request has come; the core has detected something; the Ethernet cable runs at a gigabit.
ROLES = ("locked", "activity", "detection", "gigabit")
#: An event shows for one to two of these.
FLASH_SECONDS = 0.03


def detection(m: Module, settings: Settings, scores: stream.Interface) -> Value:
    """A strobe for each score that leaves as detected, and for each record but the one that ends a frame."""
    taken = register(m, scores.valid & scores.ready, reset=True, name="score_taken")
    found = register(m, scores.payload.detected, name="score_detected")
    if settings.build.stages(Gives.PACKETS):
        in_record = register(m, scores.payload.status == WORD_STATUS, name="in_record")
        ends_frame = register(m, scores.payload.last, name="ends_frame")
        word = Signal(range(RECORD_WORDS))
        with m.If(taken & in_record):
            m.d.sync += word.eq(word + 1)
        found = Mux(in_record, (word == RECORD_WORDS - 1) & ~ends_frame, found)
    return delay(m, taken & found, 2, reset=True, name="detection")  # the LEDs are at the chip's edge


class Flashes(wiring.Component):
    """Makes events of one cycle long enough to see."""

    def __init__(self, count: int, clock_mhz: float) -> None:
        self._bits = round(clock_mhz * 1e6 * FLASH_SECONDS).bit_length()
        super().__init__(
            {
                "events": In(count),  # strobes
                "lit": Out(count),  # from two cycles after its strobe, for about `FLASH_SECONDS`
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        elapsed = Signal(self._bits + 1, reset_less=True)  # its top bit is a carry, and lasts a cycle
        seen = Signal.like(self.events)
        m.d.sync += [elapsed.eq(elapsed[:-1] + 1), seen.eq(Mux(elapsed[-1], 0, seen) | self.events)]
        m.d.sync += self.lit.eq(Mux(elapsed[-1], 0, self.lit) | seen)
        return m
