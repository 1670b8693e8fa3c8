"""The detector that runs when none is named. `benchmarks/detection/choose_default.py` chose it."""

from .backgrounds import Background

BACKGROUNDS = (
    Background("causal"),
    Background("local", 7, 5),
    Background("local", 15, 11),
    Background("local", 25, 21),
    Background("crd", 5, 1),
)
FUSE = "product"
BANDS = 16
STATISTICS = "covariance"


def default_loading(peak: float) -> float:
    """The loading for samples whose largest magnitude is `peak`. An all-zero cube is given 1."""
    return (float(peak) / 512) ** 2 if peak else 1.0
