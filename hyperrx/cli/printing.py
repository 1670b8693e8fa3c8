"""A verb's result as JSON, or as text for people."""

import json
import math
import os
import sys
from collections.abc import Mapping
from decimal import Decimal
from typing import Any


def plain(value: Any) -> Any:
    """`value` in JSON's own types. NaN and the infinities become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def as_json(result: dict[str, Any]) -> str:
    return json.dumps(result, indent=2, allow_nan=False)


def word(value: Any) -> str:
    """One value on one line."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.5g}"
    if isinstance(value, list):
        return "; ".join(map(word, value))
    if isinstance(value, dict):
        return ", ".join(f"{key.replace('_', ' ')} {word(each)}" for key, each in value.items())
    return "-" if value is None else str(value)


def table(rows: list[dict[str, Any]]) -> str:
    """Rows that share their keys, under those keys."""
    cells = [[key.replace("_", " ") for key in rows[0]], *([word(row.get(key)) for key in rows[0]] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in cells)


def pasteable(value: float) -> str:
    """Every digit, and no comma. A negative number has no exponent, with which it would be taken for an option."""
    return f"{Decimal(repr(value)):f}" if value < 0 else repr(value)


def register_line(write: dict[str, Any]) -> str:
    """A statement of C, for the macro in docs/reference/registers.md."""
    return f"REGISTER(0x{write['offset']:03X}) = 0x{write['value']:08X}u; /* {write['name']}: {write['meaning']} */"


def describe(result: dict[str, Any]) -> str:
    """A line for each value, then a table for each list of records, then the registers and the notes."""
    shown = {
        key: value for key, value in result.items() if key not in ("notes", "error") and value not in (None, [], {})
    }
    writes = shown.pop("registers", ())
    if isinstance(shown.get("threshold"), float):
        shown["threshold"] = pasteable(shown["threshold"])
    tables = {key: value for key, value in shown.items() if isinstance(value, list) and isinstance(value[0], dict)}
    width = max(map(len, shown), default=0)
    lines = [f"{key.replace('_', ' '):{width}}  {word(value)}" for key, value in shown.items() if key not in tables]
    lines += [f"\n{table(rows)}" for rows in tables.values()]
    lines += ["", *map(register_line, writes), ""] if writes else []
    lines += [f"note: {note}" for note in result.get("notes", ())]
    return "\n".join(lines)


def show(text: str) -> None:
    """Print, whatever the terminal's encoding, and whether or not the reader of a pipe is still there."""
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "replace").decode(encoding), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
