"""What the benches share in calling the model."""

from functools import reduce
from operator import or_

import numpy as np

from hyperrx.golden.exact.arithmetic import gain_scale, magnitude, multiply
from hyperrx.golden.exact.core import woodbury_setup
from hyperrx.golden.exact.state import new_state
from support.blocks import any_size


def start(settings, number=0):
    """An empty state for background `number`, and its setup."""
    return new_state(np.zeros(settings.bands, np.int64)), woodbury_setup(settings.backgrounds[number], settings)


def any_vector(draw, bits, size):
    return [any_size(draw, bits) for _ in range(size)]


def dot(left, right, drop):
    """A sum of products, each rounded as the model rounds it. The model itself keeps no such sum unrounded."""
    return sum(multiply(int(a), int(b), drop) for a, b in zip(left, right, strict=True))


def peak(state, setup):
    """The bits that G uses."""
    return reduce(or_, (magnitude(int(each)) for each in state.projection[: setup.bands + 1]))


def pending(state, setup, root):
    """The update that the model has just prepared, in the fields of `layouts.pending`."""
    if not state.pending_sign:
        return {"valid": 0}
    drop = min(gain_scale(peak(state, setup), root, setup.form)[1], setup.form.inverse + setup.form.gain - 1)
    scale = {"root": root[0], "drop": drop, "exponent": int(state.gain_exponent)}
    return {"valid": 1, "add": int(state.pending_sign > 0), **scale}
