"""What a pixel is scored against."""

from collections.abc import Sequence
from dataclasses import dataclass

from .errors import HyperrxError, require, require_choice
from .kinds import KINDS, Extent, Formula, Kind, names
from .targets import SPECTRUM

MAX_LOADING_WEIGHT = 65535
MAX_GAP = 255


@dataclass(frozen=True)
class Background:
    """The pixels that one score is measured against.

    `outer` is the side of a square window, or the length of a `causal-array`. `inner` is the side of the guard window
    that is left out; 0 means none, so the pixel under test is part of its own background. For `beside`, it is
    the number of columns between the two squares.
    """

    detector: str
    outer: int = 0
    inner: int = 0
    #: δ is the loading times this. 0 stands for `pixels`, which gives every background the same added variance.
    loading_weight: int = 0

    def __post_init__(self) -> None:
        require_choice("detector", self.detector, tuple(KINDS))
        require(
            0 <= self.loading_weight <= MAX_LOADING_WEIGHT,
            f"loading weight {self.loading_weight}: use 1 to {MAX_LOADING_WEIGHT}, or 0 for the window's size",
        )
        require(
            not self.is_whole or not self.loading_weight,
            "global takes no loading weight: give it 0, and set --loading",
        )
        if not self.kind.window:
            require(self.outer == self.inner == 0, f"{self.detector} has no window: drop --window")
            return
        if self.is_beside:
            object.__setattr__(self, "inner", self.inner or 1)
            require(
                0 < self.inner <= MAX_GAP and self.inner % 2 == 1,
                f"beside with a gap of {self.inner} columns: use an odd gap up to {MAX_GAP}, as in --window 51,11",
            )
        elif self.inner:
            require(self.is_centred, f"{self.detector} has no inner window: give --window one number")
            require(
                0 < self.inner < self.outer and self.inner % 2 == 1,
                f"window {self.inner},{self.outer}: INNER must be odd and smaller than OUTER, as in 9,21",
            )
        if self.is_array:
            require(self.outer >= 2, f"causal-array of {self.outer} pixels: give --window a length of 2 or more")
        else:
            require(self.outer >= 3 and self.outer % 2 == 1, f"window {self.outer}: use an odd size of 3 or more")
        if self.is_centred and self.kind.formula != Formula.DISTANCE and not self.inner:
            object.__setattr__(self, "inner", 1)  # a pixel would represent itself

    @property
    def kind(self) -> Kind:
        return KINDS[self.detector]

    def require_targets(self, kinds: Sequence[str] = (SPECTRUM,)) -> None:
        """Refuse to look for targets of these kinds, unless it can."""
        if self.kind.takes(kinds):
            return
        most, able = self.kind.targets, names(lambda kind: kind.takes(kinds))
        if not most:
            cause = "cannot score for a target"
        elif len(kinds) > most:
            cause = f"takes {f'up to {most} targets' if most > 1 else 'one target'}, not {len(kinds)}"
        else:
            cause = f"takes a spectrum, and no {kinds[0]}"
        remedy = f"use {'one of' if ',' in able else '--detector'} {able}" if able else "give fewer"
        raise HyperrxError(f"{self.detector} {cause}: {remedy}")

    @property
    def pixels(self) -> int:
        """The n of δ = n × loading: the size of a whole window, and 1 for the background that grows.

        `global` has no fixed size; its n is the number of valid pixels in the image.
        """
        if not self.kind.window or self.is_array:
            return self.outer or 1
        if self.is_beside:
            return 2 * self.outer**2
        return self.outer**2 // 2 if self.is_half_square else self.outer**2 - self.inner**2 - self.leaves_out

    @property
    def loadings(self) -> int:
        """δ over the loading."""
        return self.loading_weight or self.pixels

    @property
    def lines_ahead(self) -> int:
        """Lines below a pixel that its score waits for. A summation's last window starts at it, and can wrap."""
        return self.outer if self.sums_windows else self.outer // 2 * (self.is_centred or self.is_beside)

    def is_cut(self, cut_windows: int) -> bool:
        """Whether it is a centred window that loses its rows beyond the frame, by `Settings.cut_windows`."""
        return self.is_centred and 0 < cut_windows <= self.outer

    # Short questions about its kind. `Extent` and `Formula` say what they mean.

    @property
    def is_whole(self) -> bool:
        return self.kind.extent == Extent.WHOLE

    @property
    def grows(self) -> bool:
        return self.kind.extent == Extent.GROWING

    @property
    def is_bank(self) -> bool:
        return self.kind.extent == Extent.SAMPLED

    @property
    def is_array(self) -> bool:
        return self.kind.extent == Extent.ARRAY

    @property
    def follows_stream(self) -> bool:
        return self.grows or self.is_array

    @property
    def is_half_square(self) -> bool:
        return self.kind.extent == Extent.HALF_SQUARE

    @property
    def is_centred(self) -> bool:
        return self.kind.extent == Extent.CENTRED

    @property
    def is_beside(self) -> bool:
        return self.kind.extent == Extent.BESIDE

    @property
    def sums_windows(self) -> bool:
        return self.kind.extent == Extent.SUMMED

    @property
    def leaves_out(self) -> bool:
        return self.kind.formula == Formula.LEFT_OUT

    @property
    def scores_residual(self) -> bool:
        return self.kind.formula in (Formula.RESIDUAL, Formula.PURIFIED)

    def __str__(self) -> str:
        window = f"{self.inner},{self.outer}" if self.inner else str(self.outer or "")
        return f"{self.detector} {window}".strip()


BANK = Background("bank")
