"""The core as Verilog, kept between runs."""

from importlib.metadata import version
from pathlib import Path

from .. import describe, golden, hdl
from ..describe.settings import Settings
from ..hdl.core import Core
from ..hdl.tooling.cache import cached
from ..hdl.tooling.verilog import to_verilog

# Read with the imports above: a file that is edited later must not lend its name to the code that is already loaded.
_SOURCES = [
    file.read_bytes() for package in (describe, golden, hdl) for file in sorted(Path(package.__path__[0]).rglob("*.py"))
]


def core_verilog(settings: Settings) -> str:
    """A module `core` with the ports of `core_signature`, `clk` and `rst`."""
    settings.require_gateware()

    def make(folder: Path) -> None:
        (folder / "core.v").write_text(to_verilog(Core(settings), "core"), "utf-8")

    ingredients = settings.build, version("amaranth"), _SOURCES
    return (cached("verilog", ingredients, make) / "core.v").read_text("utf-8")
