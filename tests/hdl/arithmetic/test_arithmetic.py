"""Each arithmetic block against its function in the model, to the last bit and at its stated latency."""

import math
from random import Random

import numpy as np
import pytest
from amaranth import Module, Signal
from support.blocks import any_size, pipe

from hyperrx.describe.controls import float_word
from hyperrx.describe.settings import Background, Settings, Words
from hyperrx.golden.exact import arithmetic
from hyperrx.golden.formats import FOLD_BITS, FOLDED_FRACTION, TERM_BITS, TERM_FRACTION
from hyperrx.hdl.arithmetic import floating, multiplier
from hyperrx.hdl.arithmetic.bit_serial import Mean, SingleProduct
from hyperrx.hdl.arithmetic.reciprocal_root import ReciprocalRoot, root_latency
from hyperrx.hdl.woodbury.geometry import WoodburyGeometry
from hyperrx.hdl.woodbury.summation import WindowTerm, term_latency


def floats(draw, bits, count, spread=50):
    return [arithmetic.normalise(any_size(draw, 60), draw.randint(-spread, spread), bits) for _ in range(count)]


def load(port, number):
    return [(port.mantissa, number[0]), (port.exponent, number[1])]


def reader(port):
    return lambda context: (context.get(port.mantissa), context.get(port.exponent))


@pytest.mark.parametrize(
    ("a_bits", "b_bits", "tile", "drop", "rounded"),
    [
        (52, 18, 18, 12, True),
        (35, 35, 18, 16, False),
        (52, 35, 18, 0, True),
        (35, 35, 16, 33, True),
        (9, 5, 16, 1, True),
    ],
)
def test_multiplier(a_bits, b_bits, tile, drop, rounded):
    draw, block = Random(1), multiplier.Multiplier(a_bits, b_bits, tile, drop, rounded=rounded)
    pairs = [(any_size(draw, a_bits), any_size(draw, b_bits)) for _ in range(300)]
    cases = [[(block.a, a), (block.b, b)] for a, b in pairs]
    products = pipe(block, cases, lambda context: context.get(block.product), block.latency)
    assert products == [a * b + rounded * (1 << drop >> 1) >> drop for a, b in pairs]


@pytest.mark.parametrize("constant", [3, 120, 255, 441, 1 + (1 << 12)])
def test_times_constant(constant):
    m, value, values = Module(), Signal(9), [0, 1, 300, 511]
    product = multiplier.times_constant(m, value, constant)
    cases, latency = [[(value, each)] for each in values], multiplier.constant_latency(constant)
    assert pipe(m, cases, lambda context: context.get(product), latency) == [each * constant for each in values]


@pytest.mark.parametrize(("value_bits", "bits"), [(64, 35), (33, 12), (30, 35), (35, 35)])
@pytest.mark.parametrize("tests_first", [False, True])
def test_normaliser(value_bits, bits, tests_first):
    draw, block = Random(2), floating.Normaliser(value_bits, bits, tests_first=tests_first)
    numbers = [(0, 3), (-1, 0), *((any_size(draw, value_bits), draw.randint(-99, 99)) for _ in range(300))]
    cases = [load(block.wide, each) for each in numbers]
    results = pipe(block, cases, reader(block.number), floating.normaliser_latency(value_bits))
    assert results == [arithmetic.normalise(*each, bits) for each in numbers]


@pytest.mark.parametrize(("bits", "period"), [(35, 10), (35, 35), (14, 11)])
def test_reciprocal_root(bits, period):
    draw, block = Random(3), ReciprocalRoot(bits, period)
    ends = [(mantissa, exponent) for mantissa in (1 << bits - 2, (1 << bits - 1) - 1) for exponent in (0, 1)]
    numbers = [arithmetic.ZERO, *ends, *floats(draw, bits, 200)]
    cases, latency = [load(block.number, each) for each in numbers], root_latency(bits, period)
    roots = pipe(block, cases, reader(block.root), latency, period=period, strobe=block.start, draw=draw)
    assert roots == [arithmetic.reciprocal_root(each, bits) for each in numbers]


@pytest.mark.parametrize(("bits", "tile"), [(35, 18), (14, 16)])
def test_multiply_add(bits, tile):
    draw, block = Random(4), floating.MultiplyAdd(bits, tile)
    triples = [floats(draw, bits, 3, spread=25) for _ in range(600)]
    cases = [[*load(block.a, a), *load(block.b, b), *load(block.c, c)] for a, b, c in triples]
    totals = pipe(block, cases, reader(block.total), floating.multiply_add_latency(bits, tile))
    expected = [arithmetic.multiply_add(*each, bits) for each in triples]
    assert [arithmetic.normalise(*each, bits) for each in totals] == expected


@pytest.mark.parametrize("bits", [35, 14])
def test_to_single(bits):
    m, number, numbers = Module(), Signal(floating.float_layout(bits)), floats(Random(5), bits, 400, spread=170)
    single = floating.to_single(m, number)
    cases = [load(number, each) for each in numbers]
    words = pipe(m, cases, lambda context: context.get(single), floating.SINGLE_LATENCY)
    assert words == [float_word(arithmetic.to_single(math.ldexp(*each))) for each in numbers]


@pytest.mark.parametrize("words", [Words(), Words(10, 30, 16)])
def test_window_term(words):
    draw, geometry = Random(6), WoodburyGeometry(Settings((Background("ls", 13),), 3, words=words).build)
    block, form, cases, expected = WindowTerm(geometry), geometry.form, [], []
    for _ in range(400):
        leverage, count, summed = any_size(draw, form.total), draw.randint(0, 169), draw.random() < 0.5
        denominator = arithmetic.normalise(any_size(draw, form.total), -form.leverage_fraction, form.gain)
        root = arithmetic.reciprocal_root(denominator, form.gain)
        cases.append(
            [(block.leverage, leverage), (block.count, count), (block.summed, summed), *load(block.root, root)]
        )
        count, fraction = (1, FOLDED_FRACTION + FOLD_BITS) if summed else (count, TERM_FRACTION)
        expected.append(arithmetic.window_term(leverage, count, root, form, fraction))
    terms = pipe(block, cases, lambda c: (c.get(block.term), c.get(block.saturated)), term_latency(geometry))
    assert terms == expected


def test_mean():
    draw, block, cases, expected = Random(7), Mean(8, TERM_FRACTION), [], []
    for _ in range(40):
        visits, covariance = draw.randint(1, 169), draw.randint(0, 1)
        total = abs(any_size(draw, TERM_BITS)) * visits + draw.randrange(visits)
        cases.append([(block.total, total), (block.visits, visits), (block.covariance, covariance)])
        expected.append(float_word(arithmetic.to_single(max(total // visits / 2**TERM_FRACTION - covariance, 0))))
    read = lambda context: context.get(block.value)  # noqa: E731
    assert pipe(block, cases, read, Mean.LATENCY, period=Mean.LATENCY, strobe=block.start, draw=draw) == expected


def test_single_product():
    draw, block, latency = Random(8), SingleProduct(), SingleProduct.LATENCY
    values = [0.0, *(float(np.float32(draw.gauss() * 2.0 ** draw.randint(-90, 90))) for _ in range(50))]
    pairs = [(0.0, 3e38), *((draw.choice(values), draw.choice(values)) for _ in range(120))]
    cases = [[(block.a.as_value(), float_word(a)), (block.b.as_value(), float_word(b))] for a, b in pairs]
    words = pipe(block, cases, lambda context: context.get(block.value), latency, period=latency, strobe=block.start)
    assert words == [float_word(arithmetic.to_single(a * b)) for a, b in pairs]
