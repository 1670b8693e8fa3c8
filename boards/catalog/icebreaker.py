"""1BitSquared's iCEBreaker."""

from amaranth_boards.icebreaker import ICEBreakerPlatform

from ..board import Board
from ..families.ice40 import ICE40
from ..resources import Resources

BOARDS = (Board("icebreaker", ICEBreakerPlatform, ICE40, Resources(8, 30, 5280), "tiny", "ice40_generic"),)
