"""Turns a pass's scalars into RX, R-RXD, CEM, ACE or the ridge residual."""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...describe.learning import HOLD
from .. import layouts
from ..arithmetic.floating import SINGLE_LATENCY, MultiplyAdd, Normaliser, float_layout, to_single
from ..arithmetic.reciprocal_root import ReciprocalRoot
from ..datapath import Memory
from ..geometry import Geometry
from ..parts.pipeline import Taps, delay, register
from ..parts.ram import Ram
from ..parts.selection import pick
from .score_programs import TARGET_LEVERAGE, Program, Source, program, programs, timing

#: As `programs` gives it.
Table = list[list[Program]]


def request_layout(
    geometry: Geometry, contexts: int, most_pixels: int, label: data.Layout, rows: int = 0, root_bits: int = 0
) -> data.StructLayout:
    """What one score is made from. The fractions are those of `Formats`."""
    form, targets = geometry.form, geometry.build.scores_targets
    return data.StructLayout(
        {
            "background": range(rows or len(geometry.backgrounds)),  # with `config.measure`, it picks the program
            "context": range(contexts),  # whose U = tᵀ δP t to use, or to keep
            "keeps_target": 1,  # `leverage` is U: keep it, and give no score
            "blank": 1,  # there is nothing to score against: give 0
            "count": range(most_pixels + 1),  # n
            "leverage": signed(form.total),  # Q = zᵀ δP z, at `leverage_fraction`
            "cross": signed(form.total if targets else 1),  # T = tᵀ δP z, likewise
            "energy": signed(form.total if geometry.has(lambda each: each.scores_residual) else 1),  # ‖δP z‖²
            "root": float_layout(root_bits or form.gain),  # 1 / √(δ + Q) if the pixel was added, and else 1 / √δ
            "label": label,  # the caller's own; it comes back with the score
        }
    )


class _Rom:
    """The programs that a core needs, and the layout of their instructions."""

    def __init__(self, geometry: Geometry, table: Table | None) -> None:
        self.table = table or programs(geometry)
        self.keeper = [program(geometry, None, "cem")] if geometry.build.scores_targets else []
        self.programs = list(dict.fromkeys([*(each for row in self.table for each in row), *self.keeper]))
        self.registers = 1 + max(each.result for listing in self.programs for each in listing.instructions)
        number = range(self.registers)
        self.layout = data.StructLayout(
            {"valid": 1, "source": Source, "operands": data.ArrayLayout(number, 3), "result": number, "final": 1}
        )


def score_unit_memories(geometry: Geometry, contexts: int, table: Table | None = None) -> tuple[Memory, ...]:
    rom = _Rom(geometry, table)
    values = rom.registers + contexts * geometry.build.scores_targets
    words = sum(listing.instructions[-1].cycle + 1 for listing in rom.programs)
    return Memory(float_layout(geometry.form.gain).size, values, 3), Memory(rom.layout.size, words, written=False)


