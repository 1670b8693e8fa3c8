"""The ports and the registers as Markdown tables."""

from collections.abc import Iterable, Sequence

from amaranth.lib.wiring import In, Signature

from ...hdl.bus.registers import Register


def _table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _bits(offset: int, bits: int) -> str:
    return f"{offset + bits - 1}:{offset}" if bits > 1 else str(offset)


def register_table(registers: Iterable[Register]) -> str:
    """Offsets count bytes."""

    def rows(register: Register) -> Iterable[tuple[str, ...]]:
        name = register.name if register.count is None else f"{register.name}[{register.count}]"
        reset = f"0x{register.reset:08X}" if "r" in register.access else ""
        yield f"0x{4 * register.address:03X}", name, _bits(0, register.bits), register.access, register.doc, reset
        for field in register.fields:
            yield "", f".{field.name}", _bits(field.offset, field.bits), "", field.doc, ""

    heading = ("offset", "name", "bits", "access", "meaning", "after reset")
    return _table(heading, (row for each in registers for row in rows(each)))


def port_table(signature: Signature) -> str:
    ports = signature.members.items()
    rows = ((f"`{name}`", "in" if member.flow == In else "out", member.shape) for name, member in ports)
    return _table(("port", "direction", "bits"), rows)
