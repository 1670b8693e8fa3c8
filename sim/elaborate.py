"""The core as Verilog, kept between runs."""

from importlib.metadata import version
from pathlib import Path

from .. import golden, hdl
from ..golden.settings import Settings
from .cache import cached


def core_verilog(settings: Settings) -> str:
    """A module `core` with the ports of `core_signature`, `clk` and `rst`."""
    settings.require_gateware()

    def make(folder: Path) -> None:
        from amaranth.back import verilog

        from ..hdl.core import Core

        text = verilog.convert(Core(settings.built()), name="core", emit_src=False)
        (folder / "core.v").write_text(text, "utf-8")

    files = [file for package in (golden, hdl) for file in sorted(Path(package.__path__[0]).glob("*.py"))]
    ingredients = settings.built(), version("amaranth"), [file.read_bytes() for file in files]
    return (cached("verilog", ingredients, make) / "core.v").read_text("utf-8")
