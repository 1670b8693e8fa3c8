"""Made-up spectra in the text formats of libraries and field spectrometers."""

import numpy as np
import pytest
from support.cube_files import save_envi

from hyperrx.describe.errors import HyperrxError
from hyperrx.files import Cube, read_target

NM = np.arange(400.0, 1000, 50)
VALUES = np.round(0.06 + 0.03 * np.sin(NM / 60), 4)
BANDS = [1, 2, 5, 6, 9]
SCENE = np.random.default_rng(0).uniform(0.1, 0.5, (6, 5, len(BANDS)))


def rows(pattern, order=1):
    """`pattern` may use nm, um, wavenumber, r as a fraction, p in per cent, and s, another spectrum."""
    lines = [
        pattern.format(nm=f"{nm:g}", um=nm / 1000, wavenumber=1e7 / nm, r=r, p=round(100 * r, 2), s=round(r * r, 5))
        for nm, r in zip(NM, VALUES, strict=True)
    ]
    return "\n".join(lines[::order]) + "\n"


def across(values, prefix=""):
    return ",".join(f"{prefix}{value:g}" for value in values)


TEXTS = {
    "relab.asc": "  12\n" + rows("{nm}   {r}") + "\n C1XX01 .ASC\n\n 1999 test surface\n 30  0\n Date:  1-JAN-00\n",
    "relab microns.asc": "12\n" + rows("{um} {r} {s}") + "1999 crushed and sieved\n",
    "relab.txt": "Sample 7\nWavelength (micron)\tReflectance\tSD\n" + rows("{um}\t{r}\t{s}"),
    "ecostress.txt": "Name: Tar, 5% sand\nDescription: Sieved to\n45 micrometers and dried\nFirst Column: X\n"
    "X Units: Wavelength (micrometers)\nY Units:Reflectance (percentage)\nFirst X Value: 0.95\n"
    "Number of X Values: 12\n\n" + rows(" {um}\t {p}", -1),
    "fraction.txt": "Name: 50% tar\nDescription: reflectance (percent) was divided\nY Units: Reflectance\n"
    + rows("{nm} {r}"),
    "wavenumbers.txt": "X Units: Wavenumber (cm-1)\nY Units: Reflectance (%)\n" + rows("{wavenumber} {p}"),
    "far infrared.txt": rows("{um} {r}") + "".join(f"{2.5 + 20 * step} 0.5\n" for step in range(11)),
    "far stated.csv": "Wavelength (µm),R\n" + rows("{um},{r}") + "150,0.5\n",
    "usgs6.asc": "USGS Digital Spectral Library splib06a\nline 15 title\n(  -1.23e34  indicates a deleted number)\n"
    "-----\nTar GDS1   W1R1Ba AREF\ncopy of splib05a r 112\n -1.23e34 -1.23e34 0.0\n 0.2 -1.23e34 ******\n"
    + rows("  {um}   {r}   {s}"),
    "svc.sig": "/*** Spectra Vista SIG Data ***/\nname= a.sig\nintegration= 50, 50, 25, 25, 10, 10\n"
    + "temp= 25.3, 8.9, -5.2, 25.3, 8.9, -5.2\n" * 12
    + "units= Radiance, Radiance\nfactors= 0.980, 0.972, 1.000 [Overlap: Remove @ 970,1901]\ndata= \n"
    + rows("{nm}.0  {nm}1.50  {s}  {p}"),
    "psr.sed": "Comment: \nVersion: 2.2\nTemperature (C): 26.14,8.47,-5.77\nUnits: W/m^2/sr/nm\nChannels: 12\n"
    "Columns [5]:\nData:\nChan.#\tWvl\tRad. (Ref.)\tRad. (Target)\tReflect. %\n"
    + rows("{nm}7\t {nm}\t{um}\t{s}\t {p}"),
    "fraction.sed": "Data:\nWvl\tNorm. DN (Ref.)\tNorm. DN (Target)\tReflect. [1.0]\n" + rows("{nm}\t{um}\t{s}\t{r}"),
    "a.asd.txt": "Text conversion of header file\n------\n\0\0\0\nNew ASD spectrum file: Program version = 6.02\n"
    "VNIR integration time : 17\n10 white measurements taken today\nxmin = 350 xmax= 2500\n\nWavelength\ta.asd\n"
    + rows("{nm}\t {r} ").replace(".", ","),
    "heading.csv": "wavelength_nm,reflectance_pct\n" + rows("{nm},{p}"),
    "spaces.txt": "Wavelength (nm)  Reflectance (%)\n" + rows("{nm}  {p}"),
    "units row.csv": "wavelength,tar\nnm,%\n" + rows("{nm},{p}"),
    "comment.txt": "# values in per cent\n" + rows("{nm} {p}"),
    "matlab comment.txt": "% reflectance of tar\n" + rows("{nm} {r}"),
    "name.csv": "nm,tar 50%\n" + rows("{nm},{r}"),
    "signs.csv": "nm,Reflectance (%)\n" + rows("{nm},{p}%"),
    "columns before.csv": rows("tar,2001,7,{nm},{r}"),
    "unused.csv": "0,0\n" + rows("{nm},{r}", -1),
    "long.csv:tar": "id,wavelength,value\n" + rows("sand,{nm},{s}") + rows("tar,{nm},{r}"),
    "long names last.csv:tar": rows("{nm},{s},sand") + rows("{nm},{r},tar") + "1000,0.1,tar",
    "ecosis.csv:tar": f"site,mass,name,year,{across(NM)},note\nA,NA,sand,2001,{across(VALUES**2)},\n"
    f'"B, north",1.5,tar,2001,{across(VALUES)},dry\n',
    "trait.csv:north": f"id,site,{across(NM, 'X')}\n1,south,{across(VALUES**2)}\n2,north,{across(VALUES)}\n",
    "one row.csv": f"# reflectance (%)\nname,mass,{across(NM / 1000)}\ntar,350,{across(100 * VALUES)}\n",
    "units trait.csv": f"name,Measurement Units,{across(NM)}\ntar,%,{across(100 * VALUES)}\n",
    "exponents.csv": f"name,mass,{','.join(f'{nm:.2E}' for nm in NM)}\ntar,3,{across(VALUES)}\n",
    "numbered.csv:1003": "wavelength,site,1001,1002,1003,1004\n" + rows("{nm},a,{s},{s},{r},{s}"),
}


