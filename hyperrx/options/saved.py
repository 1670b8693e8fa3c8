"""Saved settings: a TOML file with a version, and the options under their keywords."""

import codecs
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from ..describe.errors import HyperrxError, require
from .table import OPTIONS, REFERENCE_OPTIONS, Options, parse_options, shown

VERSION = 1
MAX_BYTES = 1 << 20
#: The parser's time and memory grow with the square of the parts in a dotted key. No setting has more than one.
MAX_KEY_DOTS = 1000
#: A line up to its first string. Text from a web page may have no-break spaces there.
_UNQUOTED = re.compile("^[^\"']*")


def read_config(path: str | os.PathLike[str]) -> Options:
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
        require(len(raw) <= MAX_BYTES, "too large to be a settings file: give the TOML file that compare saved")
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        # Only comments can hold anything but ASCII, so a legacy code page does no harm.
        text = raw.decode("utf-16" if wide else "utf-8-sig", "replace")
        table = _parse(text.splitlines())
        version = table.pop("version", None)
        require(version is not None, f"it has no version: add the line version = {VERSION}")
        require(
            version in (VERSION, str(VERSION)) and not isinstance(version, bool | float),
            f"it is of version {shown(version)}, and this hyperrx reads {VERSION}: save it again",
        )
        require("config" not in table, "one settings file cannot name another: remove config")
        options = parse_options({name.replace("-", "_"): value for name, value in table.items()})
        for name in _named_files(options):
            options[name] = os.path.join(os.path.dirname(path), os.path.expanduser(options[name]))
        return options
    except OSError as error:
        raise HyperrxError(f"cannot read the settings {path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise HyperrxError(f"{path} is not valid TOML: {error}") from None
    except HyperrxError as error:
        raise HyperrxError(f"{path}: {error}") from None


def _parse(lines: list[str]) -> dict[str, Any]:
    too_deep = "its values are nested too deeply: give each option as name = value"
    require(all(line.count(".") < MAX_KEY_DOTS for line in lines if not line.lstrip().startswith("#")), too_deep)
    try:
        return tomllib.loads(
            "\n".join(_UNQUOTED.sub(lambda start: start[0].replace("\xa0", " "), line) for line in lines)
        )
    except RecursionError:
        raise HyperrxError(too_deep) from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:
        raise HyperrxError("it holds a number with thousands of digits: correct it") from None


def _named_files(options: Options) -> list[str]:
    """What is too large for a settings file, which holds its path, from its own folder."""
    names = [name for name in (*REFERENCE_OPTIONS, "train") if name in options]
    for name in names:
        require(isinstance(options[name], str), f"a settings file holds only the path of {name}: give it as a file")
    return names


def config_text(options: Options) -> str:
    import tomli_w

    table: dict[str, Any] = {"version": VERSION} | {name: options[name] for name in OPTIONS if name in options}
    table |= {name: os.path.abspath(options[name]) for name in _named_files(options)}
    if "window" in table:
        table["window"] = [",".join(map(str, window)) for window in options["window"]]
    return tomli_w.dumps(table)
