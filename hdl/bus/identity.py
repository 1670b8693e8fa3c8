"""How a build's `Settings` are stored: in its BUILD register, its manifest, and the description that a board sends.

Users keep all three, so they must not change when `Settings` grows. The fields of the first release are always stored.
A later field is stored only where it is not at its default, and so needs no change here.
"""

import json
import zlib
from collections.abc import Mapping
from dataclasses import MISSING, Field, fields, is_dataclass, replace
from typing import Any

from ...describe.backgrounds import Background
from ...describe.settings import Settings, Words

#: The fields that the host writes to registers. They do not shape the gateware.
RUN_TIME = ("statistics", "measure", "target", "loading", "threshold", "vote_thresholds", "signed")
#: The first release's fields of `Settings`, `Background` and `Words`. Never add to these.
_ALWAYS_STORED = {
    Settings: (
        *("backgrounds", "bands", "input_bands", "fuse", "memory", "words", "lanes", "max_width", "with_targets"),
        *("tile", *RUN_TIME),
    ),
    Background: ("detector", "outer", "inner"),
    Words: ("sample", "inverse", "gain"),
}


def build_id(settings: Settings) -> int:
    """A checksum of everything that is fixed when the core is built.

    The first release gave both interleaves one checksum, so a plain front end still does.
    """
    built = settings.built() if settings.has_camera else replace(settings.built(), interleave=Settings.interleave)
    return zlib.crc32(json.dumps(_stored(built), sort_keys=True).encode())


def built_fields(settings: Settings) -> dict[str, Any]:
    """The fields of `settings` that shape the gateware, ready for JSON."""
    return {name: value for name, value in _stored(settings.built()).items() if name not in RUN_TIME}


def built_settings(stored: Mapping[str, Any]) -> Settings:
    """The inverse of `built_fields`. A field that is missing takes its default; an unknown one is a TypeError."""
    values = dict(stored)
    values |= {name: tuple(value) for name, value in stored.items() if isinstance(value, list)}
    values["backgrounds"] = tuple(Background(**each) for each in stored["backgrounds"])
    values["words"] = Words(**stored["words"])
    return Settings(**values).built()


def _stored(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_stored(each) for each in value]
    if not is_dataclass(value):
        return value
    always = next((names for kind, names in _ALWAYS_STORED.items() if isinstance(value, kind)), ())
    kept = [each.name for each in fields(value) if each.name in always or getattr(value, each.name) != _default(each)]
    return {name: _stored(getattr(value, name)) for name in kept}


def _default(field: Field[Any]) -> Any:
    return field.default if field.default_factory is MISSING else field.default_factory()
