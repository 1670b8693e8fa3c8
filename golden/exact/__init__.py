"""The bit-exact model of the gateware."""

from .alarms import Alarms, new_alarms
from .camera import every_band, screened
from .core import average, score
from .tail import packets

__all__ = ["Alarms", "average", "every_band", "new_alarms", "packets", "score", "screened"]
