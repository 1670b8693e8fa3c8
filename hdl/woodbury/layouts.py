"""What the blocks of the Woodbury datapath pass to each other, and the words for it.

pass
    One trip through an inverse δP. It applies the update that the last one left, and forms G = δP z and Q = zᵀG.
context
    One inverse, with its pixel count, reference pixel, G and pending update; also its number. The lanes switch
    between contexts from one pass to the next, as a processor does between threads.
run
    The pixels that are scheduled, released and delivered together: a line, or a single pixel.
slot
    A pixel's index in its run.
step
    A schedule's request for one pass. It becomes `located`, then an `order`, and ends as an `outcome`.
masked
    Of a step: its pixel is outside the frame or the window. It still takes its turn, so that timing is fixed.
void
    Of a pass: z is forced to 0, so it applies the pending update and leaves none.
blank
    Of a score: the background is empty, so the score is 0 and flagged as warming up.
fold
    To add n δP to a running sum of inverses, from which `ls` scores a pixel for many windows at once.
strain
    An update whose D is so far from δ that rounding may swamp the inverse: see `formats.GuardLimits`.

A fraction such as `leverage_fraction` is a field of `golden.formats.Formats`: the bits after the point.
"""

from amaranth import signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from ...golden.formats import MAX_GAIN_EXPONENT
from ..arithmetic.floating import float_layout
from ..layouts import STATUS
from ..parts.kinds import IntEnum
from .geometry import WoodburyGeometry


class Kind(IntEnum, shape=4):
    """What one pass over an inverse is for."""

    PROBE = 0  #: form Q for a pixel, and change nothing
    ADD = 1  #: add a pixel to the background
    REMOVE = 2  #: take one out
    TARGET = 3  #: form Q for the target
    COLLECT = 4  #: fetch a pixel's finished local sum
    LOAD = 5  #: add δ once more to one band
    HALVE = 6  #: halve the weight of the background
    FOLD = 7  #: add n δP to the sum of inverses
    ENTER = 8  #: form Q from the sum of inverses, for a pixel that enters the window
    LEAVE = 9  #: the same for one that leaves it


#: The `Status` bits that stay with an inverse until it restarts.
FAULTS = data.StructLayout({"saturated": 1, "refused": 1, "upset": 1})


def command(geometry: WoodburyGeometry) -> data.StructLayout:
    """One step of a schedule, wherever its pixel is."""
    return data.StructLayout(
        {
            "kind": Kind,
            "context": range(geometry.contexts),
            "background": range(len(geometry.backgrounds)),  # its number
            "restart": 1,  # empty the inverse first
            "masked": 1,  # there is no such pixel; the turn passes unused
            "scored": 1,  # the outcome is a score, or a term of one
            "warming_up": 1,  # the window is not whole yet
            "slot": range(geometry.longest_run),  # where in its run the score belongs
            "last": 1,  # the last step of its run
        }
    )


def step(geometry: WoodburyGeometry) -> data.StructLayout:
    """A command, and its pixel counted from the first of the run."""
    farthest = geometry.build.max_width + geometry.reach if not geometry.by_pixel else 1
    farthest = max([farthest] + [each.outer for each in geometry.backgrounds])
    return data.StructLayout(
        {
            "command": command(geometry),
            "row": signed(geometry.reach.bit_length() + 1),  # lines below it
            "column": signed(farthest.bit_length() + 1),  # pixels after it, which may reach into another line
        }
    )


def located(geometry: WoodburyGeometry) -> data.StructLayout:
    """A command, and its pixel's place in the line buffer."""
    return data.StructLayout(
        {
            "command": command(geometry),
            "pixel": range(geometry.capacity),  # its place in the ring
            "address": range(geometry.capacity * geometry.build.bands),  # that of its first band
            "invalid": 1,  # it is no-data
        }
    )


