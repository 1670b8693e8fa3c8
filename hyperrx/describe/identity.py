"""How a build's `Settings` are stored: in its BUILD register, its manifest, and the description that a board sends.

Users keep all three, so they must not change when `Settings` grows. The fields of the first release are always stored.
A later field is stored only where it is not at its default, and so needs no change here.
"""

import json
import zlib
from dataclasses import MISSING, Field, fields, is_dataclass, replace
from typing import TYPE_CHECKING, Any

from .controls import Controls

if TYPE_CHECKING:
    from .settings import Settings

#: How many fields each of these had in the first release. New fields go at the end, and these numbers never change.
_ALWAYS_STORED = {"Settings": 17, "Background": 3, "Words": 3}


def build_id(settings: "Settings") -> int:
    """A checksum of everything that is fixed when the core is built.

    The first release gave both interleaves one checksum, so a plain front end still does.
    """
    built = settings.built() if settings.has_camera else replace(settings.built(), interleave="bip")
    return zlib.crc32(json.dumps(_stored(built), sort_keys=True).encode())


def built_fields(settings: "Settings") -> dict[str, Any]:
    """The fields of `settings` that shape the gateware, ready for JSON."""
    return {name: value for name, value in _stored(settings.built()).items() if name not in vars(Controls())}


def _stored(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_stored(each) for each in value]
    if not is_dataclass(value):
        return value
    always = max(_ALWAYS_STORED.get(kind.__name__, 0) for kind in type(value).__mro__)
    later = [each for each in fields(value)[always:] if getattr(value, each.name) != _default(each)]
    return {each.name: _stored(getattr(value, each.name)) for each in (*fields(value)[:always], *later)}


def _default(field: Field[Any]) -> Any:
    return field.default if field.default_factory is MISSING else field.default_factory()
