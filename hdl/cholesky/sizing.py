"""From the one knob, `lanes`, to the rest of a Cholesky datapath: the fewest tiles that keep the lanes busy."""

from functools import lru_cache

from ...describe.settings import Settings
from .geometry import CholeskyGeometry
from .program import program
from .sequencer import column_wait


def position_cycles(geometry: CholeskyGeometry) -> int:
    """Cycles from one position of a line to the next, if the lanes keep up."""
    return max(len(geometry.backgrounds) * geometry.step, geometry.widest * geometry.step + column_wait(geometry))


@lru_cache(256)
def sized(settings: Settings) -> CholeskyGeometry:
    """The geometry for built `settings` that hold only factored backgrounds."""
    plain, width = CholeskyGeometry(settings), settings.max_width
    batches = -(-width * len(settings.backgrounds) // settings.lanes)
    line = max(batches * len(program(plain).instructions), width * settings.input_bands)
    folds = sorted({-(-plain.lines // banks) for banks in range(1, plain.lines + 1)}, reverse=True)
    for fold in folds:
        if (width + plain.lead) * position_cycles(each := CholeskyGeometry(settings, fold=fold)) <= line:
            return each
    return CholeskyGeometry(settings, chains=2)
