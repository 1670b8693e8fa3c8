"""Flips single bits in the RAMs of the running RTL, one in each frame, and counts what they do to the scores."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hyperrx.describe.settings import Background, Settings
from hyperrx.golden import exact
from hyperrx.golden.scores import Scores, Status
from hyperrx.hdl.payloads import frame_words, score_words, unpack_scores
from hyperrx.hdl.timing import frame_cycles
from hyperrx.sim import Script, core_verilog, play

#: For each kind of memory, a pattern for the names of its arrays in the Verilog.
MEMORIES = {
    "inverse": "inverse|sums",  # each lane's part of the inverses and, for `ls`, of their running sums
    "line buffer": r"samples_\w+",
    "no-data marks": "marks",
    "reference": "references",  # a background's first pixel
    "mean": "histories",  # a bank's first pixel, and its sums
    "weights": r"weights_\d+",
    "line store": r"line_\d+_piece_\d+",
    "sums": r"strip_\d+_ring_\d|windows",  # of the columns, and of the windows
    "factor": "inbox|words|cache",  # a lane's matrix, and what it has made of it
}
WOODBURY = ("inverse", "line buffer", "no-data marks")
CHOLESKY = ("line store", "sums", "factor")


@dataclass(frozen=True)
class Array:
    """One RAM in the Verilog. A mark of {`number` (8 bits), word (16), bit (8)} flips that bit of it."""

    memory: str
    number: int
    words: int
    bits: int


@dataclass(frozen=True)
class Trial:
    """Counts of scores. `silent` ones are over 1% wrong with no status bit set."""

    memory: str
    upset: int
    silent: int
    #: Scores that differ in any bit and are not flagged UPSET.
    unflagged: int
    #: From the first score that differs in any bit to the last.
    span: int
    #: Lines that hold such a score.
    lines: int


def with_flips(verilog: str, memories: Sequence[str]) -> tuple[str, list[Array]]:
    """A core in which the player's marks flip bits of these memories, and their arrays."""
    arrays = []

    def flipper(found: re.Match[str]) -> str:
        memory = next((each for each in memories if re.fullmatch(MEMORIES[each], found["name"])), None)
        if memory is None:
            return found[0]
        array = Array(memory, len(arrays), int(found["last_word"]) + 1, int(found["last_bit"]) + 1)
        arrays.append(array)
        word, when = f"{found['name']}[player.mark[23:8]]", f"player.marked && player.mark[31:24] == {array.number}"
        return (
            f"{found[0]}\n  always @(negedge clk) if ({when}) {word} <= {word} ^ {array.bits}'d1 << player.mark[7:0];"
        )

    verilog = re.sub(r"(?m)^  reg \[(?P<last_bit>\d+):0\] (?P<name>\w+) \[(?P<last_word>\d+):0\];$", flipper, verilog)
    assert {each.memory for each in arrays} == set(memories), "a RAM has been renamed: correct MEMORIES"
    assert len(arrays) <= 1 << 8 and all(each.words <= 1 << 16 and each.bits <= 1 << 8 for each in arrays)
    return verilog, arrays


def random_mark(arrays: list[Array], random: np.random.Generator) -> int:
    """Every bit of `arrays` is equally likely."""
    sizes = np.array([each.words * each.bits for each in arrays])
    array = arrays[random.choice(len(arrays), p=sizes / sizes.sum())]
    return array.number << 24 | int(random.integers(array.words)) << 8 | int(random.integers(array.bits))


def reference(samples: NDArray[np.int64], settings: Settings, clean: Scores, upset: NDArray[np.bool_]) -> Scores:
    """What is right after a flagged score: `causal` then starts a new background, and the others keep theirs."""
    if settings.backgrounds != (Background("causal"),) or not upset.any():
        return clean
    later = np.arange(upset.size).reshape(upset.shape) > np.flatnonzero(upset)[-1]
    restarted = exact.score(samples, settings, later & (clean.status & Status.INVALID == 0))
    return unpack_scores(np.where(later, score_words(restarted), score_words(clean)))


def inject(
    samples: NDArray[np.int64], settings: Settings, flips: int, memories: Sequence[str] = WOODBURY, seed: int = 0
) -> Iterator[Trial]:
    """`flips` trials for each of `memories`, all on one compiled core."""
    rows, columns, _ = samples.shape
    verilog, arrays = with_flips(core_verilog(settings), memories)
    random, hit = np.random.default_rng(seed), [memory for memory in memories for _ in range(flips)]
    valid = random.random((rows, columns)) >= 0.05
    script, words = Script(settings).configure(settings, columns).drain(), frame_words(samples, settings, valid)
    for memory in hit:
        mark = random_mark([each for each in arrays if each.memory == memory], random)
        script.mark(mark, after=int(random.integers(frame_cycles(settings, rows, columns)))).send(words).drain()
    recording = play(script, verilog=verilog, effort="fast")
    assert len(recording.marks) == len(hit)
    clean = exact.score(samples, settings, valid)
    for memory, frame in zip(hit, recording.words.reshape(-1, rows, columns), strict=True):
        scores = unpack_scores(frame)
        upset = (scores.status & Status.UPSET) > 0
        right = reference(samples, settings, clean, upset)
        differs = frame != score_words(right)
        wrong = abs(scores.values - right.values) > 0.01 * abs(right.values)
        span = np.ptp(np.flatnonzero(differs)) + 1 if differs.any() else 0
        silent, unflagged = wrong & (scores.status == 0), differs & ~upset
        yield Trial(
            memory, int(upset.sum()), int(silent.sum()), int(unflagged.sum()), span, int(differs.any(axis=1).sum())
        )
