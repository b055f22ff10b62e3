"""Mock-ups of satellite products, laid out as their public readers expect."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.transform import rowcol

from hsi_nlrt import InputError, load_scene
from tests.io.plots import (
    CENTRES,
    COUNTS,
    CUBE,
    POINTS,
    TRUTH,
    announced,
    degrees,
    gps_points,
    mapped,
    opened_map,
    valid_pixels,
    write_hdf5,
)
from tests.scenes import GRID, cli, cli_json, write_geotiff

LONGITUDE, LATITUDE = degrees(*np.indices(TRUTH.shape))
CLOUD = np.zeros_like(TRUTH)
CLOUD[4:6, 9:14] = 1


def check(source, clouds=0):
    """Wavelengths, reflectance, gaps and place are all as they went in."""
    scene = load_scene(source, gps_points())
    clear = np.broadcast_to(clouds == 0, TRUTH.shape)
    assert_array_equal(valid_pixels(source), clear)
    physical = np.asarray(scene.cube) * (1 if scene.scale is None else scene.scale)
    assert_allclose(physical[clear], CUBE[clear], atol=2e-4)
    assert_allclose(scene.wavelengths, CENTRES, atol=0.01)
    assert_array_equal(scene.labels, POINTS)
    return scene


def check_map_in_degrees():
    classes, code, transform = opened_map()

    rows, columns = np.nonzero(POINTS)
    at = rowcol(rasterio.Affine(*transform), *degrees(rows, columns))
    assert code == 4326 and transform[1] == transform[3] == 0
    assert_array_equal(classes[tuple(np.int64(at))], POINTS[rows, columns])


def write_dlr(stem, band, width):
    Path("product").mkdir()
    write_geotiff(f"product/{stem}-SPECTRAL_IMAGE.TIF", COUNTS, nodata=-32768)
    bands = "".join(
        f"<{band}><wavelengthCenterOfBand>{centre}</wavelengthCenterOfBand><{width}>6</{width}>"
        f"<GainOfBand>0.0001</GainOfBand><OffsetOfBand>0</OffsetOfBand></{band}>"
        for centre in CENTRES
    )
    text = f"<root><bandCharacterisation>{bands}</bandCharacterisation></root>"
    Path(f"product/{stem}-METADATA.XML").write_text(text)


@pytest.mark.parametrize("given", ["", "ENMAP01-METADATA.XML", "ENMAP01-SPECTRAL_IMAGE.TIF"])
def test_enmap_with_its_cloud_mask(given):
    write_dlr("ENMAP01", "bandID", "FWHMOfBand")
    write_geotiff("product/ENMAP01-QL_QUALITY_CLOUD.TIF", CLOUD)
    check(Path("product", given), CLOUD)
    assert valid_pixels(Path("product", given), exclude="none").all()


def test_desis():
    write_dlr("DESIS-HSI-L2A", "band", "wavelengthWidthOfBand")
    layers = [1 - CLOUD] * 5 + [CLOUD * (LONGITUDE < 13.035), CLOUD * (LONGITUDE >= 13.035)]
    write_geotiff("product/DESIS-HSI-L2A-QL_QUALITY-2.tif", np.dstack([*layers, *layers[:3]]))
    assert set(check("product", CLOUD).fwhm) == {6}


@pytest.mark.parametrize("prefix", ["ENMAP01-", ""])
@pytest.mark.parametrize(("suffix", "driver"), [("GEOTIFF", "GTiff"), ("BSQ", "ENVI")])
def test_enmap_under_its_other_names(prefix, suffix, driver):
    write_dlr("x", "bandID", "FWHMOfBand")
    image = Path(f"{prefix}SPECTRAL_IMAGE.{suffix}")
    rasterio.shutil.copy("product/x-SPECTRAL_IMAGE.TIF", image, driver=driver)
    Path("product/x-METADATA.XML").rename(f"{prefix}METADATA.XML")
    write_geotiff(f"{prefix}QL_QUALITY_CLOUD.TIF", CLOUD)
    check(image.with_suffix(".hdr") if driver == "ENVI" else image, CLOUD)


def test_prisma_leaves_out_only_the_cloudy_value():
    stored, swath = np.uint16(CUBE * 1e4).transpose(0, 2, 1), "HDFEOS/SWATHS/PRS_L1_HCO"
    mask = np.where(CLOUD, 1, np.uint8([0, 10, 255])[TRUTH % 3])
    variables = {f"{swath}/Data Fields/VNIR_Cube": stored, f"{swath}/Data Fields/Cloud_Mask": mask}
    facts = {"List_Cw_Vnir": CENTRES, "ScaleFactor_Vnir": 1e4, "Offset_Vnir": 0.0}
    assert_array_equal(valid_pixels(write_hdf5("PRS.he5", variables, facts)), CLOUD == 0)


def test_prisma_joins_its_spectrometers():
    stored = np.uint16(CUBE * 65535).transpose(0, 2, 1)
    fields = "HDFEOS/SWATHS/PRS_L2D_HCO/Data Fields"
    cubes = {f"{fields}/VNIR_Cube": stored[:, 6::-1], f"{fields}/SWIR_Cube": stored[:, :6:-1]}
    facts = {"List_Cw_Vnir": CENTRES[6::-1], "List_Cw_Swir": CENTRES[:6:-1], "Epsg_Code": 32633}
    facts |= {
        f"L2Scale{part}{end}": float(end == "Max")
        for part in ("Vnir", "Swir")
        for end in ("Min", "Max")
    }
    facts |= {"Product_ULcorner_easting": 366015.0, "Product_ULcorner_northing": 5806985.0}
    facts |= {"Product_LRcorner_easting": 366705.0, "Product_LRcorner_northing": 5806475.0}
    assert check(write_hdf5("PRS.he5", cubes, facts)).transform == GRID
    assert load_scene("PRS.he5", variable="VNIR_Cube").cube.shape == (18, 24, 7)


def test_tanager():
    fields = "HDFEOS/GRIDS/HYP/Data Fields"
    cube = (CUBE.transpose(2, 0, 1), {"wavelengths": CENTRES, "_FillValue": -9999.0})
    structure = b"UpperLeftPointMtrs=(366000,5807000)\nLowerRightMtrs=(366720,5806460)\nZoneCode=33"
    variables = {f"{fields}/surface_reflectance{end}": cube for end in ("", "_uncertainty")}
    variables |= {
        f"{fields}/beta_cloud_mask": CLOUD,
        "HDFEOS INFORMATION/StructMetadata.0": np.bytes_(structure),
    }
    assert check(write_hdf5("ortho_sr.h5", variables), CLOUD).transform == GRID


def test_emit_is_mapped_through_its_lookup_table():
    west, north, step = LONGITUDE.min(), LATITUDE.max(), 0.0001
    east, south = np.meshgrid(west + step * np.arange(0.5, 106), north - step * np.arange(0.5, 48))
    gaps = np.hypot(
        0.6 * (east[..., None] - LONGITUDE.ravel()), south[..., None] - LATITUDE.ravel()
    )
    rows, columns = np.divmod(gaps.argmin(axis=2), 24)
    variables = {"reflectance": CUBE, "sensor_band_parameters/wavelengths": CENTRES}
    variables |= {"location/lon": LONGITUDE, "location/lat": LATITUDE}
    variables |= {"location/glt_x": columns + 1, "location/glt_y": rows + 1}
    write_hdf5(
        "EMIT_L2A_RFL_001_1.nc", variables, {"geotransform": [west, step, 0, north, 0, -step]}
    )
    write_hdf5("EMIT_L2A_MASK_002_1.nc", {"mask": np.dstack([CLOUD, CLOUD * 0])})
    check(".", CLOUD)
    mapped("EMIT_L2A_RFL_001_1.nc", "gps.csv", out="map.tif")
    assert_array_equal(opened_map()[0], (TRUTH * (1 - CLOUD))[rows, columns])
    check_map_in_degrees()


def test_pace_level_2_is_a_swath_with_flags():
    flags = (np.int32(CLOUD) * 512 + 2, {"flag_meanings": "LAND CLDICE", "flag_masks": [2, 512]})
    variables = {"geophysical_data/rhos": CUBE, "geophysical_data/l2_flags": flags}
    variables |= {"navigation_data/longitude": LONGITUDE, "navigation_data/latitude": LATITUDE}
    check(
        write_hdf5("PACE.nc", variables | {"sensor_band_parameters/wavelength_3d": CENTRES}), CLOUD
    )
    mapped("PACE.nc", "gps.csv", out="map.tif")
    check_map_in_degrees()


def test_pace_level_1_joins_its_spectrometers():
    variables = {"geolocation_data/longitude": LONGITUDE, "geolocation_data/latitude": LATITUDE}
    for name, bands in {"blue": slice(5), "red": slice(5, 9), "SWIR": slice(9, 12)}.items():
        variables[f"observation_data/rhot_{name}"] = CUBE[:, :, bands].transpose(2, 0, 1)
        variables[f"sensor_band_parameters/{name}_wavelength"] = CENTRES[bands]
    check(write_hdf5("PACE.nc", variables))


def test_band_files_of_differing_types_and_nodata():
    Path("scene").mkdir()
    for band in range(12):
        kind, nodata = (np.uint16, 65535) if band % 2 else (np.int16, -9999)
        values = COUNTS[:, :, band].astype(kind)
        values[0, band] = nodata
        write_geotiff(f"scene/EO1H_B{band + 1}_L1T.TIF", values, nodata=nodata)
    valid = valid_pixels("scene")
    assert np.flatnonzero(~valid).tolist() == list(range(12))
    assert_array_equal(np.asarray(load_scene("scene").cube)[valid], COUNTS[valid])
    listed = cli_json("info", *Path("scene").glob("*.TIF"))
    assert listed["scene"]["shape"] == [18, 24, 12]
    with pytest.warns(UserWarning, match="one band of several"):
        load_scene("scene/EO1H_B3_L1T.TIF")


def test_two_files_that_are_no_bands_point_to_the_labels_flag():
    refusal = cli("info", write_geotiff("cube.tif", CUBE), write_geotiff("plots.tif", TRUTH))
    assert refusal.exit_code == 2 and "--labels" in refusal.stderr


def test_a_landsat_folder_has_its_wavelengths_and_scale():
    for band in range(1, 8):
        write_geotiff(
            f"LC08_L2SP_193023_T1_SR_B{band}.TIF", np.uint16(COUNTS[:, :, band]), nodata=0
        )
    write_geotiff("LC08_L2SP_193023_T1_QA_PIXEL.TIF", np.uint16(CLOUD) * 8)
    with announced() as said:
        scene = load_scene(".")
    assert (scene.wavelengths[4], scene.scale[4], scene.offset[4]) == (865, 2.75e-5, -0.2)
    assert "QA_PIXEL" in said[0]
    assert_array_equal(valid_pixels("."), CLOUD == 0)


def test_an_ancillary_classification_is_not_taken_for_labels():
    ancillary = "SITE/Metadata/Ancillary_Imagery/Dark_Dense_Vegetation_Classification"
    assert load_scene(write_hdf5("neon.h5", {"SITE/Data": COUNTS, ancillary: TRUTH})).labels is None


def test_as_many_bands_as_rows_needs_the_band_axis():
    write_hdf5("cube.h5", {"cube": CUBE[:12].transpose(2, 0, 1), "wavelength": CENTRES})
    with pytest.raises(InputError, match="band_axis"):
        load_scene("cube.h5")
    assert_array_equal(load_scene("cube.h5", band_axis=0).cube, CUBE[:12])
