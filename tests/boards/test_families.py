import pytest

from hyperrx.boards.board import all_boards
from hyperrx.boards.families.delays import Delays
from hyperrx.boards.families.ecp5 import ECP5, dividers_in, with_device, with_dividers
from hyperrx.boards.families.ice40 import ICE40, MIDDLE_REGISTERS, time_tile
from hyperrx.describe.errors import HyperrxError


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


def test_a_5g_part_is_timed_as_grade_8_and_packed_as_itself():
    platform = all_boards()["ecpix5-85f"].platform()
    assert ECP5.route_arguments(platform)[:5] == ["--um-85k", "--package", "CABGA554", "--speed", "8"]
    assert with_device(".device LFE5UM-85F\n\n.tile", platform.device) == ".device LFE5UM5G-85F\n\n.tile"


#: A register, 3 ns of wire, a tile as nextpnr has it, 2 ns of wire, a LUT of 1 ns, and a register.
SDF = """
(INTERCONNECT first/O tile/A_0 (2900:3000:3000) (2900:2900:2900))
(INTERCONNECT tile/O_0 lut/I0 (2000:2000:2000) (2000:2000:2000))
(INTERCONNECT lut/O last/I0 (0:0:0) (0:0:0))
(INSTANCE first)
(IOPATH CLK O (1000:1000:1000) (1000:1000:1000))
(INSTANCE tile)
(IOPATH CLK O_0 (100:100:100) (100:100:100))
(SETUPHOLD (posedge A_0) (posedge CLK) (100:100:100) (0:0:0))
(INSTANCE lut)
(IOPATH I0 O (1000:1000:1000) (1000:1000:1000))
(INSTANCE last)
(SETUPHOLD (posedge I0) (posedge CLK) (500:500:500) (0:0:0))
"""


@pytest.mark.parametrize(
    ("registers", "output", "ns"),
    [
        ((), 3, 4 + 9.05 + 3.5),
        (("A_REG",), 3, 9.05 + 3.5),
        (MIDDLE_REGISTERS, 3, 4 + 9.05),
        (("A_REG",), 1, 4 + 2),
    ],
    ids=["no register", "at the input", "in the middle", "at both ends"],
)
def test_an_ice40_s_multiplier_is_timed(registers, output, ns):
    delays = Delays(SDF.splitlines())
    assert delays.longest_path() == pytest.approx(4.1)
    time_tile(delays, "tile", dict.fromkeys(registers, 1) | {"TOPOUTPUT_SELECT": output, "BOTOUTPUT_SELECT": output})
    assert delays.longest_path() == pytest.approx(ns)
