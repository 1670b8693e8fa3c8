"""Which detector the options describe: its backgrounds, its bands, and how its scores are joined."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

from ..describe import default
from ..describe.backgrounds import BANK, Background
from ..describe.errors import require, require_choice
from ..describe.kinds import KINDS, Extent
from ..describe.presets import PRESETS
from ..describe.settings import BANDS_FOR_PROBES, Settings, Words
from ..describe.stages import STAGES
from ..describe.targets import is_plain
from ..describe.tuning import TWELVE_WINDOWS
from .table import OBJECT_OPTIONS, Options, flag

#: The detector that runs when none is named.
DEFAULT = Settings(default.BACKGROUNDS, default.BANDS, fuse=default.FUSE, statistics=default.STATISTICS)
_NO_BANK = {name: getattr(Settings, name) for name in ("learn_every", "least_learn_every", "probes", "most_targets")}


def pair_windows(detectors: tuple[str, ...], windows: tuple[tuple[int, ...], ...], fused: bool) -> list[Background]:
    """One detector takes every window. Several take one each, in order."""
    takers = [name for name in detectors if KINDS[name].window]
    require(bool(takers) or not windows, f"{detectors[0]} has no window: drop --window")
    if not windows:
        twelve = fused and detectors in (("local",), ("kernel",))
        windows = TWELVE_WINDOWS if twelve else tuple(KINDS[name].window for name in takers)
    require(
        len(takers) in (1, len(windows)),
        f"{len(windows)} windows for {len(takers)} detectors that take one: give each its own --window, in order",
    )
    shares = iter([windows] if len(takers) == 1 else [(window,) for window in windows])
    return [
        Background(name, *reversed(window))
        for name in detectors
        for window in (next(shares) if KINDS[name].window else [()])
    ]


def _weighted(backgrounds: tuple[Background, ...], weights: tuple[int, ...]) -> tuple[Background, ...]:
    require(
        len(weights) in (1, len(backgrounds)),
        f"{len(weights)} loading weights for {len(backgrounds)} backgrounds: give one for all, or one for each",
    )
    return tuple(replace(each, loading_weight=weight) for each, weight in zip(backgrounds, cycle(weights)))


def _taker(targets: Sequence[str], streams: bool) -> str:
    """The detector for targets of these kinds, when none is named. If none can take them, the nearest refuses."""
    able = [name for name, kind in KINDS.items() if kind.extent != Extent.WHOLE or not streams]
    return "causal" if not targets or is_plain(targets) else max(able, key=lambda name: KINDS[name].targets)


def _bank_fields(options: Options, base: Settings, bands: int, is_built: bool) -> dict[str, Any]:
    room = base.least_learn_every
    every = options.get("learn_every", room if is_built and room else base.learn_every)
    return {
        "learn_every": every,
        "least_learn_every": room if is_built else min(room, every),
        "probes": options.get("probes", base.probes if is_built or bands >= BANDS_FOR_PROBES else 0),
        "most_targets": options.get("most_targets", base.most_targets),
        "layers": options.get("amounts", False),
    }


def named_preset(options: Options) -> Settings | None:
    if "preset" not in options:
        return None
    require_choice("preset", options["preset"], tuple(PRESETS))
    return PRESETS[options["preset"]]


def make_settings(
    options: Options,
    input_bands: int | None = None,
    *,
    core: Settings | None = None,
    fallback: Settings = DEFAULT,
    targets: Sequence[str] = (),
    streams: bool = False,
) -> Settings:
    """The detector that `options` describe, still without a loading or a target.

    `input_bands` is the cube's, when there is one. What the options leave open comes from their preset, else from a
    `core` that exists already, else from `fallback`. The first two were chosen by the user, and keep their band count
    when another detector is named. The fallback was not, so a named detector then gets every band that arrives.
    `targets` are the kinds of those that it must take, and `streams` says that it will never see the whole image.
    """
    start, for_target = named_preset(options) or core, bool(targets)
    own_detector = "detector" in options or "window" in options
    base = start or fallback
    backgrounds, fuse, statistics = base.backgrounds, base.fuse, base.statistics
    inherited, cut_windows = [each for each in STAGES if not each.spare], base.cut_windows
    if own_detector or (for_target and not start):
        kinds = {each.detector for each in start.backgrounds if each.outer} if start else set()
        windowed = kinds.pop() if len(kinds) == 1 else "local"
        implied = windowed if "window" in options else _taker(targets, streams or "train" in options)
        detectors = options.get("detector", (implied,))
        backgrounds = tuple(pair_windows(detectors, options.get("window", ()), "fuse" in options))
        fuse, statistics = "max", "correlation" if all(each.scores_residual for each in backgrounds) else "covariance"
        inherited, cut_windows = [], 0
    if "loading_weight" in options:
        backgrounds = _weighted(backgrounds, options["loading_weight"])
    sizes = options.get("fuse", fuse) == "sizes"
    names = options.get("name_objects", sizes and (for_target or base.name_objects))
    require(names or "name_threshold" not in options, "--name-threshold is for --preset dual, and its targets")
    for each in ((BANK,) if names else backgrounds) if for_target else ():
        each.require_targets(targets)

    if has_bank := any(each.is_bank for each in backgrounds):
        require(len(backgrounds) == 1, "the bank cannot be fused with another detector: give it alone")
    elif not names:
        given = [flag(name) for name in ("learn_every", "probes", "most_targets") if name in options]
        require(not given, f"only the bank takes {' and '.join(given)}: give --detector bank")

    arriving = input_bands or options.get("input_bands", 0)
    reduced = "band_list" in options or "components" in options
    whole_spectrum = arriving and not start and (own_detector or for_target or reduced)
    bands: Any = options.get("bands", "all" if whole_spectrum else min(base.bands, arriving or base.bands))
    if bands == "all":
        require(bool(arriving or base is not DEFAULT), "--bands all needs the sensor's band count: give --input-bands")
        bands = arriving or base.input_bands
    if not arriving:
        arriving = max(bands, base.input_bands) if base.input_bands > base.bands else bands

    votes = options.get("vote_threshold", base.vote_thresholds if backgrounds == base.backgrounds else ())
    fuse = options.get("fuse", "vote" if votes else fuse)
    require("vote_threshold" not in options or fuse == "vote", f"--vote-threshold does nothing with --fuse {fuse}")
    # A start's datapath is kept only for backgrounds that it can score.
    squares = [each for each in backgrounds if not each.follows_stream]
    datapath = (
        base.datapath
        if squares and all(base.datapath in each.kind.datapaths for each in squares)
        else next((each.kind.datapaths[0] for each in squares if each.is_beside), Settings.datapath)
    )
    stages = {
        each.setting: options.get(each.option, getattr(base if each in inherited else Settings, each.setting))
        for each in STAGES
    } | {"fuse": fuse, "name_objects": names}
    for name in options.keys() & {"large_threshold", "grow_threshold"}:
        require(fuse == "sizes", f"{flag(name)} is for --fuse sizes: use --preset scout, or drop it")
    threshold: float = options.get("threshold", math.inf)
    raises_large = fuse == "sizes" and base.large_threshold < threshold < math.inf
    return replace(
        base,
        datapath=options.get("datapath", datapath),
        interleave=options.get("interleave", base.interleave),
        front_end=options.get("front_end", base.front_end),
        backgrounds=backgrounds,
        bands=bands,
        input_bands=arriving,
        cut_windows=options.get("cut_windows", cut_windows),
        memory=options.get("memory", base.memory),
        statistics=options.get("statistics", statistics),
        measure="anomaly",
        target=None,
        targets=(),
        albedo=options.get("albedo", False),
        keep="train" in options,
        hold=options.get("hold", False),
        threshold=threshold,
        large_threshold=options.get("large_threshold", threshold if raises_large else base.large_threshold),
        grow_threshold=options.get("grow_threshold", base.grow_threshold),
        name_threshold=options.get("name_threshold", base.name_threshold),
        **_bank_fields(options, base, arriving if names else bands, base is core) if has_bank or names else _NO_BANK,
        **stages,
        **{name: options.get(name, getattr(base, name)) for name in OBJECT_OPTIONS},
        vote_thresholds=votes * len(backgrounds) if len(votes) == 1 else votes,
        words=Words(*(options.get(f"{name}_bits", bits) for name, bits in vars(base.words).items())),
        lanes=options.get("lanes", base.lanes),
        max_width=options.get("width", base.max_width),
        with_targets=not options.get("no_targets", not (base.with_targets or for_target)),
    )
