"""Carries out the host's commands on the core, and turns scores into bytes."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...describe.settings import Settings
from ...hdl.parts.pipeline import delay
from ...hdl.ports import core_signature, sample_layout
from .protocol import BUFFER, COMMAND, MAX_RUN, READABLE, SCORE_BYTES, Code, Feature, describe, is_lean, sample_bytes
from .selftest import SelfTest


class Interpreter(wiring.Component):
    """Commands run in order, and each waits for as long as the core makes it. Scores leave all the while.

    A byte of a command takes at least a cycle. It costs one RAM of `BUFFER` bytes, for the build's description.
    """

    def __init__(self, settings: Settings, features: Feature = Feature.NONE) -> None:
        self.settings, self.features = settings, features
        super().__init__(
            {
                # A quicker way in for samples than a command: one a cycle, while no command is under way.
                "samples": In(stream.Signature(sample_layout(settings.words.sample))),
                "commands": In(stream.Signature(8)),  # each COMMAND and its data, lowest byte first
                # A byte for each READ, and SCORE_BYTES for each score, lowest first. One in two cycles at most.
                "results": Out(stream.Signature(8)),
                "core": In(core_signature(settings.words.sample)),  # the core's own ports, to be connected
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, samples, scores = self.core.bus, self.core.samples, self.core.scores
        byte = self.commands.payload
        command = Signal(COMMAND, reset_less=True)
        word = Signal(32, reset_less=True)  # the register value or the sample that follows a command
        word_bytes = Signal(2)  # bytes of it so far
        run = Signal(range(MAX_RUN))  # samples of this command so far
        reading = Signal()  # a READ waits for its turn on `results`
        # The registers lie far from the link, so the way there takes a cycle, and so does the way back.
        way = 0 if is_lean(self.settings) else 1
        address = delay(m, command.argument, way, name="address")
        m.d.comb += [bus.address.eq(address), bus.write_data.eq(word)]
        m.d.sync += bus.write.eq(0)

        score = Signal.like(scores.payload)
        register = delay(m, bus.read_data, way, name="register")
        m.d.comb += score.eq(scores.payload)
        if is_lean(self.settings):
            m.d.comb += score.detected.eq(0)
            register = 0

        m.submodules.test = test = SelfTest(self.settings)
        m.d.comb += [test.taken.eq(samples.valid & samples.ready), test.scores.payload.eq(score)]
        m.d.comb += test.scores.valid.eq(scores.valid & test.run)
        offering = Signal()
        from_host = Cat(word[: self.settings.words.sample], command.detail)
        vacant = ~samples.valid | samples.ready
        m.d.comb += test.samples.ready.eq(vacant)
        with m.If(vacant):
            m.d.sync += samples.valid.eq(test.samples.valid | offering)
            m.d.sync += samples.payload.eq(Mux(test.run, test.samples.payload, from_host))
        between = Signal()  # no command is under way
        m.d.comb += self.samples.ready.eq(vacant & between)
        with m.If(self.samples.valid & self.samples.ready):
            m.d.sync += [samples.valid.eq(1), samples.payload.eq(self.samples.payload)]

        with m.FSM():
            for state, half, then in (("low", 0, "high"), ("high", 1, "address")):
                with m.State(state):
                    m.d.comb += [self.commands.ready.eq(1), between.eq(state == "low")]
                    with m.If(self.commands.valid):
                        m.d.sync += command.as_value().word_select(half, 8).eq(byte)
                        m.next = then
            with m.State("address"):  # the description is two cycles behind its address
                m.next = "decode"
            with m.State("decode"):
                m.d.sync += [word_bytes.eq(0), run.eq(0)]
                m.d.sync += [reading.eq(command.code == Code.READ), test.run.eq(command.code == Code.SELF_TEST)]
                with m.If((command.code == Code.WRITE) | (command.code == Code.SAMPLES)):
                    m.next = "word"
                with m.Else():
                    m.next = "wait"
            with m.State("word"):
                m.d.comb += self.commands.ready.eq(1)
                with m.If(self.commands.valid):
                    m.d.sync += [word.word_select(word_bytes, 8).eq(byte), word_bytes.eq(word_bytes + 1)]
                    with m.If((command.code == Code.SAMPLES) & (word_bytes == sample_bytes(self.settings) - 1)):
                        m.next = "offer"
                    with m.Elif(word_bytes == 3):
                        m.d.sync += bus.write.eq(1)
                        m.next = "wait"
            with m.State("offer"):
                m.d.comb += offering.eq(1)
                m.d.sync += word_bytes.eq(0)
                with m.If(vacant):
                    m.d.sync += run.eq(run + 1)
                    m.next = "word"
                    with m.If(run == command.argument[: len(run)]):
                        m.next = "low"
            with m.State("wait"), m.If(~reading & (~test.run | test.done)):
                m.d.sync += test.run.eq(0)
                m.next = "low"

        m.submodules.description = description = memory.Memory(shape=8, depth=BUFFER, init=describe(self.settings))
        text = description.read_port()
        readable = Signal(READABLE)
        character = Signal(8, reset_less=True)
        m.d.sync += character.eq(text.data)
        m.d.comb += [text.addr.eq(command.argument), readable.description.eq(character)]
        m.d.comb += [readable.register.eq(register), readable.crc.eq(test.crc), readable.cycles.eq(test.cycles)]
        m.d.comb += readable.features.eq(int(self.features))

        part = Signal(range(SCORE_BYTES))  # the byte of the score that goes next
        score_sent = Signal()
        fetched = delay(m, reading, way, reset=True)
        m.d.comb += scores.ready.eq(score_sent | test.run)
        m.d.sync += score_sent.eq(0)
        with m.If(self.results.valid):
            m.d.sync += self.results.valid.eq(~self.results.ready)
        with m.Elif(reading & fetched):
            m.d.sync += self.results.payload.eq(readable.as_value().word_select(command.detail, 8))
            m.d.sync += [self.results.valid.eq(1), reading.eq(0)]
        with m.Else():
            m.d.sync += self.results.payload.eq(score.as_value().word_select(part, 8))
            with m.If(scores.valid & ~test.run):
                whole = part == SCORE_BYTES - 1
                m.d.sync += [self.results.valid.eq(1), part.eq(Mux(whole, 0, part + 1)), score_sent.eq(whole)]
        return m
