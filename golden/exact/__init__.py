"""The bit-exact model of the gateware."""

from .alarms import Alarms
from .camera import screened
from .core import average, score
from .tail import packets

__all__ = ["Alarms", "average", "packets", "score", "screened"]
