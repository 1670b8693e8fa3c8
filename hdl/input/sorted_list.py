"""A list that the host loads, and that picks its entries out of the stream at one sample a cycle."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ..datapath import Memory
from ..parts.pipeline import register


def list_memory(bits: int, most: int) -> Memory:
    """The keys of a single band have no bits, and Yosys cannot write out a memory of none."""
    return Memory(max(bits, 1), 2 << (most - 1).bit_length())


class SortedList(wiring.Component):
    """Up to `most` keys of `bits`, in rising order. The stream's keys rise too, and then start again.

    So only the list's next entry can match, and no search is needed. The RAM has two halves: the host fills one while
    the stream uses the other, and they change places between frames once the new list is complete.
    It costs `list_memory`.
    """

    #: From `probe` to `found`.
    LATENCY = 1
    #: Entries on their way from the RAM: at its output, `following`, and `head`.
    AHEAD = 3

    def __init__(self, bits: int, most: int, reach_bits: int = 0) -> None:
        self._bits, self._most = bits, most
        super().__init__(
            {
                "begin": In(1),  # a strobe: a new list of `count` entries follows
                "count": In(32),  # with `begin`
                "append": In(1),  # a strobe: `entry` is its next. Any beyond its count are ignored
                "entry": In(bits),  # with `append`
                "fits": In(1),  # with `append`: the entry is one that the stream has
                "extent": In(reach_bits),  # with `append`: a figure of the entry's, for `reach`
                "may_change": In(1),  # no frame is using the list
                "busy": Out(1),  # from `begin` or `append` until two cycles after the next three have followed it
                "length": Out(range(most + 1)),  # of the list in use; 0 after a reset
                "sound": Out(1),  # it is not too long, and its entries fit and rise
                "reach": Out(reach_bits),  # its largest `extent`
                "rewind": In(1),  # go to the first entry. It is ready for a `probe` `AHEAD` + 1 cycles later
                "probe": In(1),  # a strobe, up to one a cycle: is `key` in the list?
                "key": In(bits),  # with `probe`
                "found": Out(1),  # the answer; it holds until the next
                "final": Out(1),  # with `found`: that entry is the list's last
            }
        )

    def _load(self, m: Module, ram: memory.Memory) -> Value:
        """Fill the spare half, and swap. Returns the half in use."""
        begin = register(m, self.begin, reset=True)
        append = register(m, self.append, reset=True)
        count = register(m, self.count[: len(self.length)])
        empty = register(m, self.count == 0)
        too_long = register(m, self.count > self._most)
        entry = register(m, self.entry, enable=self.append)
        rises = register(m, self.entry > entry)
        fits = register(m, self.fits)
        extent = register(m, self.extent)

        half = Signal()
        loading = Signal()
        complete = Signal()  # the spare half holds a whole list
        filled = Signal.like(self.length)
        left = Signal.like(self.length)
        sound = Signal()
        reach = Signal.like(self.reach)
        write = ram.write_port()
        m.d.comb += [write.addr.eq(Cat(filled[: len(write.addr) - 1], ~half)), write.data.eq(entry)]
        m.d.comb += write.en.eq(append & loading)
        unsound = Signal()  # so that the list is sound after a reset
        m.d.comb += self.sound.eq(~unsound)
        with m.If(complete & self.may_change):
            m.d.sync += [half.eq(~half), complete.eq(0)]
            m.d.sync += [self.length.eq(filled), unsound.eq(~sound), self.reach.eq(reach)]
        with m.If(append & loading):
            m.d.sync += [filled.eq(filled + 1), left.eq(left - 1), loading.eq(left != 1), complete.eq(left == 1)]
            m.d.sync += sound.eq(sound & fits & (rises | (filled == 0)))
            with m.If(extent > reach):
                m.d.sync += reach.eq(extent)
        with m.If(begin):
            m.d.sync += [filled.eq(0), left.eq(count), sound.eq(~too_long), reach.eq(0)]
            m.d.sync += [loading.eq(~empty & ~too_long), complete.eq(empty | too_long)]
        changing = self.begin | self.append | begin | append | complete | register(m, complete, reset=True)
        m.d.comb += self.busy.eq(self.begin | self.append | register(m, changing, reset=True, name="changing"))
        return half

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size = list_memory(self._bits, self._most)
        m.submodules.entries = ram = memory.Memory(shape=size.bits, depth=size.depth, init=[], attrs={"no_rw_check": 1})
        half, read = self._load(m, ram), ram.read_port()

        advance = Signal()  # every entry moves up one place. While it is high, `following` is the true head
        priming = Signal(self.AHEAD - 1)
        index = Signal(len(read.addr) - 1, reset_less=True)
        has_entries = register(m, self.length.any())
        last_index = register(m, (self.length - 1)[: len(index)])
        m.d.comb += [read.addr.eq(Cat(index, half)), read.en.eq(advance)]
        following = register(m, read.data, enable=advance)
        head = register(m, following, enable=advance)
        finals = Signal(self.AHEAD, reset_less=True)  # for each of those three, whether it is the last entry
        with m.If(advance):
            m.d.sync += [index.eq(Mux(index == last_index, 0, index + 1)), finals.eq(Cat(index == last_index, finals))]

        matches = has_entries & Mux(advance, self.key == following, self.key == head)
        m.d.sync += [advance.eq((self.probe & matches) | priming[0]), priming.eq(priming >> 1)]
        with m.If(self.probe):
            m.d.sync += [self.found.eq(matches), self.final.eq(Mux(advance, finals[-2], finals[-1]))]
        with m.If(self.rewind):
            m.d.sync += [index.eq(0), advance.eq(1), priming.eq(-1)]
        return m
