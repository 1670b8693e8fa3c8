import numpy as np
import pytest
from support.float_cases import holes, noise

from hyperrx.describe.errors import HyperrxError
from hyperrx.intake.reduction import averaging, principal_components, selection


def test_averaging_groups_adjacent_bands_without_overflow():
    np.testing.assert_array_equal(averaging(5, 2)(np.array([250, 255, 1, 2, 6], np.uint8)), [252.5, 3])


def test_selection_keeps_the_order_given():
    np.testing.assert_array_equal(selection(4, [3, 0])(np.arange(8).reshape(2, 4)), [[3, 0], [7, 4]])


def test_principal_components_of_the_valid_pixels_of_a_stream():
    cube = noise(bands=6)
    valid = holes(cube)
    cube[~valid] = -9999
    reduce = principal_components([(cube[:5], valid[:5]), (cube[5:], valid[5:])], 2)
    variances = np.linalg.eigvalsh(np.cov(cube[valid].T))[:-3:-1]
    np.testing.assert_allclose(np.cov(reduce(cube)[valid].T), np.diag(variances), atol=1e-9)
    np.testing.assert_allclose(reduce(cube[1, 1]), reduce(cube)[1, 1])


@pytest.mark.parametrize(
    "make",
    [
        lambda: averaging(4, 5),
        lambda: selection(4, []),
        lambda: selection(4, [4]),
        lambda: principal_components([(noise(), None)], 5),
        lambda: principal_components([(noise() * np.nan, None)], 2),
    ],
)
def test_impossible_reductions_are_refused(make):
    with pytest.raises(HyperrxError):
        make()
