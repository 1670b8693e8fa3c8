"""The stages that can follow fusion, in their order.

The float engine, the bit-exact model and the gateware each have a `tail.py`, with their own code for each stage.
"""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto

from .controls import Controls, Field, Register, float_word

#: The ALARM_INTERVAL register: pixels for each alarm.
INTERVAL_BITS, INTERVAL_FRACTION = 22, 8
#: Where the alarm rate's threshold starts: above any usual score, and only 256 bins, and so pixels, above 1.
ALARM_START = 2.0**64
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
#: Sets the threshold from the recent scores.
ALARM_RATE = Stage(
    "alarm_rate", Gives.DETECTIONS, "alarm_rate", "alarm_rate", "with_alarm_rate", registers=_ALARM_REGISTERS
)
#: Makes a record of each detection that leads its 3 × 3.
SHORTLIST = Stage(
    "shortlist", Gives.PACKETS, "records", "detections_only", "with_records", lines=1, registers=(_OUTPUT,)
)
#: Joins the detections that touch, and makes a record of each such object. A core has this or the shortlist.
OBJECTS = Stage(
    "objects", Gives.PACKETS, "objects", "objects_only", "with_objects", lines=1, registers=_OBJECT_REGISTERS
)

STAGES = (PEAK, ALARM_RATE, SHORTLIST, OBJECTS)
