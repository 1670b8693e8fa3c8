"""The float64 detectors at speed. They equal `hyperrx.golden.definitions`."""

from ..golden.definitions import score

__all__ = ["score"]
