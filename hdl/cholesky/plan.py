"""The Cholesky datapath as the rest of the core sees it. `datapath.Plan` explains each member."""

from collections.abc import Sequence
from functools import lru_cache

from ...describe.detector import Build
from ..datapath import Cost, Follower, Plan, Traffic, total_cost
from .datapath import CholeskyDatapath, cholesky_cost
from .geometry import CholeskyGeometry
from .line_store import LineStore, store_cost
from .program import program
from .sequencer import column_wait
from .timing import frame

#: Pixels after which it has filled its queues, and repeats itself every second line.
SETTLING_PIXELS = 256


def position_cycles(geometry: CholeskyGeometry) -> int:
    """Cycles from one position of a line to the next, if the lanes keep up."""
    return max(len(geometry.backgrounds) * geometry.step, geometry.widest * geometry.step + column_wait(geometry))


@lru_cache(256)
def sized(build: Build) -> CholeskyGeometry:
    """From the one knob, `lanes`, to the other sizes: the fewest tiles that keep the lanes busy."""
    plain, width = CholeskyGeometry(build), build.max_width
    batches = -(-width * len(build.backgrounds) // build.lanes)
    line = max(batches * len(program(plain).instructions), width * build.input_bands)
    folds = sorted({-(-plain.lines // banks) for banks in range(1, plain.lines + 1)}, reverse=True)
    for fold in folds:
        if (width + plain.lead) * position_cycles(each := CholeskyGeometry(build, fold=fold)) <= line:
            return each
    return CholeskyGeometry(build, chains=2)


class CholeskyPlan(Plan):
    store_name = "line_store"

    def __init__(self, build: Build, before: Plan | None) -> None:
        assert before is None, "its windows need the front end's whole lines"
        self._geometry = geometry = sized(build)
        solving = len(build.backgrounds) * len(program(geometry).instructions) / geometry.lanes
        self.lines_held = build.reach.side + 2
        self.relay_cycles = max(solving, position_cycles(geometry), build.input_bands)
        # Those of four batches, the one being read, and one at each end.
        self.relay_lead = 4 * geometry.lanes // len(build.backgrounds) + 3

    def blocks(self) -> tuple[LineStore, CholeskyDatapath]:
        return LineStore(self._geometry), CholeskyDatapath(self._geometry)

    def cost(self) -> Cost:
        return total_cost([store_cost(self._geometry), cholesky_cost(self._geometry)])

    def last_score(self, traffic: Traffic, rows: int, followers: Sequence[Follower]) -> int:
        return frame(self._geometry, traffic, rows, followers)[-1]

    def cycles_per_pixel(self, traffic: Traffic, followers: Sequence[Follower]) -> float:
        lines = frame(self._geometry, traffic, 5 + SETTLING_PIXELS // traffic.width, followers, under_way=True)
        return (lines[-1] - lines[-3]) / (2 * traffic.width)
