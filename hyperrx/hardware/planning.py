"""`hyperrx.plan`. It is apart from `api` because it has no need of Numba, which is slow to import."""

from numbers import Integral, Real
from typing import Any

from ..describe.errors import require
from ..options.camera import sensor_line_rate
from ..options.resolver import resolve_options, resolve_settings
from ..options.targets import requested_kinds, take_requests

DEFAULT_BOARD = "ulx3s-85f"


def plan(
    board: str = DEFAULT_BOARD,
    *,
    line_rate: float | None = None,
    clock: float | None = None,
    height: int | None = None,
    target: Any = None,
    link: str | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Speed and fit on `board`, which may be a part, as `hyperrx plan --json` prints them. `clock` is in MHz.

    Targets are run-time settings, so they only ask for a core that can take so many of their kinds.
    """
    from ..boards import plan as boards
    from ..boards.parts import Part, find_device

    found, notes = find_device(str(board)), list[str]()
    if isinstance(found, Part):
        require(link is None, f"{found.name} is a part, and has no host link: drop --link")
    else:
        found = found.with_link("uart" if link is None else link)
    for name, value, kind in (("line_rate", line_rate, Real), ("clock", clock, Real), ("height", height, Integral)):
        require(value is None or isinstance(value, kind), f"{name} cannot be {value!r}: give a number above 0")
    requests = take_requests(options := options | {"target": target})
    resolved = resolve_options(options)
    line_rate = sensor_line_rate(resolved) if line_rate is None else line_rate
    settings = resolve_settings(
        resolved,
        targets=requested_kinds(requests, resolved),
        board=found,
        line_rate=line_rate,
        clock_mhz=clock,
        notes=notes,
    )
    result = boards.plan(settings, found, line_rate=line_rate, clock_mhz=clock, height=height)
    return result | {"notes": [*notes, *result["notes"]]}
