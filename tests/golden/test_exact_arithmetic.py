"""The model's arithmetic against oracles that share nothing with it: the fixedpoint package, fractions and NumPy."""

import math
from fractions import Fraction

import numpy as np
from fixedpoint import FixedPoint
from hypothesis import given
from hypothesis import strategies as st

from hyperrx.describe.settings import Background, Settings
from hyperrx.golden import exact
from hyperrx.golden.exact import arithmetic

QUIET = {"overflow_alert": "ignore", "mismatch_alert": "ignore", "implicit_cast_alert": "ignore"}


def words(bits):
    return st.integers(-(1 << bits - 1), (1 << bits - 1) - 1)


def fixed(word, bits, fraction=0, **rules):
    return FixedPoint(hex(word & (1 << bits) - 1), signed=True, m=bits - fraction, n=fraction, **rules, **QUIET)


def word_of(number):
    bits = number.m + number.n
    return int(number.bits) - (int(number.bits) >> bits - 1 << bits)


def value_of(number):
    return number[0] * Fraction(2) ** number[1]


floats = st.builds(lambda word, exponent: arithmetic.normalise(word, exponent, 35), words(60), st.integers(-30, 30))


@given(words(52), words(35), st.integers(26, 80))
def test_a_product_rounds_half_up(a, b, drop):
    product = fixed(a, 100, drop) * fixed(b, 35)
    product.round_nearest(0)
    assert arithmetic.multiply(a, b, drop) == word_of(product)


@given(words(40), st.integers(1, 20))
def test_an_exact_half_rounds_up(whole, drop):
    half = fixed(2 * whole + 1 << drop - 1, 70, drop)
    half.round_nearest(0)
    assert arithmetic.multiply(2 * whole + 1, 1 << drop - 1, drop) == word_of(half) == whole + 1


@given(words(12), words(12), st.integers(0, 30))
def test_a_negative_drop_scales_up(a, b, up):
    assert arithmetic.multiply(a, b, -up) == a * b << up


@given(words(60), st.integers(2, 59))
def test_saturation_clamps(value, bits):
    number = fixed(value, 60)
    number.clamp(bits)
    assert arithmetic.saturate(value, bits) == word_of(number)


@given(words(63).filter(bool), st.integers(12, 35))
def test_normalising_rounds_down_and_leaves_no_spare_bit(value, bits):
    mantissa, exponent = arithmetic.normalise(value, 0, bits)
    assert mantissa == math.floor(value / Fraction(2) ** exponent)
    assert mantissa >> bits - 2 in (1, -2)


@given(floats)
def test_the_reciprocal_root_is_within_two_units(number):
    mantissa, exponent = arithmetic.reciprocal_root(number, 35)
    if number[0] <= 0:
        assert mantissa == 0
    else:
        below, above = (value_of((mantissa + step, exponent)) ** 2 * value_of(number) for step in (-2, 2))
        assert below < 1 < above


@given(floats, floats, floats)
def test_multiply_add_is_as_good_as_its_larger_part(a, b, c):
    product, addend = value_of(a) * value_of(b), value_of(c)
    error = value_of(arithmetic.multiply_add(a, b, c, 35)) - (product + addend)
    assert abs(error) <= max(abs(product), abs(addend)) / 2**31


@given(st.floats(-3e38, 3e38).filter(lambda value: abs(value) > 2e-38))
def test_a_single_is_the_nearest_towards_zero(value):
    single = np.float32(arithmetic.to_single(value))
    assert abs(float(single)) <= abs(value) < abs(float(np.nextafter(single, 2 * single.clip(-1.6e38, 1.6e38))))


def test_averaging_rounds_half_up_in_groups_of_nearly_equal_size():
    samples = np.array([[[1, 2, -3, -4, 5, 5, 6]]])
    assert exact.average(samples, Settings((Background("causal"),), 3, 7, signed=True)).tolist() == [[[2, -3, 5]]]
