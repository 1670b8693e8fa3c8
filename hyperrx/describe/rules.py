"""What `Settings` must obey to mean anything, and what more they must to be built."""

import math
from typing import TYPE_CHECKING

from .bank import require_bank_gateware
from .conditioning import Conditioning
from .errors import require, require_choice
from .kinds import DATAPATHS, WINDOW_DATAPATHS, names
from .learning import MOST_LEARN_EVERY
from .stages import COUNT_BITS
from .targets import ABSORPTION, FILTER, require_distinct

if TYPE_CHECKING:
    from .settings import Settings

STATISTICS = ("covariance", "correlation")
MEASURES = ("anomaly", "cem", "ace")
FUSIONS = ("max", "vote", "product", "sizes")
INTERLEAVES = ("bip", "bil")
FRONT_ENDS = ("plain", "camera")

MAX_INPUT_BANDS = 1024
MAX_BACKGROUNDS = 16
MAX_WIDTH = 16384
MAX_PROBES = 16
#: Below the first, the recent scores hold too few alarms to follow.
LEAST_ALARM_RATE, MOST_ALARM_RATE = 1e-4, 0.9


def require_sound(settings: "Settings") -> None:
    """Refuse what no engine can score."""
    require(len(settings.backgrounds) > 0, "no background: give --detector")
    bands, most_bands = settings.bands, settings.input_bands
    require(
        1 <= bands <= most_bands, f"cannot average {most_bands} bands to {bands}: give --bands from 1 to {most_bands}"
    )
    require_choice("fusion", settings.fuse, FUSIONS)
    require_choice("datapath", settings.datapath, WINDOW_DATAPATHS)
    require_choice("interleave", settings.interleave, INTERLEAVES)
    require_choice("front end", settings.front_end, FRONT_ENDS)
    require_choice("statistics", settings.statistics, STATISTICS)
    require_choice("measure", settings.measure, MEASURES)
    require(
        math.isfinite(settings.loading) and settings.loading >= 0,
        f"loading {settings.loading}: give a variance, 0 or more",
    )
    require(
        settings.memory == 0 or (settings.memory >= 128 and settings.memory.bit_count() == 1),
        f"memory {settings.memory}: use a power of two from 128 up, or 0 never to forget",
    )
    require(settings.cut_windows >= 0, f"--cut-windows {settings.cut_windows}: give a window's side, or 0 to cut none")
    require(
        settings.alarm_rate == 0 or LEAST_ALARM_RATE <= settings.alarm_rate <= MOST_ALARM_RATE,
        f"--alarm-rate {settings.alarm_rate}: give a share from {LEAST_ALARM_RATE} to {MOST_ALARM_RATE}, "
        "and --threshold as a floor for fewer alarms",
    )
    require(settings.lanes >= 1, f"{settings.lanes} lanes: use 1 or more")
    thresholds = (
        settings.threshold,
        settings.object_threshold,
        settings.large_threshold,
        settings.grow_threshold,
        *settings.vote_thresholds,
    )
    require(not any(map(math.isnan, thresholds)), "a threshold is NaN: give a number")
    most = (1 << COUNT_BITS) - 1
    require(1 <= settings.least_size <= most, f"--least-size {settings.least_size}: give 1 to {most} pixels")
    require(0 <= settings.heartbeat <= most, f"--heartbeat {settings.heartbeat}: give 1 to {most} lines, or 0 for none")
    require(not (settings.records and settings.objects), "a core sends peaks or objects: drop --detections-only")
    votes, backgrounds = len(settings.vote_thresholds), len(settings.backgrounds)
    require(votes in (0, backgrounds), f"{votes} vote thresholds for {backgrounds} backgrounds: give one for each")
    require(
        1 <= settings.learn_every <= MOST_LEARN_EVERY,
        f"--learn-every {settings.learn_every}: give 1 to {MOST_LEARN_EVERY}",
    )
    require(0 <= settings.probes <= MAX_PROBES, f"--probes {settings.probes}: give 0 to {MAX_PROBES}")
    require(settings.keep or not settings.hold, "--hold needs a background to hold: give --train")
    require(
        not settings.keep or any(each.grows or each.is_bank for each in settings.backgrounds),
        "--train and --hold are for causal and bank: give one as --detector",
    )
    if settings.finds_objects:
        _require_sizes(settings)
    if settings.name_objects:
        require(settings.finds_objects, "--name-objects is for --fuse sizes: use --preset dual")
        require(settings.name_threshold > 0, f"--name-threshold {settings.name_threshold}: give a score above 0")
        settings.bank_alone()
    elif settings.targets:
        _require_targets(settings)
    elif settings.measure != "anomaly":
        require(settings.target is not None, f"{settings.measure} needs a spectrum: give --target")
        for background in settings.backgrounds:
            background.require_targets()
    if settings.target is not None:
        require(
            len(settings.target) == settings.bands,
            f"the target has {len(settings.target)} bands and the detector {settings.bands}: resample it to the cube's",
        )


