"""Missions' products that take more than one variable or file, as small files in their layouts."""

import h5py
import numpy as np
import pytest
from rasterio import CRS, Affine
from support.cube_files import name_dimensions, placed, save_envi, save_hdf5, save_tiff, small_cube

from hyperrx.describe.errors import HyperrxError
from hyperrx.files import read_cube, read_truth

CUBE = small_cube(shape=(9, 7, 6))
BSQ = CUBE.transpose(2, 0, 1)
CENTRES = np.array([450.0, 550, 650, 900, 1400, 1900])
GRID = Affine(30, 0, 5e5, 0, -30, 4e6)


def noted(cube, words):
    return any(words in note for note in cube.notes)


def invalid(cube):
    return np.argwhere(~cube.read()[1]).tolist()


@pytest.mark.parametrize("other", ["Rrs_unc", "RrsUncertainty", "qual_Rrs", "Rrs_std", "band mask"])
def test_a_cube_is_told_from_its_uncertainty_and_flags(tmp_path, other):
    """In the layout of PACE's level 2, whose `wavelength` lists more bands than the cube has."""
    arrays = {"geophysical_data/Rrs": CUBE, f"geophysical_data/{other}": CUBE + 1}
    arrays |= {
        "sensor_band_parameters/wavelength": 400 + 9 * np.arange(9),
        "sensor_band_parameters/wavelength_3d": CENTRES,
    }
    path = save_hdf5(tmp_path / "a.nc", arrays)
    name_dimensions(
        path, "geophysical_data/Rrs", dict.fromkeys(("number_of_lines", "pixels_per_line", "wavelength_3d"))
    )
    assert np.array_equal(read_cube(path).read()[0], CUBE) and list(read_cube(path).wavelengths) == list(CENTRES)
    assert np.array_equal(read_cube(path, variable=other, axes="bip").read()[0], CUBE + 1)
    np.savez(tmp_path / "a.npz", **{other: CUBE + 1, "Rrs": CUBE})
    assert np.array_equal(read_cube(tmp_path / "a.npz").read()[0], CUBE)


@pytest.mark.parametrize("quantity", ["rhot", "Lt"])
def test_pace_joins_three_overlapping_spectrometers_of_one_size(tmp_path, quantity):
    arrays, stored = {}, BSQ.astype("f4")
    stored[5, 0, 1] = -32767
    for name, bands in (("blue", [0, 2]), ("red", [1, 3]), ("SWIR", [4, 5])):
        arrays[f"observation_data/{quantity}_{name}"] = stored[bands]
        arrays[f"observation_data/qual_{name}"] = (BSQ[bands] == CUBE[3, 3, 0]).astype("u1")
        arrays[f"sensor_band_parameters/{name}_wavelength"] = CENTRES[bands]
    cube = read_cube(
        save_hdf5(tmp_path / "a.nc", arrays, {f"observation_data/{quantity}_SWIR": {"_FillValue": -32767}})
    )
    assert list(cube.wavelengths) == list(CENTRES) and np.array_equal(cube.read()[0][1:], CUBE[1:])
    assert invalid(cube) == [[0, 1]] and noted(cube, f"doubt {np.any(CUBE == CUBE[3, 3, 0], axis=2).sum()} pixels")


@pytest.mark.parametrize("scale", [{"Scale_Factor": 5e4}, {"Scale": "50000"}, {"Scale_Factor": np.full(6, 5e4)}])
def test_neon_radiance_is_put_together(tmp_path, scale):
    whole, parts = CUBE.astype("u1"), CUBE[::-1].astype("u2") * 200
    right = whole + parts / 5e4
    whole[0, 0], parts[0, :2] = 255, 65535
    names = "A/Radiance/RadianceIntegerPart", "A/Radiance/RadianceDecimalPart"
    arrays = {names[0]: whole, names[1]: parts, "A/Radiance/Metadata/Ancillary_Rasters/OBS_Data": CUBE[..., :5]}
    arrays["A/Radiance/Metadata/Coordinate_System/Map_Info"] = "UTM,1,1,500000,4000000,30,30,11,North,WGS-84"
    cube = read_cube(save_hdf5(tmp_path / "a.h5", arrays, {names[0]: {"Data_Ignore_Value": 255}, names[1]: scale}))
    assert invalid(cube) == [[0, 0], [0, 1]] and np.array_equal(cube.read()[0][1:], right[1:])
    assert placed(cube, tmp_path) == (32611, GRID)
    with pytest.raises(HyperrxError, match="no Scale_Factor"):
        read_cube(save_hdf5(tmp_path / "a.h5", arrays))


