"""The word lengths of a core."""

from dataclasses import dataclass

from .errors import require


@dataclass(frozen=True)
class Words:
    """Word lengths in bits. Every other format follows from these three (see `formats.py`)."""

    sample: int = 16
    inverse: int = 52
    gain: int = 35

    def __post_init__(self) -> None:
        for name, low, high in (("sample", 4, 16), ("inverse", 24, 52), ("gain", 12, 35)):
            bits = getattr(self, name)
            require(low <= bits <= high, f"{name} word of {bits} bits: use {low} to {high}")
        least = self.sample + 12
        require(self.inverse >= least, f"{self.sample}-bit samples need an inverse word of {least} bits or more")
