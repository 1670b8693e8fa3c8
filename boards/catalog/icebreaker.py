"""1BitSquared's iCEBreaker."""

from amaranth_boards.icebreaker import ICEBreakerPlatform

from ..board import Board, Bridge, Led
from ..families.ice40 import ICE40
from ..resources import Resources

FT2232H = (Bridge(0x0403, 0x6010, 1, ("--board", "ice40_generic")),)
#: The other LEDs are on a part that snaps off, and on pins that may then lead elsewhere.
LEDS = (Led("led_g", 0), Led("led_r", 0))

BOARDS = (Board("icebreaker", ICEBreakerPlatform, ICE40, Resources(8, 30, 5280), "tiny", FT2232H, LEDS),)
