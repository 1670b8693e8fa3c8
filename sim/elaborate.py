"""The core as Verilog, kept between runs."""

from importlib.metadata import version
from pathlib import Path

from .. import golden, hdl
from ..golden.settings import Settings
from ..hdl.core import Core
from ..hdl.verilog import to_verilog
from .cache import cached


def core_verilog(settings: Settings) -> str:
    """A module `core` with the ports of `core_signature`, `clk` and `rst`."""
    settings.require_gateware()

    def make(folder: Path) -> None:
        (folder / "core.v").write_text(to_verilog(Core(settings), "core"), "utf-8")

    files = [file for package in (golden, hdl) for file in sorted(Path(package.__path__[0]).glob("*.py"))]
    ingredients = settings.built(), version("amaranth"), [file.read_bytes() for file in files]
    return (cached("verilog", ingredients, make) / "core.v").read_text("utf-8")
