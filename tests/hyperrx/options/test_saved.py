"""Whatever a settings file holds, it is read or refused in one short line."""

import pytest

from hyperrx import HyperrxError
from hyperrx.options.saved import read_config
from hyperrx.options.table import OPTIONS

VALUES = {
    "arrays": "[" * 5000 + "]" * 5000,
    "fewer arrays": "[" * 300 + "]" * 300,
    "tables": "{a=" * 5000 + "1" + "}" * 5000,
    "digits": "9" * 5000,
    "fewer digits": "9" * 400,
    "hexadecimal": "0x" + "f" * 5000,
    "listed": "[0x" + "f" * 5000 + "]",
}


@pytest.mark.parametrize("kind", [*VALUES, "dots", "many dots"])
def test_deep_and_huge_values_are_refused(tmp_path, kind):
    path = tmp_path / "a.toml"
    for name in ("version", *OPTIONS):
        line = (
            f"{name} = {VALUES[kind]}" if kind in VALUES else name + ".a" * (100_000 if "many" in kind else 100) + "=1"
        )
        path.write_text(("" if name == "version" else "version = 1\n") + line)
        with pytest.raises(HyperrxError) as refusal:
            read_config(path)
        assert len(str(refusal.value)) < len(str(path)) + 250, name


def test_no_break_spaces_count_as_spaces_outside_strings(tmp_path):
    (tmp_path / "a.toml").write_text('version\xa0=\xa01\ndark =\xa0"a\xa0b.hdr"', encoding="utf-8")
    assert read_config(tmp_path / "a.toml") == {"dark": str(tmp_path / "a\xa0b.hdr")}
