"""1BitSquared's iCEBreaker."""

from amaranth_boards.icebreaker import ICEBreakerPlatform

from ..board import Board, Resources
from ..families.ice40 import ICE40

BOARDS = (Board("icebreaker", ICEBreakerPlatform, ICE40, Resources(8, 30, 5280), "tiny", "ice40_generic"),)
