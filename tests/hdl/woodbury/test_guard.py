"""The guard in the RTL raises the same flags as the model's, on ground where each of its rules decides."""

from dataclasses import replace

import numpy as np
import pytest
from amaranth import Module, Signal
from support.blocks import pipe
from support.small_cores import assert_exact

from hyperrx.describe.rules import STATISTICS
from hyperrx.describe.settings import Background, Settings
from hyperrx.golden import exact
from hyperrx.golden.exact import core
from hyperrx.golden.formats import guard_limits
from hyperrx.hdl.arithmetic.serial_product import serial_product
from hyperrx.hdl.parts.pipeline import Taps
from hyperrx.hdl.payloads import frame_words
from hyperrx.sim import Script, play

WIDTH = 64
#: For each rule, a limit that nothing reaches.
RULES = {"step": {"bulk_bits": 40}, "fade": {"fade_bits": 40}, "shift": {"shift_bits": 20}}


def frames(build, rows):
    """Bright stretches that end in fades of several lengths, at a contrast and a loading near the guard's limits."""
    random = np.random.default_rng(0)
    for number in range(12):
        phase = (np.arange(WIDTH) + random.integers(13)) % 13
        level = (1 - np.clip((phase - 3) / (1 + number % 3), 0, 1)) ** 2 * random.uniform(10000, 60000)
        samples = (level[:, None] * random.uniform(0.5, 1, build.bands)).astype(np.int64)
        samples = samples + random.integers(random.choice([6, 1000]), size=(rows, WIDTH, build.bands))
        mode = replace(build, statistics=STATISTICS[number % 2], loading=float(random.choice([2048, 8192, 16384])))
        yield samples, mode, random.random((rows, WIDTH)) >= 0.05 * (number > 8)


@pytest.mark.parametrize(
    ("backgrounds", "rows"),
    [
        pytest.param((Background("local", 5, 1),), 5, id="square"),
        pytest.param(
            (Background("causal-array", 6), Background("ls", 9)), 10, id="array and ls", marks=pytest.mark.sweep
        ),
    ],
)
def test_the_rtl_flags_what_the_model_flags(backgrounds, rows, monkeypatch):
    build = Settings(backgrounds, 3, lanes=4, max_width=WIDTH, with_targets=False)
    cases, script = list(frames(build, rows)), Script(build)
    for samples, mode, valid in cases:
        script.configure(mode, WIDTH).send(frame_words(samples, mode, valid))
    for words, case in zip(play(script.drain(), effort="fast").frames(), cases, strict=True):
        assert_exact(words, *case)

    def flagged():
        return sum(np.count_nonzero(exact.score(*case).status > 1) for case in cases)

    with_all = flagged()
    for rule in RULES if len(backgrounds) == 1 else ["fade", "shift"]:
        monkeypatch.setattr(core, "guard_limits", lambda *a, rule=rule: guard_limits(*a)._replace(**RULES[rule]))
        assert flagged() < with_all, f"these frames no longer test the rule for a {rule}"


@pytest.mark.sweep
def test_the_rtl_holds_half_a_square_to_less_after_a_heavy_add(monkeypatch):
    build = Settings((Background("causal-matrix", 7),), 3, lanes=4, max_width=WIDTH, with_targets=False)
    random, cases, script = np.random.default_rng(0), [], Script(build)
    for number in range(8):
        samples = random.integers(30000, 30000 + 40 * (number + 1), size=(6, WIDTH, 3))  # bright ground, with stripes
        samples[:, random.integers(5) :: 9, number % 3] += 1000 + 2000 * number
        mode = replace(build, statistics=STATISTICS[number % 4 > 0], loading=1024.0)
        cases.append((samples, mode, np.ones((6, WIDTH), bool)))
        script.configure(mode, WIDTH).send(frame_words(samples, mode))
    for words, case in zip(play(script.drain()).frames(), cases, strict=True):
        assert_exact(words, *case)

    def flagged(**limits):
        monkeypatch.setattr(core, "guard_limits", lambda *a: guard_limits(*a)._replace(**limits))
        return sum(np.count_nonzero(exact.score(*case).status > 1) for case in cases)

    assert flagged(heavy_bits=40) < flagged() < flagged(heavy_bits=0)


@pytest.mark.parametrize(("period", "due"), [(20, 40), (4, 40), (4, 9)], ids=["one stage", "chained", "wider steps"])
def test_serial_products_follow_each_other_a_period_apart(period, due):
    m, a, b, start = Module(), Signal(9), Signal(11), Signal()
    product, ready = serial_product(m, "test", a, b, Taps(m, start), 0, due, period)
    pairs = [(511, 2047), (0, 5), *np.random.default_rng(0).integers([512, 2048], size=(8, 2)).tolist()]
    cases = [[(a, x), (b, y), (start, cycle == 0)] for x, y in pairs for cycle in range(period)]
    assert ready <= due
    assert pipe(m, cases, lambda context: context.get(product), ready)[::period] == [x * y for x, y in pairs]
