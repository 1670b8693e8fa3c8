"""What the blocks of the bank pass to each other, and the words for it. The number formats are `bank.filters`.

slot
    The room for one target. Its number is the target's class.
cell
    The multiplier and the adder of one filter: a slot's, the brightness's, or a probe's.
round
    What follows each line: its sample is learnt, and every filter is made anew.
job
    One step of a round.
generation
    The filters that one round made. The cells have two *halves* of RAM, one in use and one for the next generation.
batch
    The pixels whose totals are complete at the same time: a line if the input is by line, and else one pixel.
"""

from amaranth import signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.bank import filters as bits
from ..arithmetic.floating import EXPONENT
from ..layouts import STATUS
from ..parts.kinds import IntEnum
from .geometry import BankGeometry

#: Generations are counted round in this many. The results of one may wait while the next two are made.
GENERATIONS = 4
ROLE = range(len(bits.Role))
SHIFT = range(bits.MOST_SHIFT + 1)
#: What a cell needs beside its weights.
SETTING = data.StructLayout({"offset": signed(bits.TOTAL_BITS), "shift": SHIFT})
#: A target's amount is its total × mantissa × 2 ** exponent.
UNIT = data.StructLayout({"mantissa": 24, "exponent": EXPONENT})
#: A `blank` one has learnt no pixel, so its learnt filters hold anything.
GENERATION = data.StructLayout({"number": range(GENERATIONS), "blank": 1, "status": STATUS})


def sample(geometry: BankGeometry) -> data.StructLayout:
    """An averaged sample, in the order in which it came. All but `valid` and `closed` count only with `valid`."""
    return data.StructLayout(
        {
            "valid": 1,
            "closed": 1,  # without `valid`, for one cycle after the frame's last sample
            "value": signed(geometry.form.sample + 1),  # as the source means it: not in offset binary
            "band": range(geometry.build.bands),
            "place": range(geometry.places),  # where its pixel's total and results are kept
            "first_band": 1,
            "last_band": 1,
            "line_end": 1,
            "invalid": 1,  # with `last_band`: its pixel is no-data
            "saturated": 1,  # likewise
            "broken": 1,  # with `line_end`, by line: the line had the wrong length
            "generation": GENERATION,  # of its line
        }
    )


def filter_word(geometry: BankGeometry) -> data.StructLayout:
    """A weight, or a `SETTING`, on its way to a cell."""
    return data.StructLayout(
        {
            "is_weight": 1,  # a strobe
            "is_setting": 1,  # a strobe
            "cell": range(geometry.cells),
            "half": 1,
            "band": range(geometry.build.bands),  # of a weight
            "data": SETTING.size,
        }
    )


def verdict(geometry: BankGeometry) -> data.StructLayout:
    """What the cells so far make of a pixel. It counts with the pixel's last band."""
    leader = data.StructLayout({"found": 1, "slot": range(geometry.sizes.slots), "output": signed(bits.OUTPUT_BITS)})
    return data.StructLayout(
        {
            "learnt": leader,  # the largest σ-score, and the first slot that has it
            "fixed": leader,  # the same among the fixed filters
            "sigmas": bits.OUTPUT_BITS + (geometry.sizes.slots - 1).bit_length(),  # the sum of their magnitudes
            "probes": bits.OUTPUT_BITS + (geometry.sizes.probes - 1).bit_length(),  # and of the probes'
            "saturated": 1,  # an output was beyond its range
            "upset": 1,  # with any band: its weight failed its parity check
        }
    )


def targets(geometry: BankGeometry) -> data.StructLayout:
    """What the table of targets says, apart from their values."""
    slots = geometry.sizes.slots
    return data.StructLayout(
        {
            "roles": data.ArrayLayout(ROLE, slots),
            "count": range(slots + 1),
            "learnt": range(slots + 1),  # those among them that are no fixed filter
            "fixed_exponent": signed(bits.EXPONENT_BITS),  # of the last bit of a fixed filter's output
        }
    )


class Task(IntEnum, shape=3):
    """What a job is for."""

    NONE = 0
    ADD = 1  #: learn the pixel at the job's `address`
    LOAD = 2  #: add the loading once more to band `index`
    SETTLE = 3  #: only apply the update that is pending
    HALVE = 4  #: halve the weight of the background
    MEAN = 5  #: divide the sums by the count, and make the brightness's filter
    TARGET = 6  #: make the filter of slot `index`
    PROBE = 7  #: make that of the probe whose band is `index`


def job(geometry: BankGeometry) -> data.StructLayout:
    return data.StructLayout(
        {
            "task": Task,
            "index": range(max(geometry.engine.size, geometry.sizes.slots)),
            "role": ROLE,  # for TARGET, and else EMPTY
            "fresh": 1,  # for ADD: the background is empty
            "down": range(64),  # for a gas, once it is loaded: the low bits that were dropped from μ k
        }
    )


def store_depth(geometry: BankGeometry) -> int:
    """The samples of two lines' learnt pixels."""
    return 2 * geometry.capacity * geometry.build.bands


def lines(geometry: BankGeometry) -> wiring.Signature:
    """`Intake`, seen from the datapath. It keeps the samples of even and of odd lines in two halves."""
    kept = data.StructLayout({"pixels": range(geometry.capacity + 1), "overflowed": 1})
    return wiring.Signature(
        {
            "sample": In(sample(geometry)),  # its `generation` is still to be filled in
            "began": In(1),  # a strobe: a frame opens, and `config` is its own
            "kept": In(data.ArrayLayout(kept, 2)),  # for each half, from two cycles after its line's end
            "pixel": Out(range(2 << geometry.capacity.bit_length())),  # Cat(half, which of its pixels)
            "invalid": In(1),  # whether that is no-data, `Ram.LATENCY` later
            "address": Out(range(store_depth(geometry))),  # (half × capacity + pixel) × bands + band
            "word": In(geometry.form.sample + 1),  # `store_ram().latency` later: the sample, and a bit for even parity
            "stale": Out(1),  # from the cycle after `began`: the frame must wait for its first filters
            "renewed": Out(1),  # a strobe: a line's round is over
            "batch_sent": Out(1),  # a strobe: a batch has left
            "line_sent": Out(1),  # with it: that was a line's last
        }
    )


def mean_shape(geometry: BankGeometry) -> signed:
    """μ, as the source means its samples."""
    return signed(geometry.form.sample + 1 + bits.MEAN_FRACTION)
