"""Each window's sums, which add the column that enters and drop the one that leaves."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .. import layouts as frame
from ..datapath import Cost, Memory
from ..parts.pipeline import Taps, delay, register
from ..parts.ram import Ram
from ..parts.selection import any_of
from . import layouts
from .geometry import CONSTANTS, CholeskyGeometry
from .layouts import Cargo
from .player import Player, player_memories
from .ring import Pointer
from .shapes import Ring

#: Cycles from a beat to each box's address, each ring's, the ring's words, those chosen, and a strip's change.
BOX_ADDRESSED, RING_ADDRESSED = 1, 2
FETCHED = RING_ADDRESSED + Ram.LATENCY
CHOSEN, CHANGED = FETCHED + 1, FETCHED + 2


def sums_lag(geometry: CholeskyGeometry) -> int:
    """From a beat to its `sums`: the rings' changes and the old sum go through a tree of adders."""
    return CHANGED + len(geometry.ring_pairs).bit_length()


def sums_cost(geometry: CholeskyGeometry) -> Cost:
    chains, bits = geometry.chains, [geometry.strip_bits(each.strip) for each in geometry.ring_pairs]
    depths = [pairs * len(geometry.entries) for pairs in geometry.ring_pairs.values()]
    rings = [Memory(chains * each, depth, 2) for each, depth in zip(bits, depths, strict=True)]
    windows = Memory(chains * geometry.sum_bits, len(geometry.backgrounds) * len(geometry.entries))
    script = player_memories(layouts.beat(geometry), geometry.step)
    return Cost(0, (*rings, windows, *script), 300 + 4.4 * chains * sum(bits))


def _name(geometry: CholeskyGeometry, ring: Ring) -> str:
    return f"strip_{geometry.strips.index(ring.strip)}" + "_second" * ring.second


