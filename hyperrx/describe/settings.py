"""The public way to write a detector, and how it lowers to what is scored, built and written to registers."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from .backgrounds import Background
from .bank import NO_BANK, bank_room, beside_fields, require_bank_gateware
from .conditioning import Conditioning
from .controls import Controls
from .detector import BankSizes, Branch, Build, Detector, Output
from .errors import require, require_choice
from .identity import build_id
from .kinds import DATAPATHS, WINDOW_DATAPATHS, names
from .learning import MOST_LEARN_EVERY
from .sizes import SMALL_THRESHOLD
from .stages import COUNT_BITS, STAGES, Gives, Stage
from .targets import ABSORPTION, FILTER, Target, is_plain, require_distinct
from .words import Words

STATISTICS = ("covariance", "correlation")
MEASURES = ("anomaly", "cem", "ace")
FUSIONS = ("max", "vote", "product", "sizes")
INTERLEAVES = ("bip", "bil")
FRONT_ENDS = ("plain", "camera")

MAX_INPUT_BANDS = 1024
MAX_BACKGROUNDS = 16
MAX_WIDTH = 16384
MAX_PROBES = 16
#: Probes answer a target too, and so cap its score near the root of the bands. With fewer bands, noise reaches that.
BANDS_FOR_PROBES = 64
#: Below the first, the recent scores hold too few alarms to follow.
LEAST_ALARM_RATE, MOST_ALARM_RATE = 1e-4, 0.9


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
        require(len(self.backgrounds) > 0, "no background: give --detector")
        require(
            1 <= self.bands <= self.input_bands,
            f"cannot average {self.input_bands} bands to {self.bands}: give --bands from 1 to {self.input_bands}",
        )
        require_choice("fusion", self.fuse, FUSIONS)
        require_choice("datapath", self.datapath, WINDOW_DATAPATHS)
        require_choice("interleave", self.interleave, INTERLEAVES)
        require_choice("front end", self.front_end, FRONT_ENDS)
        require_choice("statistics", self.statistics, STATISTICS)
        require_choice("measure", self.measure, MEASURES)
        require(
            math.isfinite(self.loading) and self.loading >= 0, f"loading {self.loading}: give a variance, 0 or more"
        )
        require(
            self.memory == 0 or (self.memory >= 128 and self.memory.bit_count() == 1),
            f"memory {self.memory}: use a power of two from 128 up, or 0 never to forget",
        )
        require(self.cut_windows >= 0, f"--cut-windows {self.cut_windows}: give a window's side, or 0 to cut none")
        require(
            self.alarm_rate == 0 or LEAST_ALARM_RATE <= self.alarm_rate <= MOST_ALARM_RATE,
            f"--alarm-rate {self.alarm_rate}: give a share from {LEAST_ALARM_RATE} to {MOST_ALARM_RATE}, "
            "and --threshold as a floor for fewer alarms",
        )
        require(self.lanes >= 1, f"{self.lanes} lanes: use 1 or more")
        thresholds = (
            self.threshold,
            self.object_threshold,
            self.large_threshold,
            self.grow_threshold,
            *self.vote_thresholds,
        )
        require(not any(map(math.isnan, thresholds)), "a threshold is NaN: give a number")
        most = (1 << COUNT_BITS) - 1
        require(1 <= self.least_size <= most, f"--least-size {self.least_size}: give 1 to {most} pixels")
        require(0 <= self.heartbeat <= most, f"--heartbeat {self.heartbeat}: give 1 to {most} lines, or 0 for none")
        require(not (self.records and self.objects), "a core sends peaks or objects: drop --detections-only")
        require(
            len(self.vote_thresholds) in (0, len(self.backgrounds)),
            f"{len(self.vote_thresholds)} vote thresholds for {len(self.backgrounds)} backgrounds: give one for each",
        )
        require(
            1 <= self.learn_every <= MOST_LEARN_EVERY, f"--learn-every {self.learn_every}: give 1 to {MOST_LEARN_EVERY}"
        )
        require(0 <= self.probes <= MAX_PROBES, f"--probes {self.probes}: give 0 to {MAX_PROBES}")
        require(self.keep or not self.hold, "--hold needs a background to hold: give --train")
        require(
            not self.keep or any(each.grows or each.is_bank for each in self.backgrounds),
            "--train and --hold are for causal and bank: give one as --detector",
        )
        if self.finds_objects:
            self._require_sizes()
        if self.name_objects:
            require(self.finds_objects, "--name-objects is for --fuse sizes: use --preset dual")
            require(self.name_threshold > 0, f"--name-threshold {self.name_threshold}: give a score above 0")
            self.bank_alone()
        elif self.targets:
            self._require_targets()
        elif self.measure != "anomaly":
            require(self.target is not None, f"{self.measure} needs a spectrum: give --target")
            for background in self.backgrounds:
                background.require_targets()
        if self.target is not None:
            require(
                len(self.target) == self.bands,
                f"the target has {len(self.target)} bands and the detector {self.bands}: resample it to the cube's",
            )

    def _require_sizes(self) -> None:
        require(
            any(each.is_beside for each in self.backgrounds),
            "--fuse sizes needs a background beside the pixel: add --detector beside, or use --preset scout",
        )
        for each in self.backgrounds:
            require(not each.scores_residual, f"--fuse sizes takes scores with no units: use local for {each.detector}")
        require(self.measure == "anomaly", "--fuse sizes finds anomalies, not targets: give a --detector, or no target")
        require(not self.peak, "--fuse sizes has a peak term of its own: drop --peak")

    @property
    def finds_objects(self) -> bool:
        """Whether its scores are strengths. It then has thresholds of its own, and marks whole objects."""
        return self.fuse == "sizes"

    def _require_targets(self) -> None:
        kinds = [each.kind for each in self.targets]
        for background in self.backgrounds:
            background.require_targets(kinds)
        require(
            self.names_targets, "these targets need one background, and no vote: give one --detector that names them"
        )
        require(self.target is None and self.measure != "anomaly", "targets take measure cem or ace, and no `target`")
        for each in self.targets:
            require(
                len(each.values) == self.bands,
                f"{each} has {len(each.values)} bands and the detector {self.bands}: resample it to the cube's",
            )
        require_distinct(self.targets)
        require(
            self.covariance or ABSORPTION not in kinds,
            "an absorption acts on the background's mean, which correlation leaves out: use --statistics covariance",
        )
        require(self.measure != "ace" or FILTER not in kinds, "a filter has no ACE: drop --ace, or --filter")
        if self.has_bank:
            require(self.measure != "ace", "the bank's probes do the work of ACE: drop --ace, or use --detector global")
            require(self.loading > 0, "the bank starts from a few pixels, and needs a --loading above 0")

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
        for background in self.backgrounds:
            name, datapath = background.detector, self.datapath_of(background)
            require(
                bool(datapath), f"{name} has no gateware: the nearest detector that has is {background.kind.nearest}"
            )
            limit, title, able = 65535 if background.is_array else 63, datapath.title(), DATAPATHS[datapath]
            require(background.outer <= limit, f"{background} is too large for the core: use a window up to {limit}")
            require(
                datapath == self.datapath or background.follows_stream or background.is_bank,
                f"{name} has no {self.datapath.title()} form: use --datapath {datapath}",
            )
            require(
                able.cuts or not background.is_cut(self.cut_windows),
                f"the {title} datapath cannot cut {background}: use --datapath cholesky, or --cut-windows 0",
            )
            require(
                self.bands <= able.most_bands,
                f"the {title} datapath takes up to {able.most_bands} bands, not {self.bands}: "
                "average them down with --bands",
            )
        require(
            self.datapath in map(self.datapath_of, self.backgrounds) or (self.has_bank and self.datapath == "woodbury"),
            f"the {self.datapath.title()} datapath is for {names(lambda kind: self.datapath in kind.datapaths)}: "
            f"add one, or use --datapath {datapath}",
        )
        if self.with_bank:
            require_bank_gateware(self)
        require(
            self.input_bands <= MAX_INPUT_BANDS,
            f"the core averages up to {MAX_INPUT_BANDS} input bands, not {self.input_bands}: select fewer",
        )
        require(
            len(self.backgrounds) <= MAX_BACKGROUNDS,
            f"the core fuses up to {MAX_BACKGROUNDS} backgrounds, not {len(self.backgrounds)}: use fewer windows",
        )
        require(1 <= self.max_width <= MAX_WIDTH, f"lines of {self.max_width} pixels: the core takes 1 to {MAX_WIDTH}")
        require(0 < self.memory <= 1 << 20, "fixed point must forget: give --memory a power of two up to 1048576")
        require(
            self.measure == "anomaly" or self.with_targets,
            "this core is built without target detection: build it with targets, or drop --target",
        )
        if self.conditioning != Conditioning():
            require(self.has_camera, "a plain front end cannot shift, select, mend or screen: use --front-end camera")
            self.conditioning.require_core(self.input_bands, self.bands, self.max_width, self.words.sample, self.signed)


def built_settings(stored: Mapping[str, Any]) -> Settings:
    """The inverse of `built_fields`. A field that is missing takes its default; an unknown one is a TypeError."""
    values = dict(stored)
    values |= {name: tuple(value) for name, value in stored.items() if isinstance(value, list)}
    values["backgrounds"] = tuple(Background(**each) for each in stored["backgrounds"])
    values["words"] = Words(**stored["words"])
    return Settings(**values).built()
