"""A background as one or two boxes of pixels, whose sums are added or subtracted."""

from typing import NamedTuple

from ...describe.backgrounds import Background


class Strip(NamedTuple):
    """The part of an image column that a box covers: rows `top` to `bottom`, counted down from the line being scored.

    Boxes with equal strips share their column sums.
    """

    top: int
    bottom: int
    #: At the frame's top and bottom it moves inside. Otherwise it is cut there.
    shifts: bool

    @property
    def rows(self) -> int:
        return self.bottom - self.top + 1


class Box(NamedTuple):
    """A strip, over the columns `left` to `right`, counted from the pixel under test.

    Its width is odd. So the columns that enter and leave in one move are in different banks of the ring.
    """

    strip: Strip
    left: int
    right: int
    sign: int = 1
    #: At a line's ends it moves inside. Otherwise it is cut there.
    shifts: bool = False

    @property
    def first_columns(self) -> int:
        """Its columns at the first pixel of a line that is long enough."""
        return self.right - self.left + 1 if self.shifts else self.right + 1


def _square(side: int, sign: int, cut: bool) -> Box:
    half = side // 2
    return Box(Strip(-half, half, shifts=not cut), -half, half, sign, shifts=True)


def boxes(background: Background, cut: bool = False) -> tuple[Box, ...]:
    if not background.is_half_square:
        return _square(background.outer, 1, cut), *([_square(background.inner, -1, cut)] if background.inner else [])
    # The pixels to the left on its own line are added, or else the others on that line removed: whichever count is odd.
    half, own_line = background.outer // 2, Strip(0, 0, shifts=False)
    if half % 2:
        return Box(Strip(-half, -1, shifts=False), -half, half), Box(own_line, -half, -1)
    return Box(Strip(-half, 0, shifts=False), -half, half), Box(own_line, 0, half, -1)