def _require_sizes(settings: "Settings") -> None:
    require(
        any(each.is_beside for each in settings.backgrounds),
        "--fuse sizes needs a background beside the pixel: add --detector beside, or use --preset scout",
    )
    for each in settings.backgrounds:
        require(not each.scores_residual, f"--fuse sizes takes scores with no units: use local for {each.detector}")
    require(settings.measure == "anomaly", "--fuse sizes finds anomalies, not targets: give a --detector, or no target")
    require(not settings.peak, "--fuse sizes has a peak term of its own: drop --peak")


def _require_targets(settings: "Settings") -> None:
    kinds = [each.kind for each in settings.targets]
    for background in settings.backgrounds:
        background.require_targets(kinds)
    require(
        settings.names_targets, "these targets need one background, and no vote: give one --detector that names them"
    )
    require(
        settings.target is None and settings.measure != "anomaly", "targets take measure cem or ace, and no `target`"
    )
    for each in settings.targets:
        require(
            len(each.values) == settings.bands,
            f"{each} has {len(each.values)} bands and the detector {settings.bands}: resample it to the cube's",
        )
    require_distinct(settings.targets)
    require(
        settings.covariance or ABSORPTION not in kinds,
        "an absorption acts on the background's mean, which correlation leaves out: use --statistics covariance",
    )
    require(settings.measure != "ace" or FILTER not in kinds, "a filter has no ACE: drop --ace, or --filter")
    if settings.has_bank:
        require(settings.measure != "ace", "the bank's probes do the work of ACE: drop --ace, or use --detector global")
        require(settings.loading > 0, "the bank starts from a few pixels, and needs a --loading above 0")


def require_buildable(settings: "Settings") -> None:
    for background in settings.backgrounds:
        name, datapath = background.detector, settings.datapath_of(background)
        require(bool(datapath), f"{name} has no gateware: the nearest detector that has is {background.kind.nearest}")
        limit, title, able = 65535 if background.is_array else 63, datapath.title(), DATAPATHS[datapath]
        require(background.outer <= limit, f"{background} is too large for the core: use a window up to {limit}")
        require(
            datapath == settings.datapath or background.follows_stream or background.is_bank,
            f"{name} has no {settings.datapath.title()} form: use --datapath {datapath}",
        )
        require(
            able.cuts or not background.is_cut(settings.cut_windows),
            f"the {title} datapath cannot cut {background}: use --datapath cholesky, or --cut-windows 0",
        )
        require(
            settings.bands <= able.most_bands,
            f"the {title} datapath takes up to {able.most_bands} bands, not {settings.bands}: "
            "average them down with --bands",
        )
    require(
        settings.datapath in map(settings.datapath_of, settings.backgrounds)
        or (settings.has_bank and settings.datapath == "woodbury"),
        f"the {settings.datapath.title()} datapath is for {names(lambda kind: settings.datapath in kind.datapaths)}: "
        f"add one, or use --datapath {datapath}",
    )
    if settings.with_bank:
        require_bank_gateware(settings)
    require(
        settings.input_bands <= MAX_INPUT_BANDS,
        f"the core averages up to {MAX_INPUT_BANDS} input bands, not {settings.input_bands}: select fewer",
    )
    require(
        len(settings.backgrounds) <= MAX_BACKGROUNDS,
        f"the core fuses up to {MAX_BACKGROUNDS} backgrounds, not {len(settings.backgrounds)}: use fewer windows",
    )
    require(
        1 <= settings.max_width <= MAX_WIDTH, f"lines of {settings.max_width} pixels: the core takes 1 to {MAX_WIDTH}"
    )
    require(0 < settings.memory <= 1 << 20, "fixed point must forget: give --memory a power of two up to 1048576")
    require(
        settings.measure == "anomaly" or settings.with_targets,
        "this core is built without target detection: build it with targets, or drop --target",
    )
    if settings.conditioning != Conditioning():
        require(settings.has_camera, "a plain front end cannot shift, select, mend or screen: use --front-end camera")
        settings.conditioning.require_core(
            settings.input_bands, settings.bands, settings.max_width, settings.words.sample, settings.signed
        )
