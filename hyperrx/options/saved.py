"""Saved settings: a TOML file with a version, and the options under their keywords."""

import codecs
import os
import tomllib
from pathlib import Path
from typing import Any

from ..describe.errors import HyperrxError, require
from .table import OPTIONS, Options, parse_options

VERSION = 1
MAX_BYTES = 1 << 20


def read_config(path: str | os.PathLike[str]) -> Options:
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
        require(len(raw) <= MAX_BYTES, "too large to be a settings file: give the TOML file that compare saved")
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        # Only comments can hold anything but ASCII, so a legacy code page does no harm.
        text = raw.decode("utf-16" if wide else "utf-8-sig", "replace")
        table = tomllib.loads("\n".join(text.splitlines()))
        version = table.pop("version", None)
        require(version is not None, f"it has no version: add the line version = {VERSION}")
        require(
            str(version) == str(VERSION),
            f"it is of version {version!r}, and this hyperrx reads {VERSION}: save it again",
        )
        require("config" not in table, "one settings file cannot name another: remove config")
        return parse_options({name.replace("-", "_"): value for name, value in table.items()})
    except OSError as error:
        raise HyperrxError(f"cannot read the settings {path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise HyperrxError(f"{path} is not valid TOML: {error}") from None
    except HyperrxError as error:
        raise HyperrxError(f"{path}: {error}") from None


def config_text(options: Options) -> str:
    import tomli_w

    table: dict[str, Any] = {"version": VERSION} | {name: options[name] for name in OPTIONS if name in options}
    if "window" in table:
        table["window"] = [",".join(map(str, window)) for window in options["window"]]
    return tomli_w.dumps(table)
