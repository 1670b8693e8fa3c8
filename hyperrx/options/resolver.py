"""The one resolver: every verb gets its options from `resolve_options`, and its `Settings` from `resolve_settings`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ..describe.bank import with_room_for
from ..describe.default import default_loading
from ..describe.errors import require
from ..describe.kinds import DATAPATHS
from ..describe.rules import MAX_WIDTH
from ..describe.settings import Settings
from ..describe.targets import ABSORPTION, SPECTRUM
from ..describe.tuning import Tuning
from ..golden.formats import LOADING_FRACTION
from .camera import camera_notes, require_sensor_bits, sensor_line_rate, with_camera, with_conditioning
from .detector import DEFAULT, make_settings, named_preset
from .saved import read_config
from .table import THRESHOLD_OPTIONS, THRESHOLDS, TUNING_OPTIONS, Options, flag, parse_options

if TYPE_CHECKING:
    from ..boards.parts import Device

#: Compiled models are cached by line width, so narrow images share this one.
LEAST_WIDTH = 32
#: ACE squares terms of the size of the loading's inverse, and float64 ends near 1e-308.
LARGEST_LOADING = 1e150


class CubeFacts(NamedTuple):
    """What the defaults need to know of a cube."""

    columns: int
    #: After --band-list and --components, and before averaging.
    bands: int
    #: The largest magnitude of a sample, hot pixels apart.
    peak: float
    #: That of a gas's own bands, or `peak` where there is no gas.
    gas_peak: float


def resolve_options(given: Mapping[str, Any]) -> Options:
    """The options that were given, over those of the settings file that they name."""
    options = parse_options(given)
    saved = read_config(options.pop("config")) if "config" in options else {}
    # A saved value goes when an option that it belongs to is replaced.
    replaced: list[str] = []
    if options.get("detector", saved.get("detector")) != saved.get("detector"):
        replaced += ["window", "loading_weight", "fuse", "vote_threshold", *THRESHOLDS]
        replaced += ["large_threshold", "grow_threshold"]
    if options.keys() & THRESHOLDS:
        replaced += THRESHOLDS
    if options.keys() & THRESHOLD_OPTIONS:
        replaced += ["alarm_rate"]
    if options.get("alarm_rate"):
        replaced += THRESHOLD_OPTIONS
    options = with_camera(options, {name: value for name, value in saved.items() if name not in replaced})
    rules = [flag(name) for name in THRESHOLDS if options.get(name, False) is not False]
    if options.get("alarm_rate") and rules != ["--threshold"]:  # which is then a floor
        rules.append("--alarm-rate")
    require(len(rules) < 2, f"{' and '.join(rules)} each set the threshold: give one of them")
    require(0 <= options.get("pf", 0) <= 1, f"--pf {options.get('pf')}: give a share from 0 to 1")
    require(
        options.get("loading", 0) <= LARGEST_LOADING,
        f"--loading {options.get('loading')} would overflow: give a variance, in the input's units squared",
    )
    return options


def resolve_settings(
    options: Options,
    *,
    targets: Sequence[str] = (),
    streams: bool = True,
    cube: CubeFacts | None = None,
    core: Settings | None = None,
    board: "Device | None" = None,
    line_rate: float | None = None,
    clock_mhz: float | None = None,
    notes: list[str] | None = None,
) -> Settings:
    """The settings that `options` describe, with every default filled in but for the targets, which are the caller's.

    A verb says what it has at hand, and that settles what the options and their preset leave open:

    | at hand         | verbs                     | detector    | loading from | lanes             | width          |
    |-----------------|---------------------------|-------------|--------------|-------------------|----------------|
    | `cube`          | detect, simulate, compare | the default | its peak     | `simulated_lanes` | fits its lines |
    | `cube`, `core`  | run                       | the core's  | its peak     | the core's        | the core's     |
    | `board`         | plan, build               | the board's | full scale   | as `plan` advises | the board's    |
    | `board`, a part | plan, export              | the default | full scale   | as `plan` advises | 256            |
    | nothing         | export                    | the default | full scale   | one               | 256            |

    The loading and thresholds are in the cube's units, or in samples when there is no cube. `line_rate` and
    `clock_mhz` guide the advice on lanes. What the user may not expect of a core is added to `notes`.
    `targets` and `streams` are those of `make_settings`.
    """
    targets = targets or [SPECTRUM] * (options.get("measure", "anomaly") != "anomaly")
    require(
        ABSORPTION in targets or not options.get("albedo"), "--albedo scales the amount of a gas: give --absorption too"
    )
    line_rate = sensor_line_rate(options) if line_rate is None else line_rate
    own_setting = getattr(board, "default", None)  # a part has none
    if cube is None and options.get("hold"):  # the core learns from a frame, and not from a file
        options = {"train": None} | options
    settings = make_settings(
        options,
        cube.bands if cube else _arriving_bands(options),
        core=core,
        fallback=own_setting or DEFAULT,
        targets=targets,
        streams=streams,
    )
    require_sensor_bits(settings, options)
    require(
        bool(targets) or not settings.has_bank or (cube is None and settings.most_targets > 0),
        f"the bank needs targets: give --target, --absorption or --filter{'' if cube else ', or --most-targets'}",
    )
    if cube is None and targets:
        settings = with_room_for(settings, targets)
    if cube is None:
        require(settings.with_targets or not targets, "--no-targets leaves out what --target needs: drop one of them")
    settings = replace(settings, loading=options.get("loading", _default_loading(settings, cube)))
    if cube is None and settings.has_camera and "components" not in options:
        settings = with_conditioning(settings, options)
    elif cube is None:
        require(
            not options.keys() & {"bad_elements", "saturation"},
            "this core can neither mend nor screen: use --front-end camera, without --components",
        )
    if notes is not None:
        notes += camera_notes(settings, options, cube is not None)
    if cube and not core:
        settings = replace(settings, max_width=_width(options, settings, cube.columns, notes))
    if notes is not None and options.get("lanes", 0) > (most := settings.build.lanes):
        user = f"the {settings.datapath.title()} datapath on {settings.bands} bands"
        notes.append(f"--lanes {options['lanes']} is more than {user} can use: the core has {most}")
    preset = named_preset(options)  # its lanes mean nothing to the other datapath, or to a part
    is_part = board and not own_setting
    if core or "lanes" in options or (preset and preset.datapath == settings.datapath and not is_part):
        return settings
    if cube:
        return replace(settings, lanes=min(settings.most_lanes, DATAPATHS[settings.datapath].simulated_lanes))
    if board and settings.built() != (own_setting and own_setting.built()):
        from ..boards.plan import best_lanes

        return replace(settings, lanes=best_lanes(settings, board, line_rate=line_rate, clock_mhz=clock_mhz))
    return settings


def _default_loading(settings: Settings, cube: CubeFacts | None) -> float:
    """A bank adds the loading once, and not for each pixel. So it hardly hides a gas, and the rounding needs it."""
    if cube is None:
        return max(default_loading(1 << settings.words.sample - 1), 2.0**-LOADING_FRACTION)
    return default_loading(max(cube.gas_peak, cube.peak / 2 * settings.with_bank))


def _arriving_bands(options: Options) -> int | None:
    """With no cube at hand, the bands that reach the core: a settings file may reduce them on the host first."""
    listed, preset = options.get("band_list", ()), named_preset(options)
    if listed and options.get("front_end", preset and preset.front_end) == "camera":  # then the core does the selecting
        require(
            bool(preset) or bool(options.keys() & {"input_bands", "components"}),
            "--band-list needs the number of bands that arrive: give --input-bands or --sensor",
        )
        listed = ()
    return options.get("components") or options.get("input_bands") or len(listed) or None


def _width(options: Options, settings: Settings, columns: int, notes: list[str] | None) -> int:
    """The width that was asked for if it holds the cube's lines, and else the next power of two that does."""
    if columns > MAX_WIDTH:  # float takes any width
        return columns
    if options.keys() & {"width", "preset"}:
        if settings.max_width >= columns:
            return settings.max_width
        if notes is not None:
            notes.append(f"lines of {columns} pixels do not fit a core for {settings.max_width}: a wider one is used")
    return max(LEAST_WIDTH, 1 << (columns - 1).bit_length())


