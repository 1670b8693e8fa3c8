"""Time the float engine against Spectral Python and against the plain definitions.

    HYPERRX_DATA=... python -m benchmarks.software.speed [--quick]

It takes about five minutes, nearly all of it in the peers. With --quick, the slow peers
are timed on a corner of the scene and scaled by the pixel count: their cost a pixel is the same.
"""

import os
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import spectral
from threadpoolctl import threadpool_limits

from hyperrx.describe.default import default_loading
from hyperrx.describe.settings import Background, Settings
from hyperrx.describe.tuning import TWELVE_WINDOWS
from hyperrx.golden import definitions
from hyperrx.intake.reduction import averaging
from hyperrx.run import fast
from hyperrx.run.fast.threads import CORES

from ..figures import SETUP, machine, publish
from ..scenes import load

Detector = Callable[[np.ndarray], object]
CORNER = 21
#: On a busy machine BLAS threads spin while they wait for each other, and a peer would take hours.
PEER_THREADS = sorted({1, CORES if os.getloadavg()[0] < CORES / 2 else 1})


class Race(NamedTuple):
    name: str
    cube: np.ndarray
    ours: Detector
    peer_name: str
    peer: Detector
    slow_peer: bool = False


def best_time(detector: Detector, cube: np.ndarray, budget: float = 3.0) -> tuple[float, float]:
    """Wall and CPU seconds of the quickest run, out of as many as start within `budget` seconds."""
    runs: list[tuple[float, float]] = []
    while sum(wall for wall, _ in runs) < budget or not runs:
        wall, cpu = time.perf_counter(), time.process_time()
        detector(cube)
        runs.append((time.perf_counter() - wall, time.process_time() - cpu))
    return min(runs)


def peer_time(race: Race, quick: bool) -> tuple[float, float]:
    """The peer's time with the number of BLAS threads that suits it better."""

    def timed(threads: int, cube: np.ndarray, budget: float) -> tuple[float, float]:
        with threadpool_limits(threads, "blas"):
            wall, cpu = best_time(race.peer, cube, budget)
        return wall * race.cube.size / cube.size, cpu * race.cube.size / cube.size

    trial = race.cube[:CORNER, :CORNER] if race.slow_peer else race.cube
    best, threads = min((timed(threads, trial, 2.0), threads) for threads in PEER_THREADS)
    return timed(threads, race.cube, 0.0) if race.slow_peer and not quick else best


def races(cube: np.ndarray) -> list[Race]:
    bands, loading = cube.shape[2], default_loading(np.abs(cube).max())
    sixteen, nine = averaging(bands, 16)(cube), averaging(bands, 9)(cube)
    twelve = tuple(Background("local", outer, inner) for inner, outer in TWELVE_WINDOWS)
    ring, spectral_ring = Background("local", 21, 9), partial(spectral.rx, window=(9, 21))

    def ours(background: Background, bands: int, loading: float) -> Detector:
        return partial(fast.score, settings=Settings((background,), bands, loading=loading))

    def plain(
        name: str, backgrounds: tuple[Background, ...], statistics: str = "covariance", fuse: str = "max"
    ) -> Race:
        settings = Settings(backgrounds, bands, statistics=statistics, fuse=fuse, loading=loading)
        return Race(
            name,
            cube,
            partial(fast.score, settings=settings),
            "definition",
            partial(definitions.score, settings=settings),
            True,
        )

    return [
        Race("`local` 9,21, 16 bands", sixteen, ours(ring, 16, 0), "Spectral Python", spectral_ring),
        Race("`local` 9,21, all bands", cube, ours(ring, bands, 0), "Spectral Python", spectral_ring, True),
        Race("`global`, all bands", cube, ours(Background("global"), bands, 0), "Spectral Python", spectral.rx),
        plain("`sdbp` 3,13, all bands", (Background("sdbp", 13, 3),), "correlation"),
        plain("`kernel` 7,11, all bands", (Background("kernel", 11, 7),)),
        plain("twelve-window vote, all bands", twelve, fuse="vote"),
        Race(
            "`ls` 17, 9 bands",
            nine,
            ours(Background("ls", 17), 9, loading),
            "`ls` 7",
            ours(Background("ls", 7), 9, loading),
        ),
    ]


def main(quick: bool) -> None:
    spectral.settings.show_progress = False
    rows, loads = [], []
    for race in races(load("abu-airport-1")[0]):
        race.ours(race.cube[:CORNER, :CORNER])  # compiled and warm
        (wall, cpu), (peer_wall, peer_cpu) = best_time(race.ours, race.cube), peer_time(race, quick)
        ratios = (f"{ratio:.3g}×" for ratio in (peer_wall / wall, peer_cpu / cpu))
        rows.append((race.name, f"{wall:.3g}", race.peer_name, f"{peer_wall:.3g}", *ratios))
        loads.append(os.getloadavg()[0])
    setup = f"{machine()}, load average up to {max(loads):.1f}, Spectral Python {spectral.__version__}"
    setup += f" on {' or '.join(map(str, PEER_THREADS))} BLAS threads" + ", `--quick`" * quick
    header = ("work", "seconds", "against", "its seconds", "speed-up", "in CPU time", SETUP)
    publish("speed.peers", header, [[*row, setup] for row in rows])


if __name__ == "__main__":
    main(quick="--quick" in sys.argv)