def _beats(geometry: CholeskyGeometry) -> list[dict[str, object]]:
    beats: list[dict[str, object]] = [{"cycle": cycle} for cycle in range(geometry.step)]
    for each, (row, column) in zip(beats, geometry.entries, strict=False):
        each |= {"cargo": Cargo.MATRIX, "count": column == 0}
        each["diagonal"] = (1 << column - row) % (1 << geometry.chains) if column else 0
        if row == 0 < column:
            each |= {"mean": 1, "band": column - 1, "last_mean": column == geometry.size - 1}
    for row in range(1, geometry.size):
        for side in range(geometry.sides if geometry.chains == 1 else 1):
            beats[geometry.places[side, row] // geometry.chains] |= {"cargo": Cargo.SIDE, "band": row - 1, "side": side}
    for name in CONSTANTS if geometry.residual else ():
        cargo = Cargo[name.upper()]
        beats[geometry.places[name] // geometry.chains] |= {"cargo": cargo, "diagonal": int(cargo == Cargo.DELTA)}
    beats[-1]["last"] = 1
    return beats


class WindowSums(wiring.Component):
    """Keeps a ring of column sums for each strip, and the sums of each background. It costs `sums_cost`.

    The sums begin from 0 on every line, so a flipped bit in them is gone by the next. They are kept negated, which is
    how the lanes want them.
    """

    def __init__(self, geometry: CholeskyGeometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "config": In(frame.config(geometry)),  # the frame's registers
                "begin": In(1),  # a strobe: the next column is a line's first
                "column_valid": In(1),  # `column` has its next entry
                "column_last": In(1),  # and that is its last
                "column": In(layouts.column_sums(geometry)),  # a step may ask for it from its own cycle on
                "start": In(1),  # a strobe: a step
                "order": In(layouts.order(geometry)),  # with `start`
                "valid": Out(1),  # for the step's cycles, from `Player.LATENCY` after `start`
                "beat": Out(layouts.beat(geometry)),  # with `valid`
                "current": Out(layouts.order(geometry)),  # with `valid`: the step's order
                "sums": Out(data.ArrayLayout(signed(geometry.sum_bits), geometry.chains)),  # `sums_lag` after `beat`
            }
        )

    def _writer(self, m: Module, name: str, pairs: int, entry: Value) -> tuple[Value, Value]:
        """Where the rings of so many `pairs` take `column`, a cycle later: the address, and an enable for each bank."""
        newest = Pointer(m, name, self._geometry, pairs, self.begin, self.column_valid & self.column_last)
        address = register(m, newest.base + entry)
        writes = register(m, Cat(self.column_valid & (newest.bank == bank) for bank in range(2)))
        return address, writes

    def _rings(self, m: Module) -> list[list[Ram]]:
        """For each ring, the banks of the even and the odd columns."""
        geometry, rings = self._geometry, []
        entry = Signal(range(len(geometry.entries)))
        with m.If(self.column_valid):
            m.d.sync += entry.eq(Mux(self.column_last, 0, entry + 1))
        sizes = sorted(set(geometry.ring_pairs.values()))
        writers = {
            each: self._writer(m, "newest" if each == sizes[0] else f"newest_of_{each}", each, entry) for each in sizes
        }
        for ring, pairs in geometry.ring_pairs.items():
            name, column = _name(geometry, ring), self.column[_name(geometry, ring._replace(second=False))]
            written = register(m, column.as_value(), name=f"{name}_written")
            (address, writes), depth = writers[pairs], pairs * len(geometry.entries)
            rings.append([Ram(m, f"{name}_ring_{bank}", column.shape(), depth) for bank in range(2)])
            for ram, write in zip(rings[-1], writes, strict=True):
                ram.write(address, written, write)
        return rings

    def _changes(self, m: Module, beats: Taps, orders: Taps) -> list[list[Value]]:
        """For each ring and chain, what the step adds to the negated sums, `CHANGED` cycles after the beat."""
        geometry, changes = self._geometry, list[list[Value]]()
        addresses = [
            [
                register(m, move.base + beats[0].cycle, name=f"box_{role}_address_{bank}")
                for bank, move in enumerate(box)
            ]
            for role, box in enumerate(orders[0].moves)
        ]
        is_signed = register(m, self.config.signed)
        for ring, banks in zip(geometry.ring_pairs, self._rings(m), strict=True):
            name = _name(geometry, ring)
            # For each of a background's two boxes, the backgrounds in which that box has this ring.
            users = [
                [n for n, each in enumerate(geometry.boxes) if ring in [box.ring for box in each[role:][:1]]]
                for role in range(2)
            ]
            roles = [role for role in range(2) if users[role]]
            adding: list[tuple[Value, data.View]] = []
            subtracting: list[tuple[Value, data.View]] = []
            for bank, ram in enumerate(banks):
                second = orders[BOX_ADDRESSED].background.matches(*users[1]) if len(roles) > 1 else roles[0]
                address = Mux(second, addresses[1][bank], addresses[0][bank])
                word = ram.read(register(m, address, name=f"{name}_address_{bank}"), name=f"{name}_word_{bank}")
                order = orders[FETCHED - 1]
                for field, chosen in (("add", adding), ("subtract", subtracting)):
                    does = any_of(
                        [order.background.matches(*users[role]) & order.moves[role][bank][field] for role in roles]
                    )
                    chosen.append((register(m, does, name=f"{name}_{field}_{bank}"), word))

            def column(choices: list[tuple[Value, data.View]], chain: int, name: str) -> Value:
                value = any_of([Mux(does, word[chain], 0) for does, word in choices])
                return register(m, Cat(value, value[-1] & is_signed).as_signed(), name=name)

            changes.append([])
            for chain in range(geometry.chains):
                less = column(subtracting, chain, f"{name}_less_{chain}")
                more = column(adding, chain, f"{name}_more_{chain}")
                changes[-1].append(register(m, less - more, name=f"{name}_change_{chain}"))
        return changes

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, lag = self._geometry, sums_lag(self._geometry)
        m.submodules.script = script = Player(layouts.beat(geometry), _beats(geometry))
        held = register(m, self.order, enable=self.start)
        m.d.comb += [script.start.eq(self.start), self.valid.eq(script.valid), self.beat.eq(script.word)]
        m.d.comb += self.current.eq(delay(m, held, Player.LATENCY - 1))
        beats, orders = Taps(m, self.beat, name="beat"), Taps(m, self.current, name="order")

        count = len(geometry.backgrounds)
        windows = Ram(m, "windows", self.sums.shape(), count * len(geometry.entries))
        bases = [Mux(orders[0].background == number, number * len(geometry.entries), 0) for number in range(count)]
        base = register(m, any_of(bases))
        places = Taps(m, base + beats[1].cycle, name="place")  # tap n is n + 1 cycles after the beat
        stored = windows.read(places[CHOSEN - Ram.LATENCY - 1])
        changes = self._changes(m, beats, orders)
        for chain in range(geometry.chains):
            old = register(m, Mux(orders[CHOSEN].restart, 0, stored[chain]), name=f"old_{chain}")
            terms, level = [old, *(each[chain] for each in changes)], 0
            while len(terms) > 1:
                pairs, level = [sum(terms[at + 1 : at + 2], terms[at]) for at in range(0, len(terms), 2)], level + 1
                terms = [
                    register(m, each[: geometry.sum_bits].as_signed(), name=f"sum_{chain}_{level}_{at}")
                    for at, each in enumerate(pairs)
                ]
            m.d.comb += self.sums[chain].eq(terms[0])
        is_matrix = register(m, beats[lag - 1].cargo == Cargo.MATRIX)
        windows.write(places[lag - 1], self.sums, is_matrix)
        return m
