"""RAMs with registered reads, which synthesis maps to block RAM or LUT RAM."""

from typing import Any

from amaranth import Module, Mux, Value
from amaranth.lib import memory

from .naming import given_name
from .pipeline import Taps, delay, register
from .selection import pick


class Ram:
    """`depth` words of `shape`, with one write port and registered reads. Each read port costs a copy of the RAM.

    No block relies on a RAM's start-up contents. A word that is `read` in the cycle that it is written is garbage, and
    simulation makes it so (`sim/collisions.py`). A block that cannot keep the two apart needs `read_forwarded`.
    """

    #: A block RAM's output is slow, so it goes straight into a register.
    LATENCY = 2

    def __init__(self, m: Module, name: str, shape: Any, depth: int) -> None:
        self._m, self._name = m, name
        self._memory = memory.Memory(shape=shape, depth=max(depth, 2), init=[], attrs={"no_rw_check": 1})
        m.submodules[name] = self._memory

    def write(self, address: Any, value: Any, enable: Any, *, part: int | None = None) -> None:
        """A new write port. A read whose address comes in any later cycle finds `value`.

        With `part`, `enable` has a bit for each so many bits of the word.
        """
        port = self._written = self._memory.write_port(granularity=part)
        self._m.d.comb += [port.addr.eq(address), port.data.eq(value), port.en.eq(enable)]

    def read(self, address: Any, *, name: str | None = None) -> Any:
        """A new read port: the word at `address`, `LATENCY` cycles later. With no other name it is `RAM_word`."""
        name = given_name(name) or f"{self._name}_word"
        port = self._memory.read_port()
        self._m.d.comb += port.addr.eq(address)
        return register(self._m, port.data, name=name)

    def read_forwarded(self, address: Any) -> Value:
        """`read`, which also finds a word in the cycle that it is written. It costs two registers of a word, and a
        multiplexer after the RAM's own register. Call `write` first.
        """
        m, write = self._m, self._written
        collides = write.en & (write.addr == address[: len(write.addr)])
        collided = delay(m, collides, self.LATENCY, name=f"{self._name}_collided")
        return Mux(collided, delay(m, write.data, self.LATENCY, name=f"{self._name}_forwarded"), self.read(address))


class BankedRam:
    """A large `Ram` as a chain of banks with registers between them, so that no wire has to reach them all.

    A bank has 2 ** `bank_bits` words, or more where that would make too many banks. Addresses walk down the chain, a
    bank a cycle. The word read walks beside them, and is replaced at the bank that the address's top bits choose. So
    each bank adds a cycle to `latency`. Constructing one builds nothing: `connect` does.

    With `slice_bits`, a bank is built of RAMs of 2 ** `slice_bits` words, which steers synthesis to shallow, wide block
    RAMs. The choice between them comes after their output registers, and adds no cycle.
    """

    MOST_BANKS = 8

    def __init__(self, bits: int, depth: int, bank_bits: int, slice_bits: int | None = None) -> None:
        self._bits = bits
        self._bank_bits = max(bank_bits, ((depth - 1) // self.MOST_BANKS).bit_length())
        self._banks = ((depth - 1) >> self._bank_bits) + 1
        #: Each is a power of two, which needs no multiplexer after the block RAMs' slow outputs.
        self.depths = [1 << self._bank_bits] * (self._banks - 1) + [
            1 << ((depth - 1) % (1 << self._bank_bits)).bit_length()
        ]
        self._slice_bits = slice_bits or self._bank_bits
        #: The depth of each RAM, bank by bank.
        self.slices = [[min(each, 1 << self._slice_bits)] * max(1, each >> self._slice_bits) for each in self.depths]
        self.latency = Ram.LATENCY + (self._banks if self._banks > 1 else 0)

    def _bank(self, m: Module, name: str, depths: list[int], write: tuple[Value, Value, Value], read: Value) -> Value:
        """One bank's word, `Ram.LATENCY` cycles after `read`. The addresses are within the bank."""
        (address, value, enable), low, words = write, self._slice_bits, []
        high = low + (len(depths) - 1).bit_length()
        for number, depth in enumerate(depths):
            own_name = f"{name}_slice_{number}" if len(depths) > 1 else name
            ram = Ram(m, own_name, self._bits, depth)
            ram.write(address[:low], value, enable & (address[low:high] == number) if len(depths) > 1 else enable)
            words.append(ram.read(read[:low], name=f"{own_name}_word"))
        return pick(words, delay(m, read[low:high], Ram.LATENCY, name=f"{name}_slice") if len(depths) > 1 else 0)

    def connect(self, m: Module, name: str, write: tuple[Value, Value, Value], read_address: Value) -> Value:
        """Build it for `write` = (address, value, enable), and return the word read, `latency` cycles later."""
        addresses = Taps(m, write[0], name=f"{name}_write_address")
        values = Taps(m, write[1], name=f"{name}_write_value")
        enables = Taps(m, write[2], reset=True, name=f"{name}_write")
        reads = Taps(m, read_address, name=f"{name}_read_address")
        low, word = self._bank_bits, None
        for bank, depths in enumerate(self.slices):
            own_write = addresses[bank][:low], values[bank], enables[bank] & (addresses[bank][low:] == bank)
            own = self._bank(m, f"{name}_{bank}", depths, own_write, reads[bank][:low])
            if word is not None:
                own = Mux(delay(m, reads[bank][low:] == bank, Ram.LATENCY, name=f"{name}_{bank}_chosen"), own, word)
            word = register(m, own, name=f"{name}_{bank}_chain") if self._banks > 1 else own
        return word
