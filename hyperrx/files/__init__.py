"""Cubes, truth maps and target spectra in; score maps out. See docs/files.md."""

from hyperrx.files.cube import Cube
from hyperrx.files.reader import read_cube
from hyperrx.files.scores import check_scores_path, write_scores
from hyperrx.files.target import read_target
from hyperrx.files.truth import own_truth, read_truth

__all__ = ["Cube", "check_scores_path", "own_truth", "read_cube", "read_target", "read_truth", "write_scores"]
