"""The format of the table `targets`, which holds what a bank looks for.

Word 0 is the number of targets. Each is then a `HEADER`, the low 32 bits of its offset, and its value for each band in
two's complement. `golden.bank.filters.Slot` says what those mean. A fixed filter comes twice, once with each `half`.
"""

from ...describe.controls import Field, Register
from ...describe.settings import Settings
from ...describe.targets import CLASS_BITS
from ...golden.bank.filters import EXPONENT_BITS, TOTAL_BITS, Role, slots

HEADER = (
    Field("slot", 0, CLASS_BITS, "the target's class, counted from 0"),
    Field("role", 5, 2, ", ".join(f"{each.value}: {each.name.lower()}" for each in list(Role)[1:])),
    Field("half", 7, 1, "which of the two copies of a fixed filter this is"),
    Field(
        "exponent", 8, EXPONENT_BITS, "signed: the power of two by which a gas's k is scaled, or of a filter's output"
    ),
    Field("shift", 17, 5, "the places by which a fixed filter's sum is shifted down"),
    Field("offset_top", 22, TOTAL_BITS - 32, "the highest bits of a fixed filter's offset"),
)


def table_words(settings: Settings) -> list[int]:
    header, words = Register("HEADER", 0, "w", "", fields=HEADER), [len(settings.targets)]
    for number, slot in enumerate(slots(settings)):
        for half in range(1 + (slot.role == Role.FILTER)):
            values = number, slot.role, half, slot.exponent, slot.shift, slot.offset >> 32
            fields = {each.name: value % (1 << each.bits) for each, value in zip(HEADER, values, strict=True)}
            words += [header.pack(**fields), *(value % (1 << 32) for value in (slot.offset, *slot.values))]
    return words
