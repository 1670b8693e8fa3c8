"""What each kind of detector is, and what each datapath can take. All else asks these tables, and tests no name."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from .targets import CLASS_BITS, NO_CLASS, is_plain


class Extent(Enum):
    """Which pixels a background holds."""

    WHOLE = auto()  #: all of the image
    GROWING = auto()  #: all so far, with the older ones fading
    SAMPLED = auto()  #: one pixel in so many of the earlier lines, fading likewise
    ARRAY = auto()  #: the last so many of the stream
    HALF_SQUARE = auto()  #: the half of a square that arrives before the pixel under test
    CENTRED = auto()  #: a square round that pixel, less an inner one. It shifts inside the frame at a border
    BESIDE = auto()  #: a square on each side of that pixel, with a gap between them. They are cut at every border
    SUMMED = auto()  #: in turn, each square that holds that pixel. The score is the mean of theirs


class Formula(Enum):
    """What is measured of a pixel."""

    DISTANCE = auto()  #: its Mahalanobis distance
    LEFT_OUT = auto()  #: the same, from each window without it
    KERNEL = auto()  #: the same, in the feature space of a Gaussian kernel
    RESIDUAL = auto()  #: what a regression on the background leaves of it. That has the units of the samples
    PURIFIED = auto()  #: the same, on the background's densest pixels


class Kind(NamedTuple):
    extent: Extent
    formula: Formula = Formula.DISTANCE
    #: Its (INNER, OUTER) or (OUTER,) when none is given. Empty if it takes no window.
    window: tuple[int, ...] = ()
    #: Those that can score it. With none it runs in software only, and `nearest` is a detector that has gateware.
    datapaths: tuple[str, ...] = ()
    nearest: str = ""
    #: The most that it looks for. CEM and ACE need the background as one inverse matrix. A kind that takes only one
    #: takes a spectrum, as `Settings.target`; one that takes more takes any of `Settings.targets`.
    targets: int = 0

    @property
    def takes_target(self) -> bool:
        return self.targets > 0

    def takes(self, kinds: Sequence[str]) -> bool:
        """Whether it can look for targets of these kinds, all at once."""
        return self.takes_target if is_plain(kinds) else self.targets >= max(len(kinds), 2)


class DatapathKind(NamedTuple):
    most_bands: int
    #: For a number of bands.
    most_lanes: Callable[[int], int]
    #: The most that a simulation takes unless it is told. More only compile slower.
    simulated_lanes: int
    #: Whether a centred window can lose its rows beyond the frame.
    cuts: bool


#: In the order in which pixels pass through a core that has several.
DATAPATHS = {
    "cholesky": DatapathKind(64, lambda bands: 32, simulated_lanes=4, cuts=True),  # a lane takes a whole matrix
    "woodbury": DatapathKind(224, lambda bands: bands + 1, simulated_lanes=17, cuts=False),  # a lane takes a row
}
#: Those that `--datapath` chooses from, for the square windows.
WINDOW_DATAPATHS = tuple(DATAPATHS)
DATAPATHS["bank"] = DATAPATHS["woodbury"]  # it learns with a Woodbury engine
_WOODBURY, _EITHER = ("woodbury",), ("woodbury", "cholesky")

KINDS = {
    "global": Kind(Extent.WHOLE, nearest="causal", targets=NO_CLASS),
    "causal": Kind(Extent.GROWING, datapaths=_WOODBURY, targets=1),
    "causal-array": Kind(Extent.ARRAY, window=(441,), datapaths=_WOODBURY, targets=1),
    "causal-matrix": Kind(Extent.HALF_SQUARE, window=(21,), datapaths=_EITHER, targets=1),
    "local": Kind(Extent.CENTRED, window=(9, 21), datapaths=_EITHER, targets=1),
    "ls": Kind(Extent.SUMMED, window=(13,), datapaths=_WOODBURY),
    "bs-ls": Kind(Extent.SUMMED, Formula.LEFT_OUT, (13,), _WOODBURY),
    "kernel": Kind(Extent.CENTRED, Formula.KERNEL, (7, 11), nearest="local"),
    "crd": Kind(Extent.CENTRED, Formula.RESIDUAL, (7, 11), _EITHER),
    "sdbp": Kind(Extent.CENTRED, Formula.PURIFIED, (7, 11), nearest="crd"),
    "beside": Kind(Extent.BESIDE, window=(51, 11), datapaths=("cholesky",), targets=1),
    "bank": Kind(Extent.SAMPLED, datapaths=("bank",), targets=1 << CLASS_BITS),
}


def names(test: Callable[[Kind], object]) -> str:
    """The detectors that pass `test`, for a message."""
    return ", ".join(name for name, kind in KINDS.items() if test(kind))