def cube_of(scale=1, **details):
    return Cube.from_array(SCENE * scale, wavelengths=NM[BANDS], **details)


@pytest.mark.parametrize("name", TEXTS)
def test_formats(tmp_path, name):
    for encoding, newline in (("utf-8", "\n"), ("utf-16", "\r\n")):
        (tmp_path / name.partition(":")[0]).write_bytes(TEXTS[name].replace("\n", newline).encode(encoding))
        assert read_target(tmp_path / name, cube_of()) == pytest.approx(VALUES[BANDS])


@pytest.mark.parametrize(
    ("cube", "factor", "note"),
    [
        (cube_of(), 1, "divided it by 100"),
        (cube_of(100), 100, "left so"),
        (cube_of(1e4, reflectance_scale=1e4), 1e4, "multiplied it by 100"),
        (cube_of(1e4), 1, "check the target's units"),
    ],
)
def test_per_cent_is_brought_to_the_cubes_units(tmp_path, cube, factor, note):
    (tmp_path / "t.txt").write_text(TEXTS["ecostress.txt"])
    assert read_target(tmp_path / "t.txt", cube) == pytest.approx(factor * VALUES[BANDS]) and note in cube.notes[-1]


def test_per_cent_in_an_envi_library_and_unstated(tmp_path):
    extra = "file type = ENVI Spectral Library\nz plot titles = {Wavelength, Reflectance (%)}"
    header = save_envi(tmp_path / "a.sli", 100 * VALUES[None, BANDS, None], "bsq", extra=extra)
    assert read_target(header, cube_of()) == pytest.approx(VALUES[BANDS])
    (tmp_path / "t.txt").write_text(rows("{nm} {p}"))
    read_target(tmp_path / "t.txt", cube := cube_of())
    assert "check the target's units" in cube.notes[-1]


def test_usgs_7_takes_its_wavelengths_from_the_folder_above(tmp_path):
    (tmp_path / "ChapterM").mkdir()
    path = tmp_path / "ChapterM/splib07a_Tar_BECKb_AREF.txt"
    path.write_text(" splib07a Record=5: Tar GDS1 50%   BECKb AREF\n-1.2300000e+034\n" + rows(" {r:.7e}"))
    with pytest.raises(HyperrxError, match="no wavelengths"):
        read_target(path, cube_of())
    for name, pattern in (("BECK_Beckman", "{um}"), ("ASD_0.35-2.5", "1{um}")):
        text = f" splib07a Record=1: Wavelengths {name} microns\n0.2\n" + rows(pattern)
        (tmp_path / f"splib07a_Wavelengths_{name}.txt").write_text(text)
    assert read_target(path, cube := cube_of()) == pytest.approx(VALUES[BANDS]) and len(cube.sources) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("{nm} {r}").replace("700", "lost in transfer\n700"), "line 7"),
        (rows("{nm} {r}").replace("900", "9o0"), "line 11"),
        (rows("{nm},{r}") + rows("{nm},{s}"), "2 spectra"),
        (TEXTS["ecosis.csv:tar"], r"sand\[1\], tar\[2\]"),
        ("as7\0\0\0\1\2", "binary ASD"),
    ],
)
def test_damage_and_doubt_are_not_taken_for_remarks(tmp_path, text, message):
    (tmp_path / "t.txt").write_text(text)
    with pytest.raises(HyperrxError, match=message):
        read_target(tmp_path / "t.txt", cube_of())
