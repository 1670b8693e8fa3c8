"""Tables of several spectra: with wavelengths for each, with metadata among the headings, and with no headings."""

from itertools import zip_longest

import numpy as np
import pytest

from hyperrx.describe.errors import HyperrxError
from hyperrx.files import Cube, read_target
from hyperrx.files.spectra.reader import read_spectra

NM = np.arange(400.0, 1000, 25)
SOIL, ROOF = np.round(NM / 2000, 4), np.round(0.3 + 0.1 * np.sin(NM / 60), 4)
OTHER = NM + 10


def spectra(tmp_path, heading, columns, separator=","):
    rows = ("\0".join("" if value is None else f"{value:g}" for value in row) for row in zip_longest(*columns))
    (tmp_path / "t.txt").write_text("\n".join([heading.replace(",", "\0"), *rows]).replace("\0", separator))
    return read_spectra(tmp_path / "t.txt", {7})


def check(found, *right):
    assert [each.name for each in found] == [name for name, *_ in right]
    for each, (_, centres, values) in zip(found, right, strict=True):
        assert each.wavelengths == pytest.approx(centres) and each.values == pytest.approx(values)


@pytest.mark.parametrize("separator", [",", "\t", ";"])
@pytest.mark.parametrize("lengths", [(24, 24), (24, 20), (20, 24), (24, 5), (5, 24)])
@pytest.mark.parametrize(
    "heading",
    [
        "Wavelength (nm),soil,Wavelength (nm),roof",
        "wl,soil,wl.1,roof",
        "x1,soil,x2,roof",
        "Wellenlaenge,soil,wavelength,roof",
        "soil,,roof,",
        "soil,,roof,\nWavelength (nm),R,Wavelength (nm),R",
        "soil_wavelength,value,roof_wavelength,value",
        "nm,soil,nm,roof\nOperator,A,Operator,B\nGain,1,Gain,2",
    ],
)
def test_each_spectrum_has_the_wavelengths_before_it(tmp_path, heading, lengths, separator):
    soil, roof = (NM[: lengths[0]], SOIL[: lengths[0]]), (OTHER[: lengths[1]], ROOF[: lengths[1]])
    check(spectra(tmp_path, heading, [*soil, *roof], separator), ("soil", *soil), ("roof", *roof))


def test_other_arrangements_of_pairs(tmp_path):
    soil, roof = ("soil", NM, SOIL), ("roof", OTHER, ROOF)
    check(spectra(tmp_path, "soil,wl,roof,wl", [SOIL, NM, ROOF, OTHER]), soil, roof)
    check(spectra(tmp_path, "wl,soil,,wl,roof", [NM, SOIL, [], OTHER, ROOF]), soil, roof)
    check(spectra(tmp_path, "nm,soil,Wavelength (um),roof", [NM, SOIL, OTHER / 1000, ROOF]), soil, roof)
    check(spectra(tmp_path, "wl,soil,tar,wl,roof", [NM, SOIL, ROOF, OTHER, ROOF]), soil, ("tar", NM, ROOF), roof)
    check(spectra(tmp_path, "", [NM, SOIL, NM + 900, ROOF], " "), ("", NM, SOIL), ("", NM + 900, ROOF))
    np.save(tmp_path / "t.npy", [NM, SOIL, OTHER, ROOF])
    check(read_spectra(tmp_path / "t.npy", {7}), ("", NM, SOIL), ("", OTHER, ROOF))
    with pytest.raises(HyperrxError, match="different lengths"):
        spectra(tmp_path, "wl,soil,wl,roof", [NM[:20], SOIL[:20], OTHER, ROOF], " ")


@pytest.mark.parametrize("name", ["wavellite", "sand <45 um", "soil"])
def test_a_steady_spectrum_is_not_taken_for_wavelengths(tmp_path, name):
    found = spectra(tmp_path, f"wavelength,tar,{name},roof", [NM / 1000, ROOF, SOIL, ROOF])
    check(found, ("tar", NM, ROOF), (name, NM, SOIL), ("roof", NM, ROOF))


