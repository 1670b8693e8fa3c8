"""The public way to write a detector, and how it lowers to what is scored, built and written to registers."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from .backgrounds import Background
from .bank import NO_BANK, bank_room, beside_fields
from .conditioning import Conditioning
from .controls import Controls
from .detector import BankSizes, Branch, Build, Detector, Output
from .errors import require
from .identity import build_id
from .kinds import DATAPATHS
from .rules import require_buildable, require_sound
from .sizes import SMALL_THRESHOLD
from .stages import STAGES, Gives, Stage
from .targets import Target, is_plain
from .words import Words

#: Probes answer a target too, and so cap its score near the root of the bands. With fewer bands, noise reaches that.
BANDS_FOR_PROBES = 64


@dataclass(frozen=True)
class Settings:
    """A detector, in the units of the samples that it is given."""

    backgrounds: tuple[Background, ...]
    #: Bands that the detector works on, and bands that arrive (0: the same). Adjacent bands are averaged between them.
    bands: int
    input_bands: int = 0
    fuse: str = "max"
    #: `causal` halves the weight of all it has seen whenever that weight reaches this many pixels. 0 never forgets.
    memory: int = 16384

    # These and the later fields that `Controls` also has are run-time settings. It says what they mean.
    statistics: str = Controls.statistics
    measure: str = Controls.measure
    target: tuple[float, ...] | None = Controls.target
    loading: float = Controls.loading
    threshold: float = Controls.threshold
    vote_thresholds: tuple[float, ...] = Controls.vote_thresholds
    signed: bool = Controls.signed

    # The build.
    words: Words = field(default_factory=Words)
    lanes: int = 1
    #: The longest line, in pixels.
    max_width: int = 256
    #: Whether the core includes the hardware for CEM and ACE, where its backgrounds allow them.
    with_targets: bool = True
    #: Operand width of the FPGA's multiplier tiles. It shapes the pipeline and never changes a result.
    tile: int = 18
    #: What scores the square windows. The backgrounds that follow the stream are always Woodbury's.
    datapath: str = "woodbury"
    #: Centred windows of this side or more are cut at a frame's top and bottom, and do not shift there. 0: none is.
    cut_windows: int = 0

    # The `STAGES`. Each `with_` builds one into a core that does not use it yet.
    peak: bool = False
    alarm_rate: float = Controls.alarm_rate
    with_alarm_rate: bool = False
    records: bool = Controls.records
    with_records: bool = False

    # The way in.
    #: How a line arrives: pixel by pixel, or band by band. It never changes a result.
    interleave: str = "bip"
    #: "camera" adds the hardware for `conditioning`, for frames with no marks, and for a source that cannot wait.
    front_end: str = "plain"
    conditioning: Conditioning = field(default_factory=Conditioning)

    targets: tuple[Target, ...] = Controls.targets
    albedo: bool = Controls.albedo
    learn_every: int = Controls.learn_every
    #: Filters with which the bank measures how far a pixel lies from what it has learnt.
    probes: int = 8
    keep: bool = Controls.keep
    hold: bool = Controls.hold
    layers: bool = Controls.layers
    #: What a core has room for, beyond what the run-time settings above need: `keep` and `hold`, `layers`, so many
    #: targets, and one pixel in so many of its longest line. `only_filters` leaves out all that learns.
    with_keep: bool = False
    with_layers: bool = False
    most_targets: int = 0
    least_learn_every: int = 0
    only_filters: bool = False

    objects: bool = Controls.objects
    with_objects: bool = False
    least_size: int = Controls.least_size
    object_threshold: float = Controls.object_threshold
    heartbeat: int = Controls.heartbeat
    large_threshold: float = Controls.large_threshold
    grow_threshold: float = Controls.grow_threshold
    #: Whether "sizes" has a bank beside it. That takes the `targets`, and they have a value for each input band.
    name_objects: bool = False
    name_threshold: float = Controls.name_threshold

    def __post_init__(self) -> None:
        if not self.input_bands:
            object.__setattr__(self, "input_bands", self.bands)
        require_sound(self)

    @property
    def finds_objects(self) -> bool:
        """Whether its scores are strengths. It then has thresholds of its own, and marks whole objects."""
        return self.fuse == "sizes"

    @property
    def has_bank(self) -> bool:
        return any(each.is_bank for each in self.backgrounds)

    @property
    def with_bank(self) -> bool:
        """Whether a bank is its background, or stands beside it."""
        return self.has_bank or self.name_objects

    def bank_alone(self) -> "Settings":
        """That bank as a detector of its own, on the bands that it is given."""
        return replace(self, **beside_fields(self)) if self.name_objects else self

    def unnamed(self) -> "Settings":
        """Without a bank beside it, and on bands that have been averaged already."""
        return replace(self, name_objects=False, targets=(), input_bands=self.bands)

    @property
    def names_targets(self) -> bool:
        """Whether it takes `targets`, and gives each pixel a class and amounts."""
        return len(self.backgrounds) == 1 and self.backgrounds[0].kind.targets > 1 and self.fuse != "vote"

    def looking_for(self, targets: Sequence[Target], measure: str) -> "Settings":
        """With these as its `targets`, or as its one `target` if it takes no more."""
        if self.name_objects:
            require(measure != "ace", "the bank's probes do the work of ACE: drop --ace")
            return replace(self, targets=tuple(targets))
        if is_plain([each.kind for each in targets]) and not self.names_targets:
            return replace(self, measure=measure, target=targets[0].values, targets=())
        return replace(self, measure=measure, target=None, targets=tuple(targets))

    @property
    def measured(self) -> str:
        """What the score is. CEM's amounts do not compare between targets, so it gives way to the largest "sigma"."""
        kinds = [each.kind for each in self.targets]
        return "sigma" if self.measure == "cem" and kinds and (self.has_bank or not is_plain(kinds)) else self.measure

    @property
    def covariance(self) -> bool:
        return self.statistics == "covariance"

    @property
    def floor(self) -> float:
        """The THRESHOLD register. An alarm rate with no threshold rules out only what means "nothing"."""
        if self.finds_objects and self.threshold == math.inf:
            return SMALL_THRESHOLD
        if self.alarm_rate and self.threshold == math.inf:
            return -math.inf if self.measure == "cem" else 0.0
        return self.threshold

    @property
    def sends_packets(self) -> bool:
        """Whether a frame leaves as records, of peaks or of objects, in place of its scores."""
        return self.records or self.objects

    def with_scores(self) -> "Settings":
        """The same core, sending every score."""
        built = self.built()
        return replace(
            self, records=False, objects=False, with_records=built.with_records, with_objects=built.with_objects
        )

    @property
    def by_line(self) -> bool:
        return self.interleave == "bil"

    @property
    def has_camera(self) -> bool:
        return self.front_end == "camera"

    @property
    def shift(self) -> int:
        """Places by which the core shifts each sample up."""
        return self.words.sample - (self.conditioning.sensor_bits or self.words.sample)

    @property
    def scores_targets(self) -> bool:
        """Whether a core built from these settings can be switched to CEM and ACE."""
        able = all(each.kind.takes_target for each in self.backgrounds) and not self.finds_objects
        return self.with_targets and able and not self.has_bank

    @property
    def most_lanes(self) -> int:
        return DATAPATHS[self.datapath].most_lanes(self.bands)

    def datapath_of(self, background: Background) -> str:
        """The one that scores `background`: `datapath` if it can. Empty if none can."""
        able = background.kind.datapaths
        return self.datapath if self.datapath in able else next(iter(able), "")

    @property
    def detector(self) -> Detector:
        return self._lowered(lambda stage: getattr(self, stage.setting))

    @property
    def controls(self) -> Controls:
        return Controls(**{each.name: getattr(self, each.name) for each in fields(Controls)})

    @property
    def build(self) -> Build:
        built = self.built()
        bank = BankSizes(built.most_targets, built.probes, built.least_learn_every, built.with_layers)
        return Build(
            **vars(self._lowered(lambda stage: getattr(built, stage.spare or stage.setting))),
            **{name: getattr(built, name) for name in ("words", "lanes", "max_width", "scores_targets", "tile")},
            by_line=self.by_line,
            has_camera=self.has_camera,
            checksum=build_id(built),
            keeps=built.with_keep,
            bank=bank if self.with_bank else None,
        )

    def _lowered(self, has: Callable[[Stage], object]) -> Detector:
        chosen = [self.datapath_of(each) for each in self.backgrounds]
        stages = [each for each in STAGES if has(each) and each.for_objects in (None, self.finds_objects)]
        branches = (
            tuple(
                Branch(name, self.bands, tuple(number for number, each in enumerate(chosen) if each == name))
                for name in (*DATAPATHS, "")
                if name in chosen
            )
            + (Branch("bank", self.input_bands, ()),) * self.name_objects
        )
        tail = tuple(each for each in stages if each.gives != Gives.PACKETS)
        outputs = (
            Output("scores", tuple(range(len(chosen))), tail, self.fuse),
            *(Output(each.setting, "scores", (each,)) for each in stages if each not in tail),
        )
        scored = self.input_bands, self.bands, self.backgrounds, self.memory, self.cut_windows, branches, outputs
        return Detector(*scored, classes=bank_room(self)["most_targets"] if self.with_bank else 0)

    def built(self) -> "Settings":
        """The `build`, written as settings: the run-time ones are at their defaults."""
        spares: dict[str, Any] = {
            each.spare: getattr(self, each.spare) or bool(getattr(self, each.setting)) for each in STAGES if each.spare
        }
        # One port carries one kind of record: that which is in use, or else objects.
        spares["with_objects"] &= not self.records
        spares["with_records"] &= not spares["with_objects"]
        spares |= {"with_keep": self.with_keep or self.keep, "lanes": min(self.lanes, self.most_lanes)}
        spares |= {} if self.has_bank else {"with_targets": self.scores_targets}
        spares |= bank_room(self) if self.with_bank else NO_BANK
        return replace(self, **vars(Controls()), **spares)

    def while_training(self) -> "Settings":
        """For the frame from which the same core learns the background that this one keeps. Its scores are dropped."""
        plain: dict[str, Any] = dict.fromkeys(("keep", "hold", "layers"), False)
        return replace(self.built(), **vars(self.with_scores().controls) | plain)

    def require_gateware(self) -> None:
        """Refuse what no core can be built for."""
        require_buildable(self)


def built_settings(stored: Mapping[str, Any]) -> Settings:
    """The inverse of `built_fields`. A field that is missing takes its default; an unknown one is a TypeError."""
    values = dict(stored)
    values |= {name: tuple(value) for name, value in stored.items() if isinstance(value, list)}
    values["backgrounds"] = tuple(Background(**each) for each in stored["backgrounds"])
    values["words"] = Words(**stored["words"])
    return Settings(**values).built()
