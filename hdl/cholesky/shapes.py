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


class Ring(NamedTuple):
    """A RAM of one strip's last column sums. A step moves a box by one read of each of its two banks.

    So two boxes of one background cannot share a ring, and the left one of `beside` has a `second`.
    """

    strip: Strip
    second: bool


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
    #: It is one of the two squares of `beside`.
    aside: bool = False

    @property
    def ring(self) -> Ring:
        return Ring(self.strip, self.aside and self.right < 0)

    @property
    def first_columns(self) -> int:
        """Its columns at the first pixel of a line that is long enough."""
        return self.right - self.left + 1 if self.shifts else self.right + 1


def _square(side: int, sign: int, cut: bool) -> Box:
    half = side // 2
    return Box(Strip(-half, half, shifts=not cut), -half, half, sign, shifts=True)


def boxes(background: Background, cut: bool = False) -> tuple[Box, ...]:
    if background.is_beside:
        near, far, half = background.inner // 2 + 1, background.inner // 2 + background.outer, background.outer // 2
        strip = Strip(-half, half, shifts=False)
        return Box(strip, near, far, aside=True), Box(strip, -far, -near, aside=True)
    if not background.is_half_square:
        return _square(background.outer, 1, cut), *([_square(background.inner, -1, cut)] if background.inner else [])
    # The pixels to the left on its own line are added, or else the others on that line removed: whichever count is odd.
    half, own_line = background.outer // 2, Strip(0, 0, shifts=False)
    if half % 2:
        return Box(Strip(-half, -1, shifts=False), -half, half), Box(own_line, -half, -1)
    return Box(Strip(-half, 0, shifts=False), -half, half), Box(own_line, 0, half, -1)
