import numpy as np
import pytest

from hyperrx.golden.scores import Scores
from hyperrx.hdl.payloads import score_words, unpack_scores
from hyperrx.hdl.ports import SCORE
from hyperrx.sim import Scoreboard

SCORES = Scores(np.float32([[1.5, -2], [0, 3e30]]), np.uint8([[1, 0], [8, 18]]), np.bool_([[1, 0], [0, 1]]))
WORDS = score_words(SCORES).ravel().tolist()


def check(words):
    scoreboard = Scoreboard()
    scoreboard.expect(SCORES)
    for word in words:
        scoreboard.observe(word)
    scoreboard.check()


def test_words_follow_the_ports_layout():
    assert WORDS[0] == SCORE.const({"value": 0x3FC00000, "status": 1, "detected": 1, "first": 1}).as_bits()
    assert WORDS[1] == SCORE.const({"value": 0xC0000000, "last": 1}).as_bits()
    assert score_words(unpack_scores(score_words(SCORES))).ravel().tolist() == WORDS
    check(WORDS)


@pytest.mark.parametrize("bit", range(SCORE.size))
def test_any_wrong_bit_is_found(bit):
    with pytest.raises(AssertionError, match="frame 0, row 1, column 0"):
        check([*WORDS[:2], WORDS[2] ^ 1 << bit, WORDS[3]])


@pytest.mark.parametrize(("words", "message"), [(WORDS[:3], "1 scores missing"), ([*WORDS, 0], "a score too many")])
def test_a_wrong_count_is_found(words, message):
    with pytest.raises(AssertionError, match=message):
        check(words)
