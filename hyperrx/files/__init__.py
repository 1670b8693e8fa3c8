"""Cubes, truth maps and target spectra in; score maps out. See docs/reference/files.md."""

from .cubes.cube import Cube
from .cubes.reader import read_cube
from .maps.scores import check_scores_path, write_scores
from .maps.truth import own_truth, read_truth
from .spectra.target import read_target

__all__ = ["Cube", "check_scores_path", "own_truth", "read_cube", "read_target", "read_truth", "write_scores"]
