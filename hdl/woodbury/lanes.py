"""The lanes as a systolic chain, and the sums that come out of it."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.formats import LOADING_FRACTION, constant_bits
from .. import layouts as frame
from ..parts.pipeline import Taps, delay, register
from ..parts.ram import Ram
from ..parts.selection import any_of, pick
from . import layouts
from .geometry import WoodburyGeometry
from .lane import Lane, stages

#: Lanes that share a register, on the way in and on the way out.
GROUP = 4
#: From the chain's input to the first lane: the group's register, and then the lane's own.
LEAD = 2


def _gather_levels(lanes: int) -> int:
    return max(1, ((lanes - 1).bit_length() + 1) // 2)


def lanes_latency(geometry: WoodburyGeometry) -> int:
    """From the last column of a block to the sum of its first row."""
    return LEAD + stages(geometry).total + _gather_levels(geometry.lanes) + (Ram.LATENCY + 1) * geometry.symmetric


def vector_lag(geometry: WoodburyGeometry) -> int:
    """The cycles by which `vector` follows the rest of its column."""
    return stages(geometry).entry


class Lanes(wiring.Component):
    """Takes a column every cycle and gives the rows of δP z in order, one a cycle at the end of each block.

    Each lane runs one cycle behind its neighbour. A block begins with the columns that mirror its own rows, so when
    lane l begins the block, the chain's input is showing the very k and z that belong to its row. For the same reason
    the lanes finish one after another, and can share one bus. Beside the lanes it has one RAM, for the mirror images.

    Members
    -------
    config : In(frame.config)
    strobes, column : In(layouts.STROBES), In(layouts.column)
        At cycle 0.
    gain, signed_gain, exponent : In
        The column's, from `Gain`, at cycle 0.
    vector : In(signed(vector))
        Its entry of z, at `vector_lag`.
    valid, row : Out(1), Out(layouts.row)
        A block's first row comes `lanes_latency` after its `block_end`, and the others in the next cycles.
    """

    def __init__(self, geometry: WoodburyGeometry) -> None:
        self._geometry = geometry
        form = geometry.form
        super().__init__(
            {
                "config": In(frame.config(geometry)),
                "strobes": In(layouts.STROBES),
                "column": In(layouts.column(geometry)),
                "gain": In(signed(form.gain)),
                "signed_gain": In(signed(form.gain)),
                "exponent": In(layouts.pending(geometry)["exponent"].shape),
                "vector": In(signed(form.vector)),
                "valid": Out(1),
                "row": Out(layouts.row(geometry)),
            }
        )

    def _corner(self, m: Module, background: Value) -> Value:
        """δ / c², where the constant's own entry starts."""
        geometry = self._geometry
        corners = []
        for each, delta in zip(geometry.backgrounds, self.config.deltas, strict=True):
            fraction = LOADING_FRACTION + 2 * constant_bits(each, geometry.build.words)
            corners.append(delta.shift_left(geometry.form.inverse_fraction - fraction))
        return register(m, Mux(self.config.covariance, pick(corners, background), 0), name="corner")

    def _row_values(self, m: Module, name: str, bus: Value, strobes: Taps, lag: int) -> list[Value]:
        """Each lane's own entry of `bus`, held for a block. One wire to all lanes would be the longest on the chip."""
        lanes, held = range(self._geometry.lanes), []
        for first in lanes[::GROUP]:
            group = lanes[first : first + GROUP]
            # Only their enables keep synthesis from merging the groups' registers again.
            wanted = any_of([strobes[lag + number].block_start for number in group]) if group != lanes else 1
            near = register(m, bus, enable=wanted, name=f"{name}_group_{first // GROUP}")
            for number in group:
                held.append(register(m, near, enable=strobes[lag + number + 1].block_start, name=f"{name}_{number}"))
        return held

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, at, column = self._geometry, stages(self._geometry), self.column
        strobes = Taps(m, self.strobes, reset=True)
        columns = Taps(m, column, name="column")
        gains = Taps(m, self.gain, name="gain")
        exponents = Taps(m, self.exponent, name="exponent")
        vectors = Taps(m, self.vector, name="vector")
        # A pass reads its words in order. The address is itself a register, so `addresses` is already `LEAD` late.
        address = Signal(range(geometry.contexts * geometry.lane_words), reset_less=True)
        with m.If(self.strobes.block_start & column.first_block):
            m.d.sync += address.eq(pick([n * geometry.lane_words for n in range(geometry.contexts)], column.context))
        with m.Elif(self.strobes.valid):
            m.d.sync += address.eq(address + 1)
        addresses = Taps(m, delay(m, address, LEAD - 1))
        row_gains = self._row_values(m, "row_gain", self.signed_gain, strobes, 0)
        row_vectors = self._row_values(m, "row_vector", self.vector, strobes, at.entry)

        mirror, rows, finished = Const(0), [], []
        for number in range(geometry.lanes):
            m.submodules[f"lane_{number}"] = lane = Lane(geometry)
            now = number + LEAD  # the tap that shows this lane's column while its gain is at the multiplier
            shifting = columns[now + at.shift]
            # Lane l meets the diagonal l columns into a block. There δP starts as 1, or as `_corner` in the last row.
            diagonal = strobes[now + at.shift + number].block_start
            start_value = diagonal << geometry.form.inverse_fraction
            if number == geometry.last_rows - 1:
                corner = self._corner(m, columns[now + at.shift - 1].background)
                start_value = Mux(diagonal & shifting.last_block, corner, start_value)
            m.d.comb += [
                lane.row_gain.eq(row_gains[number]),
                lane.column_gain.eq(gains[now]),
                lane.read_address.eq(addresses[number + at.read]),
                lane.exponent.eq(exponents[now + at.shift]),
                lane.fresh.eq(shifting.fresh),
                lane.start_value.eq(start_value),
                lane.double.eq(shifting.double),
                lane.sum_address.eq(addresses[number + at.entry - 1 - Ram.LATENCY]),
                lane.summed.eq(columns[now + at.entry - 1].summed),
                lane.fold.eq(columns[now + at.entry].fold),
                lane.first_fold.eq(columns[now + at.entry - 1].first_fold),
                lane.write_address.eq(addresses[number + at.entry]),
                lane.write.eq(strobes[now + at.entry].valid),
                lane.row_vector.eq(row_vectors[number]),
                lane.column_vector.eq(vectors[now]),
                lane.block_start.eq(strobes[now + at.product].block_start),
                lane.mirror_in.eq(mirror),
            ]
            mirror = lane.mirror_out
            ends = strobes[now + at.product].block_end
            if number >= geometry.last_rows:
                ends &= ~columns[now + at.product].last_block
            finished.append(register(m, ends, reset=True, name=f"finished_{number}"))
            rows.append(Mux(finished[-1], lane.row, 0))

        for level in range(_gather_levels(geometry.lanes)):
            groups = {f"{level}_{first // GROUP}": slice(first, first + GROUP) for first in range(0, len(rows), GROUP)}
            rows = [register(m, any_of(rows[group]), name=f"bus_{name}") for name, group in groups.items()]
            finished = [
                register(m, any_of(finished[group]), reset=True, name=f"bus_valid_{name}")
                for name, group in groups.items()
            ]
        if geometry.symmetric:
            self._add_mirrors(m, strobes, columns, mirror, finished[0], layouts.row(geometry)(rows[0]))
        else:
            m.d.comb += [self.valid.eq(finished[0]), self.row.eq(rows[0])]
        return m

    def _add_mirrors(self, m: Module, strobes: Taps, columns: Taps, mirror: Value, valid: Value, row: Value) -> None:
        """Collect what the blocks above contribute to each row, and add it when the row comes out."""
        geometry, total = self._geometry, self._geometry.form.total
        now = geometry.lanes - 1 + LEAD + stages(geometry).total
        sums = Ram(m, "mirror_sums", signed(total), geometry.size)
        so_far = Mux(columns[now].first_block, 0, sums.read(columns[now - Ram.LATENCY].index))
        writes = register(m, strobes[now].valid & columns[now].beyond, reset=True)
        sums.write(columns[now + 1].index, register(m, (so_far + mirror)[:total], name="mirror_sum"), writes)

        index = Signal(range(geometry.size))
        with m.If(valid):
            m.d.sync += index.eq(Mux(index == geometry.size - 1, 0, index + 1))
        above = Mux(
            delay(m, index < geometry.lanes, Ram.LATENCY, name="in_first_block"),
            0,
            sums.read(index, name="blocks_above"),
        )
        row = delay(m, row, Ram.LATENCY, name="own_row")
        m.d.comb += [
            self.valid.eq(delay(m, valid, Ram.LATENCY + 1, reset=True)),
            self.row.eq(register(m, Cat((row.total + above)[:total], row.saturated, row.upset), name="whole_row")),
        ]
