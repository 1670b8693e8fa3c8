"""The rigs that tests share. The benchmarks use them too, through the link benchmarks/support."""

from pathlib import Path

#: The checkout.
ROOT = Path(__file__).resolve().parents[2]
