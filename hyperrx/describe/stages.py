"""The stages that can follow fusion, in their order.

The float engine, the bit-exact model and the gateware each have a `tail.py`, with their own code for each stage.
"""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto

from .controls import Controls, Field, Register, float_word
from .sizes import SQUARE

#: The ALARM_INTERVAL register: pixels for each alarm.
INTERVAL_BITS, INTERVAL_FRACTION = 22, 8
#: Where the alarm rate's threshold starts: above any usual score, and only 256 bins, and so pixels, above 1.
ALARM_START = 2.0**64
#: Where the threshold starts if the rate counts objects, and the least to which it falls while none comes.
OBJECT_START, LEAST_OBJECT_LEVEL = 5.0, 3.0
#: The LEAST_SIZE and HEARTBEAT registers.
COUNT_BITS = 16


class Gives(Enum):
    """What a stage makes of a stream of scores."""

    SCORES = auto()  #: new scores, to which the threshold is applied afresh
    DETECTIONS = auto()  #: the same scores, with other detections
    PACKETS = auto()  #: bytes. The stage then begins an output of its own, named after its `setting`


@dataclass(frozen=True, eq=False, repr=False)
class Stage:
    name: str
    gives: Gives
    #: The field of `Settings` that puts it to use, and the option that fills that field.
    setting: str
    option: str
    #: If `setting` is one of the `Controls`: the field that builds the stage into a core that does not use it yet.
    spare: str = ""
    #: Lines above and below a pixel that it looks at.
    lines: int = 0
    #: Scores that are k times as large come out k ** `power` times as large.
    power: float = 1
    registers: tuple[Register, ...] = ()
    #: Whether it is only for a detector that `Settings.finds_objects`, or only for the others. None if it is for all.
    for_objects: bool | None = None

    def __repr__(self) -> str:
        return self.name


def alarm_interval(controls: Controls) -> int:
    """The ALARM_INTERVAL register's value."""
    return round((1 << INTERVAL_FRACTION) / controls.alarm_rate) if controls.alarm_rate else 0


_INTERVAL = (
    f"Pixels for each alarm, with {INTERVAL_FRACTION} fraction bits; 0 leaves THRESHOLD alone to decide. "
    "A write forgets the scores so far"
)
_LEVEL = "The core's own threshold, an IEEE 754 single. A detection is above both this and THRESHOLD"
_ALARM_REGISTERS = (
    Register("ALARM_INTERVAL", 11, "rw", _INTERVAL, INTERVAL_BITS, fraction=INTERVAL_FRACTION, word=alarm_interval),
    Register("ALARM_LEVEL", 12, "r", _LEVEL, reset=float_word(ALARM_START), fraction=None),
)
_OBJECT_RATE_REGISTERS = (
    replace(_ALARM_REGISTERS[0], doc=_INTERVAL.replace("each alarm", "each object")),
    replace(
        _ALARM_REGISTERS[1],
        reset=float_word(OBJECT_START),
        doc="The strength that an object needs to start, an IEEE 754 single",
    ),
)
_STRENGTH_REGISTERS = (
    Register(
        "LARGE_THRESHOLD",
        14,
        "rw",
        "A large object starts above this IEEE 754 single, as a small one does above THRESHOLD. Infinity leaves it out",
        reset=float_word(Controls.large_threshold),
        fraction=None,
        word=lambda each: float_word(each.large_threshold),
    ),
    Register(
        "GROW_THRESHOLD",
        15,
        "rw",
        "A pixel above this IEEE 754 single joins an object that it touches",
        reset=float_word(Controls.grow_threshold),
        fraction=None,
        word=lambda each: float_word(each.grow_threshold),
    ),
)
_NAME_THRESHOLD = Register(
    "NAME_THRESHOLD",
    27,
    "rw",
    "A pixel is named, and belongs to an object, where the bank's score is above this IEEE 754 single",
    reset=float_word(Controls.name_threshold),
    fraction=None,
    word=lambda each: float_word(each.name_threshold),
)
_RECORDS = Field(
    "records", 0, 1, "0: every score; 1: a record for each detected peak or, in a core with objects, for each object"
)
_OUTPUT = Register("OUTPUT", 13, "rw", "What to send", 1, fields=(_RECORDS,), word=lambda each: int(each.records))
_OBJECT_REGISTERS = (
    replace(_OUTPUT, word=lambda each: int(each.objects)),
    Register(
        "LEAST_SIZE",
        44,
        "rw",
        "An object of fewer pixels is counted, and not sent",
        COUNT_BITS,
        Controls.least_size,
        word=lambda each: each.least_size,
    ),
    Register(
        "OBJECT_THRESHOLD",
        45,
        "rw",
        "Nor is one sent that has no score above this IEEE 754 single",
        reset=float_word(-math.inf),
        fraction=None,
        word=lambda each: float_word(each.object_threshold + 0.0),  # the core would take −0 for less than 0
    ),
    Register(
        "HEARTBEAT",
        46,
        "rw",
        "Lines from one heartbeat to the next; 0 for none",
        COUNT_BITS,
        Controls.heartbeat,
        word=lambda each: each.heartbeat,
    ),
)

#: Multiplies each score by the square root of the largest in its 3 × 3.
PEAK = Stage("peak", Gives.SCORES, "peak", "peak", lines=1, power=1.5)
#: Merges the two outputs of "sizes" into a strength, and marks the pixels of objects.
STRENGTH = Stage(
    "strength", Gives.SCORES, "fuse", "fuse", lines=SQUARE - 1, registers=_STRENGTH_REGISTERS, for_objects=True
)
#: Adds what a bank beside the detector finds, and gives those pixels a class.
NAMING = Stage("naming", Gives.SCORES, "name_objects", "name_objects", registers=(_NAME_THRESHOLD,), for_objects=True)
#: Sets the threshold from the recent scores.
ALARM_RATE = Stage(
    "alarm_rate",
    Gives.DETECTIONS,
    "alarm_rate",
    "alarm_rate",
    "with_alarm_rate",
    registers=_ALARM_REGISTERS,
    for_objects=False,
)
#: Sets it from the recent objects.
OBJECT_RATE = replace(ALARM_RATE, name="object_rate", registers=_OBJECT_RATE_REGISTERS, for_objects=True)
#: Makes a record of each detection that leads its 3 × 3.
SHORTLIST = Stage(
    "shortlist", Gives.PACKETS, "records", "detections_only", "with_records", lines=1, registers=(_OUTPUT,)
)
#: Joins the detections that touch, and makes a record of each such object. A core has this or the shortlist.
OBJECTS = Stage(
    "objects", Gives.PACKETS, "objects", "objects_only", "with_objects", lines=1, registers=_OBJECT_REGISTERS
)

STAGES = (PEAK, STRENGTH, NAMING, ALARM_RATE, OBJECT_RATE, SHORTLIST, OBJECTS)
