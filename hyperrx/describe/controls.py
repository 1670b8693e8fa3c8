"""The settings that a host writes to a core's registers, and how a register is described."""

import math
import struct
from collections.abc import Callable
from dataclasses import dataclass, field

from .conditioning import Conditioning
from .targets import Target


@dataclass(frozen=True)
class Controls:
    """What can change from frame to frame with no rebuild, in the units of the samples that a detector is given."""

    statistics: str = "covariance"
    measure: str = "anomaly"
    #: The target spectrum, after band averaging.
    target: tuple[float, ...] | None = None
    #: Variance added to the diagonal of the background matrix.
    loading: float = 4096.0
    #: A score above this sets the detection bit.
    threshold: float = math.inf
    #: With `vote`: one threshold for each background. The score is the number of backgrounds above theirs.
    vote_thresholds: tuple[float, ...] = ()
    signed: bool = False
    #: The share of the scores that should be detections, with `threshold` as a floor. 0 leaves `threshold` alone.
    alarm_rate: float = 0.0
    #: Whether a frame leaves as a record for each detected peak, in place of every score.
    records: bool = False
    #: The loading and the target are in the units of the samples that this gives.
    conditioning: Conditioning = field(default_factory=Conditioning)
    #: In place of `target`, for a detector that takes several. A pixel's class counts them. They follow band averaging.
    targets: tuple[Target, ...] = ()
    #: Whether an absorption's amount is divided by the pixel's brightness, xᵀμ / μᵀμ.
    albedo: bool = False
    #: The bank learns one pixel in this many.
    learn_every: int = 4
    #: Whether `causal` and the bank start a frame with what they learnt before it, and whether they learn no more.
    keep: bool = False
    hold: bool = False
    #: Whether a frame leaves as a record for each object: detected pixels that touch.
    objects: bool = False
    #: An object is sent if it has this many pixels, and its strongest scores above `object_threshold`.
    least_size: int = 1
    object_threshold: float = -math.inf
    #: Lines from one heartbeat to the next, among the records of objects. 0 sends none.
    heartbeat: int = 64
    #: With "sizes", `threshold` starts a small object. The first of these starts a large one, and the second is what a
    #: pixel needs to join an object that it touches.
    large_threshold: float = 4.0
    grow_threshold: float = 1.5
    #: Whether a core with a bank sends each target's amount after each score.
    layers: bool = False
    #: With `name_objects`: a pixel is named where the bank's score is above this.
    name_threshold: float = 5.0


@dataclass(frozen=True)
class Field:
    name: str
    offset: int
    bits: int
    doc: str


@dataclass(frozen=True)
class Register:
    """`address` counts 32-bit words. `access` is "r", "w" or "rw". `count` is None unless this is an array."""

    name: str
    address: int
    access: str
    doc: str
    bits: int = 32
    reset: int = 0
    fields: tuple[Field, ...] = ()
    count: int | None = None
    #: Bits after the point, or None for an IEEE 754 single.
    fraction: int | None = 0
    #: The table that a write goes to, if any.
    table: str = ""
    #: For a stage's register: what the host writes to it.
    word: Callable[[Controls], int] | None = None

    def pack(self, **values: int) -> int:
        """The word that holds these field values."""
        offsets = {field.name: field.offset for field in self.fields}
        return sum(int(value) << offsets[name] for name, value in values.items())


def float_word(value: float) -> int:
    """The bits of the IEEE 754 single nearest to `value`."""
    in_range = value if abs(value) < 2.0**128 - 2.0**103 else value * float("inf")
    return int.from_bytes(struct.pack("<f", in_range), "little")
