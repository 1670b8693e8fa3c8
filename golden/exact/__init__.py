"""The bit-exact model of the gateware."""

from .core import average, score

__all__ = ["average", "score"]
