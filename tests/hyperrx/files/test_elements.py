import pytest

from hyperrx.describe.errors import HyperrxError
from hyperrx.files.elements import read_elements


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("remark", ["hot\tsince May", "hot; 3 dB", "a|b", "hot, 2, 7", '"a\tb, c"', 'a 5" lens', "# 3"])
def test_a_remark_may_hold_any_separator(tmp_path, separator, remark):
    rows = [("column", "band", "fault"), ("3", "2", remark), ("10", "5", "stuck")]
    (tmp_path / "a.csv").write_text("\n".join(map(separator.join, rows)))
    assert read_elements(tmp_path / "a.csv") == ((3, 2), (10, 5))


@pytest.mark.parametrize("text", ["3,2 # hot\tsince May\n10,5", "fault,column,band\nhot\t#1,3,2\n,10,5"])
def test_remarks_elsewhere(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert read_elements(tmp_path / "a.csv") == ((3, 2), (10, 5))


def test_a_number_that_commas_split_is_not_taken_for_a_remark(tmp_path):
    (tmp_path / "a.csv").write_text("column,band,fault\n1,020,2,stuck")
    with pytest.raises(HyperrxError, match="line 2"):
        read_elements(tmp_path / "a.csv")
