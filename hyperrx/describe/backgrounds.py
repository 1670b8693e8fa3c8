"""What a pixel is scored against. This module imports nothing heavy."""

from dataclasses import dataclass

from .errors import require, require_choice

DETECTORS = ("global", "causal", "causal-array", "causal-matrix", "local", "ls", "bs-ls", "kernel", "crd", "sdbp")
MAX_LOADING_WEIGHT = 65535


@dataclass(frozen=True)
class Background:
    """The pixels that one score is measured against.

    `outer` is the side of a square window, or the length of a `causal-array`. `inner` is the side of the guard window
    that is left out; 0 means none, so the pixel under test is part of its own background.
    """

    detector: str
    outer: int = 0
    inner: int = 0
    #: δ is the loading times this. 0 stands for `pixels`, which gives every background the same added variance.
    loading_weight: int = 0

    def __post_init__(self) -> None:
        require_choice("detector", self.detector, DETECTORS)
        require(
            0 <= self.loading_weight <= MAX_LOADING_WEIGHT,
            f"loading weight {self.loading_weight}: use 1 to {MAX_LOADING_WEIGHT}, or 0 for the window's size",
        )
        require(
            self.detector != "global" or not self.loading_weight,
            "global takes no loading weight: give it 0, and set --loading",
        )
        if self.detector in ("global", "causal"):
            require(self.outer == self.inner == 0, f"{self.detector} has no window: drop --window")
            return
        if self.inner:
            require(
                self.detector in ("local", "kernel", "crd", "sdbp"),
                f"{self.detector} has no inner window: give --window one number",
            )
            require(
                0 < self.inner < self.outer and self.inner % 2 == 1,
                f"window {self.inner},{self.outer}: INNER must be odd and smaller than OUTER, as in 9,21",
            )
        if self.detector == "causal-array":
            require(self.outer >= 2, f"causal-array of {self.outer} pixels: give --window a length of 2 or more")
        else:
            require(self.outer >= 3 and self.outer % 2 == 1, f"window {self.outer}: use an odd size of 3 or more")
        if self.detector in ("crd", "sdbp", "kernel") and not self.inner:
            object.__setattr__(self, "inner", 1)  # a pixel would represent itself

    @property
    def pixels(self) -> int:
        """The n of δ = n × loading: the size of a whole window, and 1 for the background that grows.

        `global` has no fixed size; its n is the number of valid pixels in the image.
        """
        match self.detector:
            case "global" | "causal":
                return 1
            case "causal-array":
                return self.outer
            case "causal-matrix":
                return self.outer**2 // 2
            case "bs-ls":
                return self.outer**2 - 1
        return self.outer**2 - self.inner**2

    @property
    def loadings(self) -> int:
        """δ over the loading."""
        return self.loading_weight or self.pixels

    @property
    def grows(self) -> bool:
        """Whether it is every pixel so far, and so forgets instead of removing."""
        return self.detector == "causal"

    @property
    def is_array(self) -> bool:
        """Whether it is the last `outer` pixels of the stream."""
        return self.detector == "causal-array"

    @property
    def follows_stream(self) -> bool:
        """Whether it takes pixels in their order of arrival, with no regard to lines."""
        return self.grows or self.is_array

    @property
    def is_half_square(self) -> bool:
        """Whether it is the half of a square that arrives before the pixel under test."""
        return self.detector == "causal-matrix"

    @property
    def is_centred(self) -> bool:
        """Whether it is one square round the pixel under test, shifted inside the frame at a border."""
        return self.detector in ("local", "kernel", "crd", "sdbp")

    @property
    def sums_windows(self) -> bool:
        """Whether the score is a local summation: the mean over every window that holds the pixel."""
        return self.detector in ("ls", "bs-ls")

    @property
    def leaves_out(self) -> bool:
        """Whether each window of a local summation leaves out the pixel that it scores."""
        return self.detector == "bs-ls"

    @property
    def scores_residual(self) -> bool:
        """Whether the score is what a ridge regression on the background leaves of the pixel."""
        return self.detector in ("crd", "sdbp")

    def __str__(self) -> str:
        window = f"{self.inner},{self.outer}" if self.inner else str(self.outer or "")
        return f"{self.detector} {window}".strip()