def tag(geometry: WoodburyGeometry) -> data.StructLayout:
    """What follows a pass through the lanes."""
    return data.StructLayout(
        {
            "command": command(geometry),
            "pixel": range(geometry.capacity),
            "invalid": 1,
            "fresh": 1,  # the inverse is empty: begin from its start value
            "update": 1,  # leave an update for the next pass
            "blocks": 1,  # the next pass over this inverse waits for this one
            "blank": 1,  # there is nothing to score against
            # The pixel is scored as if it were removed, and stays. Only `bs-ls` has this bit.
            "leaves_out": int(geometry.has(lambda each: each.leaves_out)),
            "count": range(geometry.most_pixels + 1),  # the n of the score; for ENTER and LEAVE, the folds so far
        }
    )


def order(geometry: WoodburyGeometry) -> data.StructLayout:
    """A pass, ready to run."""
    return data.StructLayout(
        {
            "tag": tag(geometry),
            "address": located(geometry)["address"].shape,
            "band": range(geometry.size + 1),  # for LOAD
            "first_fold": 1,  # the sum of inverses starts from 0
            "void": 1,  # z = 0
            "apply": 1,  # the last pass over this inverse may have left an update
        }
    )


def pending(geometry: WoodburyGeometry) -> data.StructLayout:
    """An update that waits for the next pass: k = G × root, less `drop` bits."""
    form = geometry.form
    return data.StructLayout(
        {
            "valid": 1,  # 0 if the pass asked for none, or it was refused
            "add": 1,  # subtract k kᵀ; a removal adds it
            "root": form.gain - 1,  # the unsigned mantissa of 1 / √D
            "drop": range(form.inverse + form.gain),  # low bits rounded off the product
            "exponent": range(MAX_GAIN_EXPONENT + 1),  # k has `gain` − 2 + this many bits after the point
        }
    )


#: The strobes of one column of a pass. A short block is padded with columns that are not `valid`.
STROBES = data.StructLayout({"valid": 1, "block_start": 1, "block_end": 1})


def column(geometry: WoodburyGeometry) -> data.StructLayout:
    """Where a column stands in its pass."""
    return data.StructLayout(
        {
            "context": range(geometry.contexts),
            "background": range(len(geometry.backgrounds)),
            "index": range(geometry.size),  # the j of δPᵢⱼ: a band, or `bands` for the constant
            "first_block": 1,
            "last_block": 1,
            "beyond": 1,  # to the right of the block's own rows, so it stands for its mirror image too
            "fresh": 1,  # as in `tag`
            "double": 1,  # double each entry, which halves the background's weight
            "fold": 1,  # add the products to the sum of inverses
            "first_fold": 1,  # as in `order`
            "summed": 1,  # multiply the sum of inverses, not the inverse
        }
    )


def row(geometry: WoodburyGeometry) -> data.StructLayout:
    """One entry of δP z before rounding, at `inverse_fraction` − `product_drop`, and the faults met on the way."""
    return data.StructLayout({"total": signed(geometry.form.total), "saturated": 1, "upset": 1})


def products(geometry: WoodburyGeometry) -> data.StructLayout:
    """The scalars of a pass: Q = zᵀG, T = tᵀG, ‖G‖², and the bits that G uses."""
    form = geometry.form
    return data.StructLayout(
        {
            "leverage": signed(form.total),  # Q, at `leverage_fraction`
            "cross": signed(form.total if geometry.build.scores_targets else 1),  # T, likewise
            "energy": signed(form.total if geometry.has_residual else 1),  # ‖G‖², at `energy_fraction`
            "peak": form.inverse - 1,  # the bitwise or of the magnitudes of G
            "faults": FAULTS,  # of this pass alone
        }
    )


def outcome(geometry: WoodburyGeometry) -> data.StructLayout:
    """A finished pass. `root` is 1 / √D."""
    return data.StructLayout(
        {
            "tag": tag(geometry),
            "products": products(geometry),
            "root": float_layout(geometry.form.gain),
            "status": STATUS,  # with every fault since the inverse restarted
        }
    )


def result(geometry: WoodburyGeometry, entry: data.Layout) -> wiring.Signature:
    """One background's finished pixels on their way to `Results`, in any order within a run. They cannot be refused."""
    return wiring.Signature(
        {
            "valid": Out(1),  # a strobe; it cannot be refused
            "slot": Out(command(geometry)["slot"].shape),  # with `valid`: the pixel's place in its run
            "entry": Out(entry),  # with `valid`: its score, or its local sum
        }
    )
