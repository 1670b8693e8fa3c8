"""The one description of a detector, from which the models, the gateware and the register values all come.

It imports nothing heavy, so the command line can use it early.
"""

import math
from dataclasses import dataclass, field, replace

from .backgrounds import Background
from .conditioning import Conditioning
from .errors import require, require_choice

STATISTICS = ("covariance", "correlation")
MEASURES = ("anomaly", "cem", "ace")
FUSIONS = ("max", "vote", "product")
DATAPATHS = ("woodbury", "cholesky")
INTERLEAVES = ("bip", "bil")
FRONT_ENDS = ("plain", "camera")

#: Detectors that run in software only, each with the nearest one that has gateware.
NEAREST_GATEWARE = {"global": "causal", "kernel": "local", "sdbp": "crd"}
#: Detectors whose background is one inverse matrix, and can therefore score for a target.
TARGET_DETECTORS = ("global", "causal", "causal-array", "causal-matrix", "local")

MAX_GATEWARE_BANDS = 224
MAX_FACTORED_BANDS = 64
MAX_FACTORING_LANES = 32
MAX_INPUT_BANDS = 1024
MAX_BACKGROUNDS = 16
MAX_WIDTH = 16384
#: Below the first, the recent scores hold too few alarms to follow.
LEAST_ALARM_RATE, MOST_ALARM_RATE = 1e-4, 0.9


@dataclass(frozen=True)
class Words:
    """Word lengths in bits. Every other format follows from these three (see `formats.py`)."""

    sample: int = 16
    inverse: int = 52
    gain: int = 35

    def __post_init__(self) -> None:
        for name, low, high in (("sample", 4, 16), ("inverse", 24, 52), ("gain", 12, 35)):
            bits = getattr(self, name)
            require(low <= bits <= high, f"{name} word of {bits} bits: use {low} to {high}")
        least = self.sample + 12
        require(self.inverse >= least, f"{self.sample}-bit samples need an inverse word of {least} bits or more")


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

    # Run-time settings of the core: changing them needs no rebuild.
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
    #: Whether each fused score is multiplied by the square root of the largest in its 3 × 3 neighbourhood.
    peak: bool = False

    # The way out. Each run-time setting brings its hardware with it.
    #: The share of the scores that should be detections, with `threshold` as a floor. 0 leaves `threshold` alone.
    alarm_rate: float = 0.0
    with_alarm_rate: bool = False
    #: Whether a frame leaves as a record for each detected peak, in place of every score.
    records: bool = False
    with_records: bool = False

    # The way in.
    #: How a line arrives: pixel by pixel, or band by band. It never changes a result.
    interleave: str = "bip"
    #: "camera" adds the hardware for `conditioning`, for frames with no marks, and for a source that cannot wait.
    front_end: str = "plain"
    #: A run-time setting. The loading and the target are in the units of the samples that it gives.
    conditioning: Conditioning = field(default_factory=Conditioning)

    def __post_init__(self) -> None:
        if not self.input_bands:
            object.__setattr__(self, "input_bands", self.bands)
        require(len(self.backgrounds) > 0, "no background: give --detector")
        require(
            1 <= self.bands <= self.input_bands,
            f"cannot average {self.input_bands} bands to {self.bands}: give --bands from 1 to {self.input_bands}",
        )
        require_choice("fusion", self.fuse, FUSIONS)
        require_choice("datapath", self.datapath, DATAPATHS)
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
        require(not any(map(math.isnan, (self.threshold, *self.vote_thresholds))), "a threshold is NaN: give a number")
        require(
            len(self.vote_thresholds) in (0, len(self.backgrounds)),
            f"{len(self.vote_thresholds)} vote thresholds for {len(self.backgrounds)} backgrounds: give one for each",
        )
        if self.measure != "anomaly":
            require(self.target is not None, f"{self.measure} needs a spectrum: give --target")
            for background in self.backgrounds:
                require(
                    background.detector in TARGET_DETECTORS,
                    f"{background.detector} cannot score for a target: use one of {', '.join(TARGET_DETECTORS)}",
                )
        if self.target is not None:
            require(
                len(self.target) == self.bands,
                f"the target has {len(self.target)} bands and the detector {self.bands}: resample it to the cube's",
            )

    @property
    def covariance(self) -> bool:
        return self.statistics == "covariance"

    @property
    def floor(self) -> float:
        """No score up to this is a detection. An alarm rate with no threshold rules out only what means "nothing"."""
        if self.alarm_rate and self.threshold == math.inf:
            return -math.inf if self.measure == "cem" else 0.0
        return self.threshold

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
        return self.with_targets and all(each.detector in TARGET_DETECTORS for each in self.backgrounds)

    @property
    def most_lanes(self) -> int:
        """Woodbury's lanes share the rows of one matrix. Cholesky's each take a matrix of their own."""
        return self.bands + 1 if self.datapath == "woodbury" else MAX_FACTORING_LANES

    def factors(self, background: Background) -> bool:
        """Whether the Cholesky datapath scores `background`."""
        return self.datapath == "cholesky" and not background.follows_stream

    def cuts(self, background: Background) -> bool:
        """Whether `background` is a centred window that loses its rows beyond the frame."""
        return background.is_centred and 0 < self.cut_windows <= background.outer

    def built(self) -> "Settings":
        """These settings with the run-time ones at their defaults: equal results mean identical gateware."""
        return replace(
            self,
            statistics="covariance",
            measure="anomaly",
            target=None,
            loading=Settings.loading,
            threshold=math.inf,
            vote_thresholds=(),
            signed=False,
            conditioning=Conditioning(),
            lanes=min(self.lanes, self.most_lanes),
            with_targets=self.scores_targets,
            alarm_rate=0.0,
            with_alarm_rate=self.with_alarm_rate or self.alarm_rate > 0,
            records=False,
            with_records=self.with_records or self.records,
        )

    def require_gateware(self) -> None:
        """Refuse what no core can be built for."""
        for background in self.backgrounds:
            require(
                background.detector not in NEAREST_GATEWARE,
                f"{background.detector} has no gateware: the nearest detector that has is "
                f"{NEAREST_GATEWARE.get(background.detector)}",
            )
            limit = 65535 if background.detector == "causal-array" else 63
            require(background.outer <= limit, f"{background} is too large for the core: use a window up to {limit}")
            require(
                not (background.sums_windows and self.factors(background)),
                f"{background.detector} has no Cholesky form: use --datapath woodbury",
            )
            require(
                self.factors(background) or not self.cuts(background),
                f"the Woodbury datapath cannot cut {background}: use --datapath cholesky, or --cut-windows 0",
            )
        if self.datapath == "cholesky":
            require(
                any(map(self.factors, self.backgrounds)),
                "the Cholesky datapath is for local, crd and causal-matrix: add one, or use --datapath woodbury",
            )
            require(
                self.bands <= MAX_FACTORED_BANDS,
                f"the Cholesky datapath takes up to {MAX_FACTORED_BANDS} bands, not {self.bands}: "
                "average them down with --bands",
            )
        require(
            self.bands <= MAX_GATEWARE_BANDS,
            f"the core takes up to {MAX_GATEWARE_BANDS} bands, not {self.bands}: average them down with --bands",
        )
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
