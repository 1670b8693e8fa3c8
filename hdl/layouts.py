"""What the front end, the line buffer, the datapaths and the fuser pass to each other."""

from amaranth import Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..describe.controls import Register
from ..golden.formats import LOADING_FRACTION
from ..golden.scores import STATUS_BITS
from .bus.registers import INDEX_BITS, TABLES
from .geometry import Geometry
from .parts.selection import pick

#: The bits of `golden.scores.Status`.
STATUS = data.StructLayout({"warming_up": 1, "saturated": 1, "refused": 1, "invalid": 1, "upset": 1})
assert STATUS.size == STATUS_BITS
#: One background's score for one pixel. `value` is an IEEE 754 single, and never a negative zero.
SCORED = data.StructLayout({"value": 32, "status": STATUS})
#: Four bytes of a packet, the earliest lowest, and whether they are its first or its last.
PACKET = data.StructLayout({"data": 32, "first": 1, "last": 1})
#: A pixel's amount of each target in turn, as singles.
AMOUNTS = stream.Signature(data.StructLayout({"value": 32, "last": 1}))
#: One word for a table. `to` has a strobe for each table, and the rest counts only with one. `first` is index 0.
TABLE_WORD = data.StructLayout(
    {"to": data.StructLayout(dict.fromkeys(TABLES, 1)), "index": INDEX_BITS, "first": 1, "data": 32}
)


def _stage_registers(geometry: Geometry, access: str) -> list[Register]:
    return [each for each in geometry.build.registers if each.access == access]


def written(geometry: Geometry) -> data.StructLayout:
    """For each register of a stage that the host writes: a strobe in the cycle of that write."""
    return data.StructLayout({each.name.lower(): 1 for each in _stage_registers(geometry, "rw")})


def shown(geometry: Geometry) -> data.StructLayout:
    """The registers of the stages that the host only reads. Each stage drives its own, and leaves the others at 0."""
    return data.StructLayout({each.name.lower(): each.bits for each in _stage_registers(geometry, "r")})


def config(geometry: Geometry) -> data.StructLayout:
    """The registers as they stood when the frame opened. They hold until it has drained."""
    build = geometry.build
    backgrounds, camera, votes = len(build.backgrounds), build.has_camera, build.outputs[0].fuse == "vote"
    return data.StructLayout(
        {
            "covariance": 1,  # 0 for correlation
            "measure": 2 if build.scores_targets else 0,  # an index into `Geometry.measures`
            "signed": 1,  # the source's samples are two's complement
            "has_no_data": 1,
            "no_data": build.words.sample,  # as the source sends it
            "width": range(build.max_width + 1),  # pixels in a line
            "height": 16,  # lines in a frame; 0 for any number
            "threshold": 32,  # a single
            **{each.name.lower(): each.bits for each in _stage_registers(geometry, "rw")},
            "vote_thresholds": data.ArrayLayout(32, backgrounds * votes),  # singles
            "counted": int(camera),  # frames and lines end by `width` and `height` alone
            "shift": range(build.words.sample) if camera else 0,  # places by which a sample is shifted up
            "has_saturation": int(camera),
            "saturation": build.words.sample if camera else 0,  # as the source sends it
            # For a bank beside the backgrounds: its δ.
            **({"loading": 2 * build.words.sample} if build.bank and not build.is_bank else {}),
            # Each background's δ: unsigned, in samples squared, with LOADING_FRACTION bits after the point.
            "deltas": data.ArrayLayout(2 * build.words.sample + LOADING_FRACTION, backgrounds),
        }
    )


def wide_delta(geometry: Geometry, registers: data.View, number: Value | int) -> Value:
    """Background `number`'s δ, from a `config`, with `Formats.leverage_fraction` bits after the point."""
    return pick(list(registers.deltas), number).shift_left(geometry.form.leverage_fraction - LOADING_FRACTION)


def sample(geometry: Geometry) -> data.StructLayout:
    """A sample inside the core. Pixels and lines are always whole."""
    return data.StructLayout(
        {
            "valid": 1,
            "pixel_end": 1,  # with `valid`: a pixel's last band
            "line_end": 1,  # with `valid`: a line's last sample
            "invalid": 1,  # with `pixel_end`: the pixel is no-data
            "closed": 1,  # without `valid`, for one cycle after the frame's last sample
            "value": geometry.form.sample,  # unsigned; a signed source's samples are in offset binary
        }
    )


def feed(geometry: Geometry) -> wiring.Signature:
    """Samples on their way into a line store, seen from their source. A sample cannot be refused.

    The source may have a pipeline of any length before `sample`, because it claims room for a pixel ahead of that.
    """
    return wiring.Signature(
        {
            "sample": Out(sample(geometry)),  # at most one a cycle
            "claim": Out(1),  # one strobe for each pixel, in the cycle of its last sample or any earlier one
            "space": In(1),  # while it is low the source stops: from the next cycle on it claims nothing
        }
    )


def target(geometry: Geometry) -> wiring.Signature:
    """The target spectrum, seen from the registers. Every band is written between `clear` and the first sample."""
    return wiring.Signature(
        {
            "write": Out(1),  # a strobe for each band
            "band": Out(range(geometry.build.bands)),  # with `write`
            "value": Out(geometry.form.sample),  # as the source would send it: not in offset binary
        }
        | ({"table_word": Out(TABLE_WORD)} if geometry.build.bank else {})  # a bank keeps its targets itself
    )


def scores(backgrounds: int) -> stream.Signature:
    """One beat for each pixel, no-data ones included, in raster order, with a score for each background."""
    return stream.Signature(data.ArrayLayout(SCORED, backgrounds))
