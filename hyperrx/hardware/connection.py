"""`hyperrx.connect`: a link to a board, real or simulated."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ..boards.board import find_board
from ..boards.ethernet.address import link_address
from ..boards.host import Link, require_baud
from ..boards.link.protocol import FAST_BAUD
from ..describe.errors import require
from ..describe.settings import Settings
from ..options.resolver import resolve_options, resolve_settings
from ..options.targets import requested_kinds, take_requests

if TYPE_CHECKING:
    from .simulated.wire import SimulatedWire

SIMULATED = "sim:"


def connect(
    port: str | os.PathLike[str] | None = None,
    *,
    timeout: float = 0.1,
    baud: int = FAST_BAUD,
    link: str | None = None,
    **options: Any,
) -> Link:
    """Open a serial port, `udp://HOST[:PORT]` or `sim:BOARD`. With no port, the one board that is plugged in.

    A simulated board is built from `link` and `options`, which are those of `hyperrx.plan`.
    """
    require_baud(baud)
    if is_simulated(port):
        return Link(simulated_wire(str(port), link, options), timeout=timeout, baud=baud)
    given = [name for name, value in ({"link": link} | options).items() if value is not None]
    require(not given, f"a real board has been built already: drop {' and '.join(given)}, or use sim:BOARD")
    return Link(port, timeout=timeout, baud=baud)


def is_simulated(port: object) -> bool:
    return isinstance(port, str) and port.startswith(SIMULATED)


def simulated_wire(
    port: str, link: str | None, options: dict[str, Any], say: Callable[[str], None] = lambda words: None
) -> "SimulatedWire":
    """The cable to the design that `hyperrx build` makes of these options, which is refused if that would refuse it."""
    from .bitstream import fitted
    from .simulated.design import Design
    from .simulated.wire import SimulatedWire

    link, options = "uart" if link is None else link, dict(options)
    board = find_board(port.removeprefix(SIMULATED)).with_link(link)
    requests, resolved = take_requests(options), resolve_options(options)
    settings: Settings = resolve_settings(resolved, targets=requested_kinds(requests, resolved), board=board)
    settings = fitted(settings, board)
    say(f"starting a simulated {board.name}: each new design compiles for a minute or more")
    return SimulatedWire(Design(settings, board, link_address(link)), say=say)
