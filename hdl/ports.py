"""The core's ports. They are public: designs and benches are written against them."""

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..golden.scores import STATUS_BITS

ADDRESS_BITS = 9


def sample_layout(bits: int) -> data.StructLayout:
    """One band of one pixel. Bands arrive pixel by pixel, and pixels line by line."""
    return data.StructLayout(
        {
            "value": bits,  # two's complement when CONTROL.signed is set
            "first": 1,  # the first sample of a frame; it also ends a frame that is still open
            "last": 1,  # the last sample of a line
            "end": 1,  # the last sample of a frame, if the source knows it
            "invalid": 1,  # makes the whole pixel no-data
        }
    )


#: One score for each pixel, in raster order. `value` is an IEEE 754 single.
SCORE = data.StructLayout({"value": 32, "status": STATUS_BITS, "detected": 1, "first": 1, "last": 1})

#: Addresses count 32-bit words. A write takes one cycle and is never refused. `read_data` follows `address` by one.
BUS = wiring.Signature({"address": Out(ADDRESS_BITS), "write": Out(1), "write_data": Out(32), "read_data": In(32)})


def core_signature(sample_bits: int) -> wiring.Signature:
    return wiring.Signature(
        {
            "samples": In(stream.Signature(sample_layout(sample_bits))),
            "scores": Out(stream.Signature(SCORE)),
            "bus": In(BUS),
            "idle": Out(1),  # no frame is open and every score has been taken
            "working": Out(1),  # the lanes do useful work in this cycle
        }
    )
