"""The core as files for someone else's design. See docs/integration.md."""

from .package import export

__all__ = ["export"]
