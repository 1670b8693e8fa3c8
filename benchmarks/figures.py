"""The measured tables. A benchmark stores each as GROUP/figures/SCRIPT.TABLE.csv, and the manual shows that file."""

import csv
import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

HERE = Path(__file__).parent
PICTURES = HERE.parent / "docs" / "pictures"
#: The column that names the machine or the tools, where a figure depends on them.
SETUP = "measured with"

Row = dict[str, str]


def markdown(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join("| " + " | ".join(cell(each).replace("|", r"\|") for each in line) + " |" for line in lines)


def cell(value: object) -> str:
    """Floats get four decimals, which suits an AUC, and whole numbers get commas."""
    return f"{value:.4f}" if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)


def path(name: str) -> Path:
    """The file of a table such as "flight.auc", beside the script of that name."""
    (script,) = HERE.glob(f"*/{name.partition('.')[0]}.py")
    return script.parent / "figures" / f"{name}.csv"


def stored(name: str) -> list[Row]:
    with path(name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def publish(
    name: str, header: Sequence[str], rows: Iterable[Iterable[object]], *, keys: int = 1, store: bool = True
) -> None:
    """Print a table, and store it unless the run was shorter than the manual says.

    A row is known by its first `keys` cells. Stored rows and columns that were not measured again are kept, so one
    case can be run alone. Delete the file after renaming a case or a column.
    """
    measured = [dict(zip(header, map(cell, row), strict=True)) for row in rows]
    print(markdown(header, (row.values() for row in measured)), end="\n\n", flush=True)
    if not store:
        return
    merged: dict[tuple[str, ...], Row] = {}
    for row in [*(stored(name) if path(name).exists() else ()), *measured]:
        merged.setdefault(tuple(row[column] for column in header[:keys]), {}).update(row)
    columns = dict.fromkeys(column for row in merged.values() for column in row)
    with path(name).open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(merged.values())


def machine() -> str:
    """For the `SETUP` column of anything that is timed."""
    facts = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", facts.read_text() if facts.exists() else "")
    return f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}"
