"""LambdaConcept's ECPIX-5."""

from amaranth_boards.ecpix5 import ECPIX585Platform

from ..board import Board
from ..families.ecp5 import ECP5
from ..floorplan import floorplan
from ..resources import Resources

BOARDS = (
    Board("ecpix5-85f", ECPIX585Platform, ECP5, Resources(156, 208, 83640), "default", "ecpix5", rewrites=(floorplan,)),
)
