"""Fixed point against float, for one setting or a sweep of word lengths. See docs/guides/word-lengths.md."""

from .comparison import Comparison, compare

__all__ = ["Comparison", "compare"]
