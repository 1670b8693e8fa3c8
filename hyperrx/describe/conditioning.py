"""What a camera front end is asked to do."""

from dataclasses import dataclass

from .errors import require

MAX_BAD_ELEMENTS = 512


@dataclass(frozen=True)
class Conditioning:
    """What a camera front end does to the samples before it averages them. All of it is set at run time."""

    #: Bits in a sample as it arrives; it is shifted up to fill the sample word. 0: it fills the word already.
    sensor_bits: int = 0
    #: The input bands that are used, in rising order. Empty: all of them.
    band_list: tuple[int, ...] = ()
    #: The (column, input band) of each detector element whose samples are replaced from its neighbours.
    bad_elements: tuple[tuple[int, int], ...] = ()
    #: A pixel is saturated if a good element in a used band gives this or more, before the shift.
    saturation: int | None = None

    def require_columns(self, width: int) -> None:
        """Refuse bad elements that lines of `width` pixels do not have."""
        for column, _ in self.bad_elements:
            require(
                0 <= column < width,
                f"a bad element is in column {column}, and lines have {width} pixels: give this camera's list",
            )

    def require_core(self, input_bands: int, averaged: int, width: int, word: int, signed: bool) -> None:
        """Refuse what a core cannot do that averages `input_bands` of `word` bits to `averaged` bands."""
        last, bits = input_bands - 1, self.sensor_bits or word
        require(0 < bits <= word, f"--sensor-bits {self.sensor_bits} do not fit the core: give 1 to {word}")
        bands, bad = list(self.band_list), self.bad_elements
        require(bands == sorted(set(bands)), "the core takes bands in their order: give a --band-list that rises")
        for band in (*bands, *(band for _, band in bad)):
            require(0 <= band <= last, f"there is no band {band}: the core's input bands are 0 to {last}")
        require(
            not bands or len(bands) >= averaged,
            f"cannot average {len(bands)} listed bands to {averaged}: list more, or lower --bands",
        )
        require(len(set(bad)) == len(bad), "a bad element is listed twice: list each once")
        require(
            len(bad) <= MAX_BAD_ELEMENTS,
            f"the core mends up to {MAX_BAD_ELEMENTS} bad elements, not {len(bad)}: "
            "keep the worst, and leave whole bands out with --band-list",
        )
        self.require_columns(width)
        span = 1 << bits
        low = -span // 2 if signed else 0
        require(
            self.saturation is None or low <= self.saturation < low + span,
            f"no sample can be {self.saturation}: give a --saturation from {low} to {low + span - 1}",
        )
