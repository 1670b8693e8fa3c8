"""LambdaConcept's ECPIX-5."""

from copy import deepcopy

from amaranth.build import Resource
from amaranth_boards.ecpix5 import ECPIX585Platform

from ..board import Board, Bridge, Led
from ..families.ecp5 import ECP5
from ..floorplan import floorplan
from ..resources import Resources

RGMII = "eth_rgmii"
#: Revision 3 on has an FT4232H, and those before it an FT2232H. Old openFPGALoaders know the cable, but not the board.
BRIDGES = (Bridge(0x0403, 0x6011, 2, ("--cable", "ft4232")), Bridge(0x0403, 0x6010, 1, ("--board", "ecpix5")))
LEDS = tuple(Led("rgb_led", number, colour) for number, colour in enumerate("gbrg"))


def _strapped(resource: Resource) -> Resource:
    """The PHY reads its mode from the receive pins as its reset ends. All high is RGMII, offering every speed."""
    if resource.name == RGMII:
        resource = deepcopy(resource)
        next(each for each in resource.ios if each.name == "rx_data").attrs["PULLMODE"] = "UP"
    return resource


class Platform(ECPIX585Platform):
    resources = [_strapped(each) for each in ECPIX585Platform.resources]  # noqa: RUF012


CAPACITY = Resources(156, 208, 83640)
BOARDS = (Board("ecpix5-85f", Platform, ECP5, CAPACITY, "default", BRIDGES, LEDS, rewrites=(floorplan,), rgmii=RGMII),)