def resolve_measure(options: Options, has_target: bool) -> str:
    """What to score on a cube."""
    measure = options.get("measure", "cem" if has_target else "anomaly")
    require(measure == "anomaly" or has_target, f"{measure} needs a spectrum: give --target")
    require(measure != "anomaly" or not has_target, "--measure anomaly takes no --target: drop one of them")
    return measure


def has_threshold(options: Options, core: Settings | None = None) -> bool:
    """Whether a core, or a stream, would give detections."""
    if "threshold" in options or options.get("alarm_rate"):
        return True
    start = None if options.keys() & {"detector", "window"} else named_preset(options) or core
    return options.get("fuse", start and start.fuse) == "sizes"


def resolve_tuning(options: Options) -> Tuning:
    return Tuning(**{name: options[name] for name in TUNING_OPTIONS if name in options})


def require_gateware(options: Options, core: Settings | None = None, targets: Sequence[str] = ()) -> None:
    """Refuse a detector that runs in software only, before any file is read."""
    settings = make_settings(options | {"bands": 1}, 1, core=core, targets=targets, streams=True)
    settings.require_gateware()
    require(
        options.get("weighting", "ridge") == "ridge",
        "distance weighting has no gateware: the nearest detector that has is crd with --weighting ridge",
    )
    require(
        settings.fuse != "vote" or bool(settings.vote_thresholds),
        "a vote on normalised scores has no gateware: give --vote-threshold, or fuse by max or product",
    )
