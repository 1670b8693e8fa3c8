"""The shared cases: small files in the layouts of real products and of bug reports, each with its right scores."""

import re
import shlex

import numpy as np
import pytest
from support.command_line import command

CASES = """dead_bands_cem fill_bands zero_centres fill_by_band aux percent emit hypso hypso_raw neon prisma pages esri
wl_plural wl_names wl_wyvern envi_domain relab wide geo_points""".split()


@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_its_right_scores(data, name, tmp_path, monkeypatch, capsys):
    if not (data / "cases").is_dir():
        pytest.skip("HYPERRX_DATA has no folder of cases")
    monkeypatch.chdir(data / "cases")
    section = (data / "cases/README.md").read_text("utf-8").split(f"\n## {name}\n")[1]
    words = shlex.split(re.search(r"^    hyperrx (.*)", section, re.MULTILINE)[1])
    command(capsys, *words, "-o", tmp_path / "out.npy")
    right = np.load(f"{name}.right.npy")
    np.testing.assert_allclose(np.load(tmp_path / "out.npy"), right, rtol=1e-5, atol=1e-6)