class ScoreUnit(wiring.Component):
    """Runs one of `score_programs` for each request, and matches `exact.scoring`. It takes one request at a time.

    It has one multiply-add of four tiles, one reciprocal root, a ROM of programs, and a RAM of values in three copies.
    A caller with a `table` of its own chooses the row by a request's `background`, and may give `root` more bits.

    Members
    -------
    config : In(layouts.config)
    requests : In(stream of `request_layout`)
        A free unit takes a request in the second cycle of `valid`, so that its wide load has a registered enable. It
        is free again `Program.cycles` after the first.
    scores : Out(stream that is always ready)
        `value` is a single. It comes `Program.cycles` − 1 after that first cycle, with the request's other two fields.
    """

    def __init__(
        self,
        geometry: Geometry,
        contexts: int,
        most_pixels: int,
        label: data.Layout,
        table: Table | None = None,
        root_bits: int = 0,
    ) -> None:
        self._geometry, self._contexts = geometry, contexts
        self._rom = _Rom(geometry, table)
        self._sources = {each.source for listing in self._rom.programs for each in listing.instructions}
        request = request_layout(geometry, contexts, most_pixels, label, len(self._rom.table), root_bits)
        score = data.StructLayout({"value": 32, "background": request["background"].shape, "label": label})
        super().__init__(
            {
                "config": In(layouts.config(geometry)),
                "requests": In(stream.Signature(request)),
                "scores": Out(stream.Signature(score, always_ready=True)),
            }
        )

    def _fetch(self, m: Module, start: Value) -> tuple[data.View, Value]:
        """Step through the right program, a ROM word a cycle. Returns each instruction and its strobe."""
        words: list[dict[str, object]] = []
        entries: dict[Program, int] = {}
        for listing in self._rom.programs:
            entries[listing], last = len(words), listing.instructions[-1]
            words += [{}] * (last.cycle + 1)
            for each in listing.instructions:
                fields = {"source": each.source, "operands": [*each.operands, 0, 0, 0][:3], "result": each.result}
                words[entries[listing] + each.cycle] = {"valid": 1, "final": each is last, **fields}
        m.submodules.programs = rom = memory.Memory(shape=self._rom.layout, depth=len(words), init=words)
        port = rom.read_port()
        word = register(m, port.data, name="fetched")
        running = Signal()

        request = self.requests.payload
        mode, geometry = self.config.measure, self._geometry
        if geometry.build.keeps and geometry.build.scores_targets:
            mode = register(m, mode + Mux(self.config.learning[HOLD.offset], len(geometry.measures), 0), name="mode")
        rows = [pick([entries[listing] for listing in row] or [0], mode) for row in self._rom.table]
        entry = pick(rows, request.background)
        for keeper in self._rom.keeper:
            entry = Mux(request.keeps_target, entries[keeper], entry)
        m.d.sync += port.addr.eq(Mux(start, entry, port.addr + 1))
        m.d.sync += running.eq(delay(m, start, Ram.LATENCY, reset=True) | (running & ~word.final))
        return word, running & word.valid

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, form, at = self._geometry, self._geometry.form, timing(self._geometry)
        start = self.requests.ready
        busy = Signal()
        m.d.sync += start.eq(self.requests.valid & ~start & ~busy)
        held = register(m, self.requests.payload, enable=start)
        fetched, strobe = self._fetch(m, start)
        # Cycle 0 of `timing`: the instruction, as its operands' addresses reach the RAM.
        word = register(m, fetched, name="instruction")
        strobe = register(m, strobe, reset=True, name="issued")
        words = Taps(m, word, name="instruction")
        strobes = Taps(m, strobe, reset=True, name="issued")

        # After the programs' own values comes each context's U, which outlasts a program.
        copies = self._contexts if geometry.build.scores_targets else 0
        values = Ram(m, "values", float_layout(form.gain), self._rom.registers + copies)
        own_copy = register(m, self._rom.registers + held.context, name="own_copy") if copies else TARGET_LEVERAGE
        operands = []
        for name, number in zip("abc", fetched.operands, strict=True):
            address = register(m, Mux(number == TARGET_LEVERAGE, own_copy, number), name=f"address_{name}")
            operands.append(values.read(address, name=f"operand_{name}"))
        m.submodules.multiply_add = multiply_add = MultiplyAdd(form.gain, geometry.build.tile)
        m.d.comb += [
            port.eq(value)
            for port, value in zip((multiply_add.a, multiply_add.b, multiply_add.c), operands, strict=True)
        ]

        delta = register(m, layouts.wide_delta(geometry, self.config, held.background))
        wide = -form.leverage_fraction
        choices = {
            Source.MULTIPLY_ADD: (multiply_add.total.mantissa, multiply_add.total.exponent),
            Source.MINUS_ONE: (-1, 0),
            Source.MEAN: (-self.config.covariance, 0),
            Source.COUNT: (held.count, 0),
            Source.DELTA: (delta, wide),
            Source.LEVERAGE: (held.leverage, wide),
            Source.CROSS: (held.cross, wide),
            Source.ENERGY: (held.energy, -form.energy_fraction),
            Source.PASS_ROOT: (held.root.mantissa, held.root.exponent),
        }
        if Source.OWN_ROOT in self._sources:
            m.submodules.root = root = ReciprocalRoot(form.gain, form.gain)
            starts_root = delay(m, strobe & (word.source == Source.START_ROOT), Ram.LATENCY, reset=True)
            m.d.comb += [root.number.eq(operands[0]), root.start.eq(starts_root)]
            choices[Source.OWN_ROOT] = (root.root.mantissa, root.root.exponent)

        m.submodules.normaliser = normaliser = Normaliser(max(form.total, form.gain + 3), form.gain)
        selected = Signal.like(normaliser.wide, reset_less=True)
        m.d.sync += selected.eq(0)
        with m.Switch(words[at.selected].source):
            for source, (mantissa, exponent) in choices.items():
                if source in self._sources:
                    with m.Case(source):
                        m.d.sync += [selected.mantissa.eq(mantissa), selected.exponent.eq(exponent)]
        m.d.comb += normaliser.wide.eq(selected)
        result = words[at.written - 1].result
        result_address = register(m, Mux(result == TARGET_LEVERAGE, own_copy, result))
        values.write(result_address, normaliser.number, strobes[at.written])

        final = delay(m, strobes[at.written] & words[at.written].final, SINGLE_LATENCY, reset=True)
        m.d.sync += busy.eq(start | (busy & ~final))
        m.d.comb += [
            self.scores.valid.eq(final & ~held.keeps_target),
            self.scores.payload.value.eq(Mux(held.blank, 0, to_single(m, normaliser.number))),
            self.scores.payload.background.eq(held.background),
            self.scores.payload.label.eq(held.label),
        ]
        return m
