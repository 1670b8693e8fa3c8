"""Radiona's ULX3S."""

from amaranth_boards.ulx3s import ULX3S_25F_Platform, ULX3S_45F_Platform, ULX3S_85F_Platform

from ..board import Board, Bridge, Led
from ..families.ecp5 import ECP5
from ..floorplan import floorplan, floorplan_25f, floorplan_45f
from ..resources import Resources

FT231X = (Bridge(0x0403, 0x6015, 0, ("--board", "ulx3s")),)
LEDS = tuple(Led("led", number) for number in range(3))
HELD_HIGH = (("esp32", "gpio0"),)  # the ESP32 takes a low level here as a button press

BOARDS = tuple(
    Board(name, platform, ECP5, capacity, preset, FT231X, LEDS, HELD_HIGH, (rewrite,))
    for name, platform, capacity, preset, rewrite in (
        ("ulx3s-25f", ULX3S_25F_Platform, Resources(28, 56, 24288), "small", floorplan_25f),
        ("ulx3s-45f", ULX3S_45F_Platform, Resources(72, 108, 43848), "small", floorplan_45f),
        ("ulx3s-85f", ULX3S_85F_Platform, Resources(156, 208, 83640), "default", floorplan),
    )
)
