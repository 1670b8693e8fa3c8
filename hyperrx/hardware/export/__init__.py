"""The core as files for someone else's design. See docs/guides/verilog.md."""

from .package import export

__all__ = ["export"]
