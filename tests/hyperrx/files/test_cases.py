"""The shared cases: small files in the layouts of real products and of bug reports, each with its right scores."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from support.command_line import command
from support.cube_files import open_tiff
from support.data import data_folder

CASES = """dead_bands_cem fill_bands zero_centres fill_by_band aux percent emit hypso hypso_raw neon prisma pages esri
wl_plural wl_names wl_wyvern envi_domain relab wide geo_points""".split()


@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_its_right_scores(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(data_folder("cases"))
    section = Path("README.md").read_text("utf-8").split(f"\n## {name}\n")[1]
    words = shlex.split(re.search(r"^    hyperrx (.*)", section, re.MULTILINE)[1])
    command(capsys, *words, "-o", tmp_path / "out.npy")
    right = np.load(f"{name}.right.npy")
    np.testing.assert_allclose(np.load(tmp_path / "out.npy"), right, rtol=1e-5, atol=1e-6)


MORE_CASES = """enmap_metadata enmap_vrt mask_soft_edges neon_radiance netcdf3 pace_l1b paired_columns specchio_names
tanager_grid tanager_sr band_list_no_data dim_edge_bands specim_references""".split()
#: Options that a case's own command lacks.
FURTHER_WORDS = {"specim_references": "--dark capture/DARKREF_scan.hdr --white capture/WHITEREF_scan.hdr"}


@pytest.mark.parametrize("name", MORE_CASES)
def test_a_further_case_gives_its_right_scores(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(data_folder("more-cases") / name)
    line = re.search(r"^    hyperrx (.*) -o (\S+)", Path("expected.txt").read_text("utf-8"), re.MULTILINE)
    summary = command(
        capsys, *shlex.split(line[1]), *FURTHER_WORDS.get(name, "").split(), "-o", output := tmp_path / line[2]
    )
    if output.suffix == ".tif":
        with open_tiff(output) as written:
            assert (written.crs.to_epsg(), written.transform[:6]) == (32611, (30, 0, 500000, 0, -30, 4200000))
            scores = written.read(1)
    else:
        scores = np.load(output)
    np.testing.assert_allclose(scores, np.load("right.npy"), rtol=1e-5, atol=1e-6)
    assert "--truth" not in line[1] or summary["auc"] == pytest.approx(1)
