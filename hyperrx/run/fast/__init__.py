"""The float64 detectors at speed. They equal `hyperrx.golden.definitions`."""

from .engine import score, score_stream

__all__ = ["score", "score_stream"]
