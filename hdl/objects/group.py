"""What is known of some pixels that touch, and how two such groups become one."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data

from ...golden.records import TALLEST
from ...golden.scores import STATUS_BITS
from ..parts.pipeline import Taps, register

#: From `Taps[0]` of a merge until the group holds the result.
MERGE_CYCLES = 3


def slots(max_width: int) -> int:
    """Places in the table: one for every two columns."""
    return -(-max_width // 2)


def group_layout(max_width: int, has_classes: bool) -> data.StructLayout:
    """A row is held as its *age*: how many lines it lies above the one that is being joined."""
    column, age = range(max(max_width, 2)), range(TALLEST)
    return data.StructLayout(
        {
            "key": 32,  # of the strongest pixel, as in `arithmetic.keys`
            "age": age,  # that pixel's
            "column": column,  # likewise
            "named": 32 * has_classes,  # the key of the strongest pixel that has a class, or 0
            "top": age,
            "left": column,
            "right": column,
            "pixels": range(max_width * TALLEST + 1),
            "status": STATUS_BITS,  # of all its pixels
            "continued": 1,  # an earlier piece of it has left
            "in_line": 1,  # it has a pixel in this line
            "first": column,  # its first column in this line
            "last": column,  # and its last
            "reach": column,  # its last column in the line above
            "under": range(max(slots(max_width), 2)),  # on the stack: the slot of the group that is next
        }
    )


def empty(layout: data.StructLayout) -> data.Const:
    """The group that changes no other when it is merged into that."""
    far = (1 << layout["left"].width) - 1
    return layout.const({"left": far, "first": far})


def merge(m: Module, group: data.View, other: data.View, steps: Taps) -> None:
    """Add `other` to `group`. Both must hold from `steps[0]` on. Each comparison has a cycle of its own."""
    higher = register(m, other.key > group.key)
    equal = register(m, other.key == group.key)
    earlier = register(m, Cat(~other.column, other.age) > Cat(~group.column, group.age))
    stronger = register(m, higher | (equal & earlier))
    wins = Signal(data.StructLayout(dict.fromkeys(("named", "top", "right", "last", "reach", "left", "first"), 1)))
    for name, _ in wins.shape():
        m.d.sync += wins[name].eq(other[name] < group[name] if name in ("left", "first") else other[name] > group[name])
    with m.If(steps[MERGE_CYCLES - 1]):
        with m.If(stronger):
            m.d.sync += [group[name].eq(other[name]) for name in ("key", "age", "column")]
        m.d.sync += [group[name].eq(Mux(wins[name], other[name], group[name])) for name, _ in wins.shape()]
        m.d.sync += [group[name].eq(group[name] | other[name]) for name in ("status", "continued", "in_line")]
        m.d.sync += group.pixels.eq(group.pixels + other.pixels)
