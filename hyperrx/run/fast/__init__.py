"""The float64 detectors at speed. They equal `hyperrx.golden.definitions`."""

from .engine import score, score_stream
from .named import name_stream

__all__ = ["name_stream", "score", "score_stream"]