@pytest.mark.parametrize(
    "heading",
    [
        "File Name,soil,roof\nAcquisition Time,2020-01-01 10:00,2020-01-01 10:01\nScans,10,10",
        "File Name,soil,roof\nScans,10,20\nComment,dry,wet",
        "Campaign,May,June\nSample name,soil,roof\nGain SWIR 1,10,20\nGrain,<45 um,<63 um",
        "Field day\n,soil,roof\nsite,north,south\nwavelength,,",
        "Wavelength,soil,roof\nLatitude,51.5,\nWavelength range,VNIR,VIS",
        "Material,soil,roof\nDate,2020-01-01,2020-01-02\nWavelength (nm),Reflectance,Reflectance",
        "File Name,soil,roof\nGrain size (um),45,63\nComment,dry, sieved,wet",
        "# name,soil,roof\n# date,2020-01-01,2020-01-02",
        "wavelength,soil,roof\nnm,-,-",
    ],
)
def test_names_are_found_among_metadata(tmp_path, heading):
    check(spectra(tmp_path, heading, [NM, SOIL, ROOF]), ("soil", NM, SOIL), ("roof", NM, ROOF))


def test_numbered_names_are_not_wavelengths_and_the_last_column_may_be(tmp_path):
    names = [f"plot.{number}" for number in range(301, 305)]
    found = spectra(tmp_path, f"File Name,{','.join(names)}", [NM, ROOF, ROOF, SOIL, ROOF])
    check(found, *zip(names, [NM] * 4, [ROOF, ROOF, SOIL, ROOF], strict=True))
    check(spectra(tmp_path, "roof,soil,x", [ROOF, SOIL, NM]), ("roof", NM, ROOF), ("soil", NM, SOIL))


def test_one_spectrum_of_many_that_runs_like_their_microns_is_a_spectrum(tmp_path):
    values = [ROOF, NM / 1000 - 0.05, ROOF, ROOF]
    check(spectra(tmp_path, "", [NM / 1000, *values]), *(("", NM, each) for each in values))


def test_metadata_picks_a_spectrum_and_gives_its_unit(tmp_path):
    spectra(tmp_path, "Name,soil,roof\nUnits,fraction,%\nSite,north,south", [NM, SOIL, 100 * ROOF])
    cube = Cube.from_array(np.random.default_rng(0).uniform(0.1, 0.5, (6, 5, 24)), wavelengths=NM)
    for name, right in (("soil", SOIL), ("roof", ROOF), ("south", ROOF)):
        assert read_target(tmp_path / "t.txt", cube, variable=name) == pytest.approx(right)


@pytest.mark.parametrize("count", [2, 3, 5, 12])
@pytest.mark.parametrize("scale", [1, 4000])
@pytest.mark.parametrize("band_counts", [{120}, set()])
def test_a_library_sorted_by_brightness_has_no_column_of_wavelengths(tmp_path, count, scale, band_counts):
    library = np.linspace(0.2, 0.6, count)[:, None] * (1 + 0.2 * np.sin(np.arange(120) / 9)) * scale
    for stored in (library, library.T):
        np.save(tmp_path / "t.npy", stored)
        assert np.array_equal([each.values for each in read_spectra(tmp_path / "t.npy", band_counts)], library)


def test_a_first_spectrum_that_only_rises_is_not_microns(tmp_path):
    library = np.array([0.2 + 0.5 * np.linspace(0, 1, 120) ** 3, 0.4 + 0.1 * np.sin(np.arange(120))])
    np.save(tmp_path / "t.npy", library)
    assert np.array_equal([each.values for each in read_spectra(tmp_path / "t.npy", {120})], library)


def test_a_few_bands_of_many_spectra_keep_their_wavelengths(tmp_path):
    table = np.column_stack([NM[:4], np.random.default_rng(0).random((4, 119))])
    np.save(tmp_path / "t.npy", table)
    check(read_spectra(tmp_path / "t.npy", {120}), *(("", NM[:4], column) for column in table.T[1:]))
