"""The public import path of the cores with AXI ports."""

from .bus.axi import AxiCore
from .dma.core import DmaCore

__all__ = ["AxiCore", "DmaCore"]
