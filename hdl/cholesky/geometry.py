"""The sizes of a Cholesky datapath, and the order in which a matrix travels through it."""

from dataclasses import dataclass
from functools import cached_property

from ...golden.factoring import scale_bits
from ..geometry import Geometry
from .shapes import Box, Ring, Strip, boxes

#: Cycles from a step's last sum of a band to its first right-hand side, in which their scale is found.
SCALING_CYCLES = 7
#: No step is shorter, so that the sequencer's comparisons and the sums' write-back settle within one.
SHORTEST_STEP = 16
#: Registers on a control wire between blocks that may lie at opposite ends of the chip.
TRAVEL = 2
#: What `crd` needs beside its matrix: δ, and two powers of two.
CONSTANTS = ("delta", "forward_scale", "back_scale")


@dataclass(frozen=True)
class CholeskyGeometry(Geometry):
    """`build` holds only the backgrounds that this datapath scores. `plan.sized` picks `chains` and `fold`."""

    #: Rows of the matrix that are summed side by side: 1 or 2. Each has a chain of adders through the line banks.
    chains: int = 1
    #: Lines that take turns on one bank's RAM and tiles.
    fold: int = 1

    @property
    def size(self) -> int:
        """Rows of the matrix: the constant, then the bands."""
        return self.build.bands + 1

    @property
    def lanes(self) -> int:
        return self.build.lanes

    # The windows.

    @cached_property
    def boxes(self) -> tuple[tuple[Box, ...], ...]:
        return tuple(boxes(each, each.is_cut(self.build.cut_windows)) for each in self.backgrounds)

    @cached_property
    def strips(self) -> tuple[Strip, ...]:
        return tuple(dict.fromkeys(box.strip for each in self.boxes for box in each))

    @property
    def half(self) -> int:
        """Lines above the pixel under test that the tallest window covers."""
        return max(each.outer for each in self.backgrounds) // 2

    @property
    def half_width(self) -> int:
        """Columns to each side of it that the widest window covers."""
        return max(box.right for each in self.boxes for box in each)

    @property
    def lines_below(self) -> int:
        return max(strip.bottom for strip in self.strips)

    @property
    def first_lines(self) -> int:
        """Lines that the tallest strip which shifts takes in at the top of a frame."""
        return max((strip.rows for strip in self.strips if strip.shifts), default=1)

    @property
    def lines(self) -> int:
        """Lines in the store: those under the windows, and one that is arriving."""
        return self.half + self.lines_below + 2

    @property
    def banks(self) -> int:
        return -(-self.lines // self.fold)

    @property
    def line_samples(self) -> int:
        return self.build.max_width * self.build.bands

    @property
    def lead(self) -> int:
        """Columns that are summed before a line's first pixel is scored."""
        return max(box.first_columns for each in self.boxes for box in each)

    @cached_property
    def ring_pairs(self) -> dict[Ring, int]:
        """Each ring, and the pairs of columns that it holds.

        Round one centre, that is the widest window and the column that leaves it. `beside` is so wide that each ring is
        sized alone: from the column that leaves its leftmost box to the one being written, and a line's `lead` too.
        """
        every = [box for each in self.boxes for box in each]
        if not any(box.aside for box in every):
            return {box.ring: self.half + 1 for box in every}
        leftmost = {box.ring: min(other.left for other in every if other.ring == box.ring) for box in every}
        ahead = max(self.half_width + 2, self.lead)
        return {ring: -(-(ahead - left + 1) // 2) for ring, left in leftmost.items()}

    @property
    def widest(self) -> int:
        """The background after whose move the oldest column may be overwritten: the last with the widest window.

        Rings that are sized alone have a column to spare, so the next one is summed from a position's first step on.
        """
        if self.has(lambda each: each.is_beside):
            return 0
        return max(number for number, each in enumerate(self.backgrounds) if each.outer // 2 == self.half)

    def strip_bits(self, strip: Strip) -> int:
        """A column's sum of products. It is two's complement only when the samples are."""
        return 2 * self.form.sample + strip.rows.bit_length()

    @property
    def sum_bits(self) -> int:
        """A window's sum of products, signed."""
        return 1 + max(scale_bits(each, self.build) for each in self.backgrounds)

    # A matrix in transit.

    @cached_property
    def entries(self) -> list[tuple[int, int]]:
        """(i, j) for each cycle of a matrix's upper half, in which chain g carries entry (i + g, j)."""
        return [(row, column) for row in range(0, self.size, self.chains) for column in range(row, self.size)]

    @property
    def residual(self) -> bool:
        """Whether the lanes go on to solve for `crd`. They then do so for every background."""
        return self.has(lambda each: each.scores_residual)

    @property
    def sides(self) -> int:
        """Right-hand sides: the pixel, and either the target or, for `crd`, the pixel at another scale."""
        return 1 + (self.build.scores_targets or self.residual)

    @cached_property
    def places(self) -> dict[object, int]:
        """Where a lane finds each number of a job: the cycle of the step that brings it × `chains`, plus its chain.

        The keys are ("matrix", i, j) for i ≤ j, (side, j) for a right-hand side, and `CONSTANTS`.
        """
        places: dict[object, int] = {
            ("matrix", row + chain, column): cycle * self.chains + chain
            for cycle, (row, column) in enumerate(self.entries)
            for chain in range(min(self.chains, column - row + 1))
        }
        place = max(len(self.entries), self.size + SCALING_CYCLES) * self.chains
        for row in range(1, self.size):
            places |= {(side, row): place + side for side in range(self.sides)}
            place += max(self.sides, self.chains)
        return places | {name: place + index * self.chains for index, name in enumerate(CONSTANTS) if self.residual}

    @cached_property
    def step(self) -> int:
        """Cycles in which one background moves by a column, and its job goes to a lane."""
        return max(max(self.places.values()) // self.chains + 1, SHORTEST_STEP)
