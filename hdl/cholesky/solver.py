"""The lanes, which all run one program on a batch of jobs, and the root unit that they share."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..datapath import Cost, Memory, total_cost
from ..parts.counting import Tally, timer
from ..parts.pipeline import Taps, delay, register
from ..parts.ram import Ram
from ..parts.selection import any_of
from . import lane as stages
from . import layouts
from .geometry import CholeskyGeometry
from .lane import Begin, Lane, Result, Source, control, instruction, lane_cost, root_loop
from .player import Player, player_memories
from .program import kept, program
from .root import VALUE_LATENCY, Root, root_cost, root_latency

#: Lanes that share a register on the way to the root unit, and on the way back.
GROUP = 4
#: From the player's word to lane 0's addresses.
DECODED = 1


def outbox_address(geometry: CholeskyGeometry) -> data.StructLayout:
    return data.StructLayout({"sum": range(len(kept(geometry))), "half": 1, "lane": range(geometry.lanes)})


def _outbox_depth(geometry: CholeskyGeometry) -> int:
    return geometry.lanes << outbox_address(geometry)["lane"].offset


def solver_latency(geometry: CholeskyGeometry) -> int:
    """From the start of a batch to `solved`."""
    exported = Player.LATENCY + DECODED + program(geometry).last_result + stages.SUMMED + stages.GATHER
    return exported + root_latency(geometry.build.tile) + geometry.lanes


def solver_cost(geometry: CholeskyGeometry) -> Cost:
    rom = player_memories(instruction(geometry), len(program(geometry).instructions))
    own = Cost(0, (*rom, Memory(layouts.FACTOR.size, _outbox_depth(geometry), 2)), 200 + 20 * geometry.lanes)
    return total_cost([own, root_cost(geometry.build.tile), *[lane_cost(geometry)] * geometry.lanes])


class Solver(wiring.Component):
    """Starts a batch once it is loaded, the last one is done, and half of the outbox is free. It costs `solver_cost`.

    Each lane works one cycle behind the one before. So their pivots reach the root unit one after another, and no
    instruction has to cross the chip in a cycle.
    """

    #: From `loaded` or `outbox_freed` to the start of a batch that has waited for it.
    LATENCY = 2

    def __init__(self, geometry: CholeskyGeometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "loading": In(1),  # `load` is valid
                "load": In(layouts.load(geometry)),  # into either half of a lane's inbox; batches alternate
                "loaded": In(1),  # a strobe, with a batch's last `load`
                "inbox_freed": Out(1),  # a strobe, as many cycles after a batch's start as the program has
                "solved": Out(1),  # a strobe: a batch's `kept` sums are in the outbox, in alternate halves
                "address": In(outbox_address(geometry)),  # of the outbox
                "value": Out(layouts.FACTOR),  # that sum, after `Ram.LATENCY`
                "root": Out(layouts.FACTOR),  # and its root
                "outbox_freed": In(1),  # a strobe: the older half has been read
                "empty": Out(1),  # both halves have
                "working": Out(1),  # lane 0 multiplies
            }
        )

    def _play(self, m: Module) -> tuple[Player, Value]:
        """The program, and with each of its words the half of the inbox that it is for."""
        geometry, instructions = self._geometry, program(self._geometry).instructions
        m.submodules.program = player = Player(instruction(geometry), instructions)
        start = player.start
        waiting = Tally(m, "waiting_batches", 2, up=self.loaded, down=start)
        outboxes = Tally(m, "free_outboxes", 2, up=self.outbox_freed, down=start, start=2)
        free = timer(m, "program", start, len(instructions) - 1, len(instructions))
        was_busy = register(m, ~free, reset=True)
        half = Signal(init=1)
        m.d.sync += [start.eq(waiting.at_least(1) & outboxes.at_least(1) & free & ~start), half.eq(half ^ start)]
        m.d.sync += self.inbox_freed.eq(free & was_busy)
        m.d.comb += self.empty.eq(outboxes.at_least(2))
        return player, delay(m, half, Player.LATENCY - 1)

    def _decode(self, m: Module, words: Taps, half: Value, exports: Taps) -> data.View:
        """Lane 0's control, `DECODED` cycles after the words."""
        geometry, decoded = self._geometry, Signal(control(self._geometry), reset_less=True)
        fills = (Source.SAME, Source.ROOT) if geometry.residual else (Source.SAME,)
        chain_bits, early = geometry.chains - 1, stages.MULTIPLIED - 1
        fetching = words[early - Ram.LATENCY].place[chain_bits:]
        from_inbox, chain = words[early].begin == Begin.INBOX, words[early].place[:chain_bits]
        m.d.sync += [
            decoded.read.eq(words[0].read),
            decoded.read_slot.eq(words[0].slot),
            decoded.sources.eq(
                Cat(words[stages.FETCHED].source == each for each in (Source.SAME, Source.CACHE, Source.ROOT))
            ),
            decoded.fill.eq(any_of([words[stages.CHOSEN].source == each for each in fills])),
            decoded.fill_slot.eq(words[stages.CHOSEN].slot),
            decoded.inbox.eq(Cat(delay(m, half, early - Ram.LATENCY, name="inbox_half"), fetching)),
            decoded.chains.eq(Cat(from_inbox & (chain == each) for each in range(geometry.chains))),
            decoded.begin.eq(words[stages.MULTIPLIED].begin != Begin.TOTAL),
            decoded.export.eq(exports[stages.SUMMED]),
            decoded.store.eq(words[stages.ROUNDED].result == Result.STORE),
            decoded.place.eq(words[stages.ROUNDED].place),
            decoded.take_root.eq(exports[root_loop(geometry) + stages.FETCHED - 1]),
        ]
        return decoded

    def _outbox(self, m: Module, root: Root, keeps: Value) -> None:
        """`keeps` is high one cycle before lane 0's sum is at `root.value`. The other lanes' follow it."""
        geometry, layout = self._geometry, outbox_address(self._geometry)
        place = Signal(layout)
        writing = Signal()
        last_lane, last_sum = place.lane == geometry.lanes - 1, place.sum == len(kept(geometry)) - 1
        m.d.sync += writing.eq(keeps | (writing & ~last_lane))
        with m.If(writing):
            m.d.sync += place.lane.eq(Mux(last_lane, 0, place.lane + 1))
            with m.If(last_lane):
                m.d.sync += [place.sum.eq(Mux(last_sum, 0, place.sum + 1)), place.half.eq(place.half ^ last_sum)]
        lag = root_latency(geometry.build.tile) - VALUE_LATENCY
        values, roots = (Ram(m, name, layouts.FACTOR, _outbox_depth(geometry)) for name in ("values", "roots"))
        values.write(place.as_value(), root.value, writing)
        roots.write(delay(m, place.as_value(), lag), root.factor, delay(m, writing, lag, reset=True))
        m.d.comb += [
            self.solved.eq(delay(m, writing & last_lane & last_sum, lag + 1, reset=True, name="whole")),
            self.value.eq(values.read(self.address.as_value())),
            self.root.eq(roots.read(self.address.as_value())),
        ]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry = self._geometry
        player, half = self._play(m)
        words = Taps(m, player.word, name="instruction")
        keeps = player.valid & (player.word.result == Result.KEEP)
        exports = Taps(m, keeps | (player.valid & (player.word.result == Result.ROOT)), reset=True, name="export")
        controls = Taps(m, self._decode(m, words, half, exports), name="control")
        loads, loadings = Taps(m, self.load, name="load"), Taps(m, self.loading, name="loading")
        m.submodules.root_unit = root = Root(geometry.build.tile)

        gathered = []
        for first in range(0, geometry.lanes, GROUP):
            scattered, exported = register(m, root.root, name=f"root_for_lane_{first}"), []
            for number in range(first, min(first + GROUP, geometry.lanes)):
                m.submodules[f"lane_{number}"] = lane = Lane(geometry)
                loading = register(m, loadings[number] & (loads[number].lane == number), name=f"lane_{number}_loading")
                m.d.comb += [lane.loading.eq(loading), lane.load.eq(loads[number + 1])]
                m.d.comb += [lane.control.eq(controls[number]), lane.root.eq(scattered)]
                exported.append(lane.exported)
            gathered.append(register(m, any_of(exported), name=f"export_from_lane_{first}"))
        m.d.comb += root.number.eq(register(m, any_of(gathered), name="gathered"))
        self._outbox(m, root, delay(m, keeps, DECODED + stages.SUMMED + stages.GATHER + VALUE_LATENCY - 1, reset=True))
        m.d.sync += self.working.eq(player.valid & (player.word.source != Source.ZERO))
        return m