@pytest.mark.parametrize("window", [np.array([1790, 1955], "i4"), "1790,1955", np.array([b"1790", b"1955"])])
def test_neon_names_its_water_bands(tmp_path, window):
    arrays = {"A/Reflectance/Reflectance_Data": CUBE, "A/Reflectance/Metadata/Spectral_Data/Wavelength": CENTRES}
    windows = {"Band_Window_1_Nanometers": [1340, 1445], "Band_Window_2_Nanometers": window}
    cube = read_cube(save_hdf5(tmp_path / "a.h5", arrays, {"A/Reflectance": windows}))
    assert np.array_equal(cube.read()[0], CUBE[..., :4]) and noted(cube, "water vapour")


def prisma(tmp_path, matrix, flags):
    """Each spectrometer's bands fall, and it has one that is unused, and flagged throughout."""
    arrays = {}
    for name, bands in (("VNIR", [2, 1, 0, 0]), ("SWIR", [5, 4, 3, 3])):
        fields, own = f"HDFEOS/SWATHS/PRS_L1_HCO/Data Fields/{name}", flags[..., bands]
        own[..., 3] = 1
        arrays[f"{fields}_Cube"] = CUBE[..., bands].transpose(0, 2, 1).astype("u2")
        arrays[f"{fields}_PIXEL_{matrix}_ERR_MATRIX"] = own.transpose(0, 2, 1)
    lists = {"List_Cw_Vnir": [*CENTRES[2::-1], 0], "List_Cw_Swir": [*CENTRES[:2:-1], 0]}
    return read_cube(save_hdf5(tmp_path / "a.he5", arrays, {"/": lists}))


@pytest.mark.parametrize(("matrix", "lost", "doubted"), [("SAT", [[4, 1], [4, 4]], 2), ("L2", [[4, 1]], 3)])
def test_prisma_flags_cost_a_pixel_or_a_band(tmp_path, matrix, lost, doubted):
    flags = np.zeros(CUBE.shape, "u1")
    flags[4, [1, 2, 3, 4], [0, 1, 3, 5]] = 1, 2, 3, 4
    flags[:3], flags[5:, :, 4] = 1, 1  # outside the swath; and most of one band
    cube = prisma(tmp_path, matrix, flags)
    array, valid = cube.read()
    assert invalid(cube)[21:] == lost and not valid[:3].any() and noted(cube, f"doubt {doubted} pixels")
    assert np.array_equal(array[valid], CUBE[valid][:, [0, 1, 2, 3, 5]]) and noted(cube, "at many pixels (from 0: 4)")


def test_prisma_flags_that_would_cost_much_of_the_scene_are_only_noted(tmp_path):
    flags = np.zeros(CUBE.shape, "u1")
    flags[:5, range(6), range(6)] = 1
    cube = prisma(tmp_path, "SAT", flags)
    assert np.array_equal(cube.read()[0], CUBE) and noted(cube, "in 30 pixels, too many")


def test_hypso_falls_back_on_its_spectral_coefficients(tmp_path):
    arrays = {"products/Lt": CUBE, "metadata/corrections/spec_coeffs": CENTRES}
    assert list(read_cube(save_hdf5(tmp_path / "a.nc", arrays)).wavelengths) == list(CENTRES)
    stated = read_cube(save_hdf5(tmp_path / "a.nc", arrays, {"products/Lt": {"wavelengths": CENTRES + 1}}))
    assert list(stated.wavelengths) == list(CENTRES + 1)


@pytest.mark.parametrize("counted", [False, True])
def test_the_grid_of_a_look_up_table_is_not_a_swaths(tmp_path, counted):
    mapping = {"spatial_ref": CRS.from_epsg(32611).to_wkt(), "GeoTransform": "500000 30 0 4000000 0 -30"}
    attributes = {"radiance/radiance": {"grid_mapping": "transverse_mercator"}, "transverse_mercator": mapping}
    arrays = {"radiance/radiance": BSQ, "transverse_mercator": 0}
    assert placed(read_cube(save_hdf5(tmp_path / "a.nc", arrays, attributes)), tmp_path) == (32611, GRID)
    path = save_hdf5(tmp_path / "a.nc", arrays | {"geolocation_lookup_table/line": np.ones((12, 11))}, attributes)
    if counted:
        name_dimensions(path, "radiance/radiance", {"wl": CENTRES, "lines": np.arange(9), "samples": np.arange(7)})
    cube = read_cube(path)
    assert np.array_equal(cube.read()[0], CUBE) and cube.georeference is None and noted(cube, "look-up table")


