"""The core's ports. They are public: designs and benches are written against them."""

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..describe.detector import Build
from ..describe.stages import OBJECTS
from ..golden.records import OBJECT_RECORD, RECORD
from ..golden.scores import STATUS_BITS

ADDRESS_BITS = 9


def sample_layout(bits: int) -> data.StructLayout:
    """One band of one pixel. A line arrives pixel by pixel, or band by band if `Settings.interleave` says so."""
    return data.StructLayout(
        {
            "value": bits,  # an integer; two's complement when CONTROL.signed is set
            "first": 1,  # the first sample of a frame; it also ends a frame that is still open
            "last": 1,  # the last sample of a line
            "end": 1,  # the last sample of a frame, if the source knows it
            "invalid": 1,  # makes the whole pixel no-data
        }
    )


#: One score for each pixel, in raster order.
SCORE = data.StructLayout(
    {
        "value": 32,  # an IEEE 754 single, always finite
        "status": STATUS_BITS,  # the flags of `golden.scores.Status`
        "detected": 1,  # `value` is above the THRESHOLD register
        "first": 1,  # the first score of a frame
        "last": 1,  # the last score of a line
    }
)
#: In a frame that leaves as records, each beat has 32 bits of one as its `value`, and this `status`, which no score
#: has. `first` and `last` then mark the ends of the frame's records.
WORD_STATUS = (1 << STATUS_BITS) - 1
RECORD_WORDS = RECORD.itemsize // 4

#: The way to the registers of `bus.registers`, as the host sees it. It never waits, and a read changes nothing.
BUS = wiring.Signature(
    {
        "address": Out(ADDRESS_BITS),  # counts 32-bit words; read in every cycle
        "write": Out(1),  # one cycle for each write
        "write_data": Out(32),  # counts in the cycle of `write`
        "read_data": In(32),  # of the last cycle's `address`, or 0 where none can be read; not from a flip-flop
    }
)


def record_bytes(build: Build) -> int:
    """The size of the records that a core can send."""
    return (OBJECT_RECORD if OBJECTS in build.stages() else RECORD).itemsize


def core_signature(sample_bits: int) -> wiring.Signature:
    """A stream's payload moves in a cycle with both `valid` and `ready`. Once offered, it stays until then."""
    return wiring.Signature(
        {
            # Up to one a cycle. A frame's first sample waits until the frame before it has drained.
            "samples": In(stream.Signature(sample_layout(sample_bits))),
            "scores": Out(stream.Signature(SCORE)),  # a sink that stalls loses nothing: in time it stalls `samples`
            "bus": In(BUS),  # the registers; a frame runs on the values that they had when it opened
            "idle": Out(1),  # no frame is open and every score has been taken
            "working": Out(1),  # the lanes do useful work in this cycle
        }
    )
