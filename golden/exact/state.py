"""What the Woodbury model is told about one background, and what it remembers from one pass to the next."""

from typing import Annotated, NamedTuple, cast, get_type_hints

import numpy as np
from numpy.typing import NDArray

from ...describe.kinds import DATAPATHS
from ...describe.rules import MAX_PROBES
from ..formats import LOADING_FRACTION, Formats, GuardLimits
from .arithmetic import inlined

Integers = NDArray[np.int64]
#: z has an entry for each band, each of a bank's probes, and the constant. A smaller core uses the first of them.
_SIZE = DATAPATHS["woodbury"].most_bands + MAX_PROBES + 1
Vector = Annotated[Integers, _SIZE]
Matrix = Annotated[Integers, _SIZE, _SIZE]

#: What a score measures: the three of `rules.MEASURES`, and the ridge residual of `crd`.
ANOMALY, CEM, ACE, RESIDUAL = range(4)
#: The sign of an update.
ADD, REMOVE = 1, -1


class Setup(NamedTuple):
    """What stays the same for one background over a frame."""

    form: Formats
    bands: int
    covariance: bool
    measure: int
    #: δ, the window's size times the loading, with the loading's fraction bits.
    delta: int
    #: See `formats.constant_bits`.
    constant_bits: int
    #: Whether pixels are ever removed. Only then is the inverse guarded.
    slides: bool
    guard: GuardLimits


@inlined
def wide_delta(setup: Setup) -> int:
    """δ in the format of Q."""
    return setup.delta << (setup.form.leverage_fraction - LOADING_FRACTION)


class State:
    """One inverse and the registers around it, all integers in the formats of `Formats`. `new_state` makes one."""

    #: δP, the scaled inverse of the background's matrix.
    inverse: Matrix
    #: The pixels in the background. Set it to 0 to restart: the next pass then begins from the identity.
    count: int
    #: The `Status` bits that have been raised since the restart.
    faults: int
    #: The first pixel since the restart, and r, which is subtracted from every pixel: the same, or 0 under correlation.
    first_pixel: Vector
    reference: Vector
    #: The spectrum that CEM and ACE look for.
    target: Vector

    #: z, the input of a pass, and its results G = δP z and Q = zᵀG.
    vector: Vector
    projection: Vector
    leverage: int

    #: The update that the next pass applies, δP −= sign × k kᵀ: its sign or 0 for none, k, and k's shared exponent.
    pending_sign: int
    gain: Vector
    gain_exponent: int

    #: For the guard: the total of the window's distances, that of their squares, and the largest since the restart.
    distances: int
    squares: int
    farthest: int
    #: `distances` at the first score, whether there has been one, and the most that it has differed at a later score.
    origin: int
    has_origin: int
    shift: int
    #: Whether an add since the restart has been heavy.
    heavy: int

    #: Every magnitude that δP, G and Q have had, ORed together. The highest bit tells how much of each word was used.
    inverse_peak: int
    projection_peak: int
    leverage_peak: int


_RECORD = np.dtype(
    [
        (name, np.int64, getattr(kind, "__metadata__", ()))
        for name, kind in get_type_hints(State, include_extras=True).items()
    ]
)


def new_state(target: Integers) -> State:
    """An empty background.

    It is a NumPy record with the fields of `State`. Numba passes a record as one pointer, where it would count
    references to each array of a tuple or a class at every call.
    """
    state = cast(State, np.zeros(1, _RECORD).view(np.recarray)[0])
    state.target[: len(target)] = target
    return state