def grid_text(name="HYP", corners=("500000.00,4000000.00", "500210.00,3999730.00"), rows=9, **more):
    own = {"GridName": f'"{name}"', "XDim": 7, "YDim": rows, "Projection": "HE5_GCTP_UTM", "ZoneCode": 11} | more
    own |= {"UpperLeftPointMtrs": f"({corners[0]})", "LowerRightMtrs": f"({corners[1]})"}
    return "\tGROUP=GRID_1\n" + "".join(f"\t\t{key}={value}\n" for key, value in own.items()) + "\tEND_GROUP=GRID_1\n"


def tanager(tmp_path, text, kind="GRIDS", name="surface_reflectance", **own):
    fields = f"HDFEOS/{kind}/HYP/Data Fields"
    arrays = {
        f"{fields}/{name}": BSQ,
        f"{fields}/{name}_uncertainty": BSQ + 1,
        f"{fields}/nodata_pixels": np.eye(9, 7, 6),
    }
    arrays["HDFEOS INFORMATION/StructMetadata.0"] = np.bytes_(text.ljust(2000, "\0"))
    attributes = {f"{fields}/{name}": {"wavelengths": CENTRES}, f"HDFEOS/{kind}/HYP": own}
    return read_cube(save_hdf5(tmp_path / "a.h5", arrays, attributes))


@pytest.mark.parametrize("kind", ["SWATHS", "GRIDS"])
@pytest.mark.parametrize("name", ["surface_reflectance", "toa_radiance"])
def test_tanager(tmp_path, kind, name):
    cube = tanager(tmp_path, grid_text(), kind, name)
    assert np.array_equal(cube.read()[0][1:], CUBE[1:]) and invalid(cube) == [[0, 6]]
    assert list(cube.wavelengths) == list(CENTRES) and (cube.georeference is None) == (kind == "SWATHS")


def test_hdf_eos_grids(tmp_path):
    several = grid_text("A", ZoneCode=3) + grid_text(SphereCode=12) + grid_text("B", rows=4)
    assert placed(tanager(tmp_path, several), tmp_path) == (32611, GRID)
    assert placed(tanager(tmp_path, grid_text(ZoneCode=-11)), tmp_path) == (32711, GRID)
    assert placed(tanager(tmp_path, grid_text(), epsg_code=32711), tmp_path) == (32711, GRID)
    degrees = grid_text(corners=("-10030000.0,45000000.0", "-7000000.0,44057000.0"), Projection="HE5_GCTP_GEO")
    code, grid = placed(tanager(tmp_path, degrees), tmp_path)
    assert code == 4326 and grid[:6] == pytest.approx((0.5, 0, -10.5, 0, -0.05 / 9, 45))
    for text in (grid_text(rows=20), grid_text(GridOrigin="HE5_HDFE_GD_LL"), grid_text(corners=("DEFAULT", "")), ""):
        cube = tanager(tmp_path, text)
        assert cube.georeference is None and noted(cube, "no map grid")


def test_oddities_elsewhere_in_a_file_do_not_damage_it(tmp_path):
    truth = CUBE[..., 0] > 200
    path = save_hdf5(tmp_path / "a.h5", {"wavelength": CENTRES / 1000, "map": truth})
    odd = [h5py.Empty("f4"), np.void(b"\1\2"), np.zeros(1, "i2,3f4"), np.arange(3.0), "none", np.bytes_(b"\xb0C"), 1j]
    with h5py.File(path, "r+") as file:
        file[b"sc\xe8ne/donn\xe9es"] = CUBE
        file[b"temp\xe9rature"] = np.arange(6.0)
        file["dangling"] = h5py.SoftLink("/nowhere")
        h5py.h5d.create(file.id, b"clock", h5py.h5t.UNIX_D32LE, h5py.h5s.create_simple((6,)))
        packed = file.create_dataset("packed", (6,), "u1", compression=32015, allow_unknown_filter=True)
        packed.id.write_direct_chunk((0,), b"123")
        for number, value in enumerate(odd):
            other = file.create_dataset(f"band_width{number}", data=np.arange(6.0))
            other.attrs.update(dict.fromkeys(("scale_factor", "add_offset", "_FillValue", "units", "NAME"), value))
            for item in (file, file[b"sc\xe8ne/donn\xe9es"]):
                item.attrs[b"unit\xe9 %d" % number] = value
        file[b"sc\xe8ne/donn\xe9es"].attrs.update(DIMENSION_LABELS=7, DIMENSION_LIST="y x b", missing_value=odd[0])
        file["wavelength"].attrs.create("units", b"\xb5m", dtype=h5py.string_dtype("ascii"))
    cube = read_cube(path, variable="données")
    assert np.array_equal(cube.read()[0], CUBE) and cube.wavelengths == pytest.approx(CENTRES)
    assert np.array_equal(read_truth(path, cube.shape), truth) and noted(read_cube(path), "scène/données")


