"""Parameters of the detectors that run in software only."""

import math
from dataclasses import dataclass

from .backgrounds import Background
from .errors import require, require_choice
from .kinds import Formula

WEIGHTINGS = ("ridge", "distance")
#: The (inner, outer) pairs of Li and Du's decision fusion.
TWELVE_WINDOWS = tuple((inner, inner + step) for inner in (3, 5, 7, 9) for step in (2, 4, 6))


@dataclass(frozen=True)
class Tuning:
    """All are free of the cube's units."""

    #: `kernel`: c in exp(−‖a − b‖² / c), for the cube scaled to 0..1.
    kernel_width: float = 50.0
    #: `crd` and `sdbp`: `ridge` penalises all weights alike, by the loading. `distance` penalises a weight by its
    #: pixel's distance from the one under test, and asks the weights to sum to one.
    weighting: str = "ridge"
    #: λ of the distance weighting.
    penalty: float = 0.01
    #: `sdbp`: P, the share of the window that is kept.
    purity: float = 0.8
    #: `sdbp`: q, which places the cut-off distance among the window's pairs.
    cutoff: float = 0.2
    #: `vote` without thresholds: how many backgrounds must agree. 0 means half of them.
    votes: int = 0

    def __post_init__(self) -> None:
        require_choice("weighting", self.weighting, WEIGHTINGS)
        require(0 < self.kernel_width < math.inf, f"kernel width {self.kernel_width}: give a number above 0")
        require(0 < self.penalty < math.inf, f"penalty {self.penalty}: give a number above 0")
        require(0 < self.purity <= 1, f"purity {self.purity}: give a share above 0 and up to 1")
        require(0 < self.cutoff <= 0.5, f"cutoff {self.cutoff}: give a share above 0 and up to 0.5")
        require(self.votes >= 0, f"{self.votes} votes: give 1 or more, or 0 for half the windows")

    def needs_span(self, background: Background) -> bool:
        """Whether this background's scores depend on the range of the whole cube."""
        return background.kind.formula == Formula.KERNEL or (background.scores_residual and self.weighting != "ridge")


DEFAULT_TUNING = Tuning()
