"""Time and peak memory of `hyperrx detect` on a flight line, and on one ten times as long.

python -m benchmarks.software.flight_line

Each run is a process of its own, so the figures include start-up. The longer file takes 0.8 GB in TMPDIR.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from ..figures import SETUP, machine, publish

COLUMNS, BANDS = 684, 120  # the camera of HYPSO-1
CHUNK = 50
DETECTORS = {"`global`, all bands": ("global", "all"), "`causal`, 16 bands": ("causal", "16")}
FILES = {"ENVI BIL": "line.bil", "GeoTIFF": "line.tif"}


def chunks(lines: int) -> Iterator[np.ndarray]:
    """Mixtures of five spectra with noise, as lines × bands × columns."""
    random = np.random.default_rng(0)
    spectra = random.uniform(100, 800, (5, BANDS))
    ground = random.random((CHUNK, COLUMNS, 5)) @ spectra + random.normal(0, 20, (CHUNK, COLUMNS, BANDS))
    chunk = np.ascontiguousarray(ground.transpose(0, 2, 1), "<i2")
    for start in range(0, lines, CHUNK):
        yield chunk[: lines - start] + start % 7


def write(path: Path, lines: int) -> None:
    if path.suffix == ".bil":
        with path.open("wb") as file:
            file.writelines(chunk.tobytes() for chunk in chunks(lines))
        fields = f"samples = {COLUMNS}\nlines = {lines}\nbands = {BANDS}\ndata type = 2\ninterleave = bil\n"
        path.with_suffix(".hdr").write_text(f"ENVI\n{fields}byte order = 0\n")
        return
    import rasterio

    place = {"crs": "EPSG:32632", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 7e6)}
    with rasterio.open(path, "w", height=lines, width=COLUMNS, count=BANDS, dtype="int16", **place) as dataset:
        for index, chunk in enumerate(chunks(lines)):
            dataset.write(chunk.transpose(1, 0, 2), window=((index * CHUNK, index * CHUNK + len(chunk)), (0, COLUMNS)))


def measure(path: Path, detector: str, bands: str) -> tuple[float, float]:
    """Seconds on the clock, and peak resident megabytes."""
    options = ["--detector", detector, "--bands", bands, "-o", str(path.with_name("scores.npy"))]
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "hyperrx", "detect", path, *options], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"hyperrx detect failed on {path}")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, usage.ru_maxrss * unit / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=500, help="of the shorter file (default: %(default)s)")
    shorter = parser.parse_args().lines
    lengths, warm, runs = (shorter, 10 * shorter), set(), {}
    for kind, name in FILES.items():
        for lines in lengths:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, name)
                with ProcessPoolExecutor(1) as pool:  # a child's peak memory starts from its parent's
                    pool.submit(write, path, lines).result()
                for label, setting in DETECTORS.items():
                    if label not in warm:
                        measure(path, *setting)  # compiles the detector
                        warm.add(label)
                    runs.setdefault((kind, label), []).append(measure(path, *setting))
    figures = (f"{figure}, {lines:,} lines" for figure in ("seconds", "peak MB") for lines in lengths)
    rows = [
        [*case, *(f"{seconds:.1f}" for seconds, _ in both), *(f"{memory:.0f}" for _, memory in both), machine()]
        for case, both in runs.items()
    ]
    whole = shorter == parser.get_default("lines")
    publish("flight_line.times", ["file", "detector", *figures, SETUP], rows, keys=2, store=whole)


if __name__ == "__main__":
    main()
