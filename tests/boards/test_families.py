import pytest

from hyperrx.boards.board import all_boards
from hyperrx.boards.families.ecp5 import ECP5, dividers_in, with_dividers
from hyperrx.boards.families.ice40 import ICE40
from hyperrx.golden.errors import HyperrxError


@pytest.mark.parametrize("oscillator", [12, 25, 100])
def test_ecp5_dividers_give_their_clock(oscillator):
    for wanted in range(13, 200, 7):
        mhz, pll = ECP5.dividers(oscillator, wanted)
        vco = oscillator / pll["CLKI_DIV"] * pll["CLKFB_DIV"] * pll["CLKOP_DIV"]
        assert 400 <= vco <= 800 and vco / pll["CLKOS_DIV"] == pytest.approx(mhz)
        assert 0.96 * wanted < mhz <= wanted + 1e-6


def test_ice40_dividers_give_their_clock():
    for wanted in range(17, 37):
        mhz, pll = ICE40.dividers(12, wanted)
        vco = 12 * (pll["DIVF"] + 1) / (pll["DIVR"] + 1)
        assert 533 <= vco <= 1066 and vco / 2 ** pll["DIVQ"] == mhz
        assert 0.97 * wanted < mhz <= wanted


@pytest.mark.parametrize("board", all_boards().values(), ids=all_boards())
def test_no_clock_below_the_link_s(board):
    with pytest.raises(HyperrxError, match="too slow"):
        board.family.dividers(board.oscillator_mhz, 11)


def test_only_the_pll_is_set_anew():
    words = [f"word: CLK{name} 0000000" for name in ("I_DIV", "FB_DIV", "OP_DIV", "OP_CPHASE", "OS_DIV", "OS_CPHASE")]
    config = "\n".join(["word: CLKOS2_DIV 0000111", *words, "word: SLICEA.K0.INIT 0101"])
    dividers = ECP5.dividers(100, 77.5)
    tuned = with_dividers(config, dividers)
    changed = set(tuned.splitlines()) - set(config.splitlines())
    assert {"word: CLKI_DIV 0000011", "word: CLKOP_DIV 0011110", "word: CLKOS_DIV 0001001"} < changed
    assert len(changed) == 5 and dividers_in(tuned, dividers) == dividers.parameters
