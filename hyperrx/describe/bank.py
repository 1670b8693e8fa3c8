"""What a core's filter bank must have room for, and what it cannot do."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .backgrounds import BANK
from .conditioning import Conditioning
from .errors import require
from .kinds import DATAPATHS
from .stages import STAGES
from .targets import FILTER

if TYPE_CHECKING:
    from .settings import Settings

#: What `bank_room` is for a core that has none.
NO_BANK = {"with_layers": False, "most_targets": 0, "least_learn_every": 0, "only_filters": False}


def bank_room(settings: "Settings") -> dict[str, Any]:
    """Its fields of `Settings.built`. Fixed filters, with no room for more targets, need nothing that learns."""
    kinds = {each.kind for each in settings.targets}
    learns = not (settings.only_filters or (kinds == {FILTER} and not settings.most_targets))
    return {
        "with_keep": learns or settings.with_keep or settings.keep,
        "with_layers": settings.has_bank and (settings.with_layers or settings.layers),
        "most_targets": settings.most_targets or len(settings.targets) or 1,
        "least_learn_every": (settings.least_learn_every or settings.learn_every) * learns,
        "only_filters": not learns,
        **({} if learns else {"probes": 0}),
        **({"lanes": 1} if settings.has_bank and not learns else {}),
    }


def beside_fields(settings: "Settings") -> dict[str, Any]:
    """The fields in which the bank beside a detector differs from it."""
    stages = {name: False for stage in STAGES for name in (stage.setting, stage.spare) if name}
    scored = {
        "backgrounds": (BANK,),
        "bands": settings.input_bands,
        "measure": "cem" if settings.targets else "anomaly",
    }
    return stages | scored | {"fuse": "max", "datapath": "woodbury", "cut_windows": 0, "conditioning": Conditioning()}


def with_room_for(settings: "Settings", kinds: Sequence[str]) -> "Settings":
    """For a core that is to take targets of these kinds, whose values are not known yet."""
    if not settings.most_targets:
        return replace(settings, most_targets=len(kinds), only_filters=set(kinds) == {FILTER})
    _require_room(settings.most_targets, len(kinds))
    return settings


def _require_room(room: int, targets: int) -> None:
    require(
        targets <= room,
        f"the core has room for {room} targets, not {targets}: give fewer, or build it with more --most-targets",
    )


def require_bank_gateware(settings: "Settings") -> None:
    most, room, targets = BANK.kind.targets - settings.name_objects, settings.detector.classes, settings.targets
    bands, most_bands = settings.bank_alone().bands, DATAPATHS["bank"].most_bands
    require(bands <= most_bands, f"the bank takes up to {most_bands} bands, not {bands}: choose them with --band-list")
    require(
        settings.has_bank or not settings.layers,
        "a core that names objects sends no amounts: drop --layers and --amounts, or score in float",
    )
    require(1 <= room <= most, f"--most-targets {room}: give 1 to {most}")
    _require_room(room, len(targets))
    require(
        not settings.only_filters or all(each.kind == FILTER for each in targets),
        "the core takes only --filter: build one with --target or --absorption",
    )
    require(not settings.peak, "the peak term would overwrite the bank's classes: drop --peak, or score in float")
    require(
        not (settings.layers and settings.sends_packets),
        "a core sends records in place of its scores, and so no amounts: drop --layers and --amounts",
    )


def busiest(settings: "Settings", columns: int) -> int:
    """The least `learn_every` for which the bank has room on lines of `columns`."""
    capacity = -(-settings.max_width // (settings.built().least_learn_every or 1))
    return -(-columns // capacity)