GAINS, OFFSETS = np.arange(1, 7) / 100, np.arange(6) / 10
ENMAP = (
    '<bandID number="{}"><wavelengthCenterOfBand>{}</wavelengthCenterOfBand><FWHMOfBand>8</FWHMOfBand>'
    "<GainOfBand>{}</GainOfBand><OffsetOfBand>{}</OffsetOfBand></bandID>"
)
DESIS = (
    "<band><bandNumber>{}</bandNumber><wavelengthCenterOfBand>{}</wavelengthCenterOfBand>"
    "<wavelengths>1, 2</wavelengths><gainOfBand>{}</gainOfBand><offsetOfBand>{}</offsetOfBand></band>"
)


def save_metadata(path, band=ENMAP):
    bands = "\n".join(band.format(*each) for each in zip(range(1, 7), CENTRES, GAINS, OFFSETS, strict=True))
    path.write_text(
        '<?xml version="1.0" encoding="UTF-8"?>\n<level_X xmlns="urn:x"><product><bandID number="1"/></product>'
        f"<specific><backgroundValue>-32768</backgroundValue><bandCharacterisation>{bands}</bandCharacterisation>"
        "</specific></level_X>"
    )
    return path


@pytest.mark.parametrize(
    ("image", "metadata", "band", "bands"),
    [
        ("SPECTRAL_IMAGE.TIF", "METADATA.XML", ENMAP, slice(6)),
        ("SPECTRAL_IMAGE_COG.tiff", "METADATA.XML", ENMAP, slice(6)),
        ("SPECTRAL_IMAGE.BSQ", "METADATA.XML", ENMAP, slice(6)),
        ("SPECTRAL_IMAGE_VNIR.TIF", "METADATA.XML", ENMAP, slice(4)),
        ("SPECTRAL_IMAGE_SWIR.TIF", "METADATA.XML", ENMAP, slice(4, 6)),
        ("SPECTRAL_IMAGE.tif", "METADATA.xml", DESIS, slice(6)),
    ],
    ids=range(6),
)
def test_enmap_and_desis_describe_their_bands_beside_the_image(tmp_path, image, metadata, band, bands):
    stored, path = CUBE[..., bands].copy(), tmp_path / f"P-L2A-{image}"
    stored[0, 0] = -32768
    (save_envi if image.endswith("BSQ") else save_tiff)(path, stored)
    side = save_metadata(tmp_path / f"P-L2A-{metadata}", band)
    cube = read_cube(path)
    assert list(cube.wavelengths) == list(CENTRES[bands]) and invalid(cube) == [[0, 0]] and side in cube.sources
    np.testing.assert_allclose(cube.read()[0][1:], (CUBE * GAINS + OFFSETS)[1:, :, bands])


def test_product_metadata_that_does_not_apply(tmp_path):
    path, side = tmp_path / "P-SPECTRAL_IMAGE.TIF", tmp_path / "P-METADATA.XML"
    assert noted(read_cube(save_tiff(path, CUBE)), "is not beside")
    save_metadata(side, ENMAP.replace("<GainOfBand>", "<GainOfBand>0,"))
    assert noted(read_cube(path), "damaged") and read_cube(path).wavelengths is None
    save_metadata(side)
    assert noted(read_cube(save_tiff(path, CUBE[..., :5])), "has 6 bands, not 5")
    assert np.array_equal(read_cube(save_tiff(path, CUBE / 2)).read()[0], CUBE / 2)
    own = save_envi(tmp_path / "P-SPECTRAL_IMAGE.BIL", CUBE, extra="data gain values = {2, 2, 2, 2, 2, 2}")
    assert np.array_equal(read_cube(own).read()[0], CUBE * 2)
    with pytest.raises(HyperrxError, match="name the SPECTRAL_IMAGE"):
        read_cube(side)


def test_a_vrt_of_some_of_an_enmap_images_bands_has_their_description(tmp_path):
    save_tiff(tmp_path / "P-SPECTRAL_IMAGE.TIF", CUBE), save_metadata(tmp_path / "P-METADATA.XML")
    source = '<SourceFilename relativeToVRT="1">P-SPECTRAL_IMAGE.TIF</SourceFilename><SourceBand>{}</SourceBand>'
    band = f'<VRTRasterBand dataType="Float32"><SimpleSource>{source}</SimpleSource></VRTRasterBand>'
    text = f'<VRTDataset rasterXSize="7" rasterYSize="9">{band.format(2)}{band.format(5)}</VRTDataset>'
    (tmp_path / "a.vrt").write_text(text)
    cube = read_cube(tmp_path / "a.vrt")
    assert list(cube.wavelengths) == [550, 1400]
    np.testing.assert_allclose(cube.read()[0], (CUBE * GAINS + OFFSETS)[..., [1, 4]])
