"""The float64 detectors at speed. They equal `hyperrx.golden.definitions`."""

from .engine import judge, judge_stream, score, score_stream
from .named import name_stream

__all__ = ["judge", "judge_stream", "name_stream", "score", "score_stream"]
