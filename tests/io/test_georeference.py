"""Where a cube lies, what its header says, and how its map reaches a GIS."""

import struct
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
import rasterio
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.control import GroundControlPoint

import hsi_nlrt
from hsi_nlrt import InputError, load_scene
from hsi_nlrt.core.crs import crs_name
from tests.io.plots import (
    BOXES,
    CENTRES,
    COUNTS,
    CUBE,
    POINTS,
    SCENE,
    TRUTH,
    gps_points,
    mapped,
    opened_map,
    plots,
)
from tests.scenes import GRID, UTM, write_envi, write_geotiff

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


@pytest.mark.parametrize(
    ("code", "grid"), [(3857, (10, 0, 1e6, 0, -10, 8.4e6)), (4326, (1e-3, 0, 9, 0, -1e-3, 60))]
)
def test_hectares_are_true_ground_areas(code, grid):
    cube = write_geotiff("cube.tif", CUBE, f"EPSG:{code}", grid)
    corners = np.array([(0, 0), (8, 0), (8, 18), (0, 18)]) * (grid[0], grid[4]) + (grid[2], grid[5])
    outline = pyproj.Transformer.from_crs(code, 4326, always_xy=True).transform(*corners.T)
    area = abs(pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*outline)[0])
    assert_allclose(hsi_nlrt.classify(cube, BOXES).table.hectares.astype(float), area / 1e4, 1e-3)


def test_control_points_take_gps_labels_and_reach_the_map():
    corners = [(row, column) for row in (0, 18) for column in (0, 24)]
    points = [GroundControlPoint(r, c, GRID[2] + 30 * c, GRID[5] - 30 * r) for r, c in corners]
    with rasterio.open(
        "cube.tif", "w", "GTiff", 24, 18, 12, UTM, dtype="int16", gcps=points
    ) as file:
        file.write(COUNTS.transpose(2, 0, 1))
    assert_array_equal(load_scene("cube.tif", gps_points()).labels, POINTS)
    mapped("cube.tif", "gps.csv", out="map.tif")
    with rasterio.open("map.tif") as file:
        assert [(p.x, p.y) for p in file.gcps[0]] == [(p.x, p.y) for p in points]


def test_overwriting_a_map_removes_its_overviews():
    write_geotiff("map.tif", np.full_like(TRUTH, 7))
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open("map.tif", "r+") as file:
        file.build_overviews([2])
    assert Path("map.tif.ovr").exists()
    mapped(SCENE, BOXES, out="map.tif")
    with rasterio.open("map.tif") as file:
        assert_array_equal(file.read(1, out_shape=(9, 12)), TRUTH[::2, ::2])


def test_the_qgis_legend_has_only_the_classes_and_a_users_style_is_kept():
    mapped(SCENE, plots(), out="map.tif")
    entries = ElementTree.parse("map.qml").iter("paletteEntry")
    assert [entry.get("label") for entry in entries] == ["forest", "soil", "water"]
    Path("map.qml").write_text("<qgis>mine</qgis>")
    mapped(SCENE, plots(), out="map.tif")
    assert Path("map.qml").read_text() == "<qgis>mine</qgis>"


def test_a_png_map_keeps_its_place():
    mapped(SCENE, BOXES, out="map.png")
    assert opened_map("map.png")[1:] == (32633, GRID)


def test_a_rotated_envi_grid_keeps_its_tie_point_and_its_right_angle():
    info = "map info = {UTM, 16, 13, 500000, 4400000, 10, 20, 33, North, WGS-84, rotation=30}"
    with pytest.warns(UserWarning, match="GDAL"):
        a, b, c, d, e, f = load_scene(write_envi("cube.hdr", COUNTS, extra=info)).transform
    assert_allclose([15 * a + 12 * b + c, 15 * d + 12 * e + f], [500000, 4400000])
    assert_allclose([a, b, d, e], [8.660, 10, 5, -17.321], atol=1e-3)


@pytest.mark.parametrize("east", ["-nan", "unknown", "1e999"])
def test_an_envi_grid_with_a_bad_number_is_not_placed_at_zero(east):
    info = f"map info = {{UTM, 1, 1, {east}, 4400000, 10, 20, 33, North, WGS-84, rotation=2}}"
    with pytest.warns(UserWarning, match="georeference is ignored"):
        scene = load_scene(write_envi("cube.hdr", COUNTS, extra=info))
    assert (scene.crs, scene.transform) == (None, None)


def test_an_envi_gain_and_scale_factor_do_not_compound():
    extra = f"data gain values = {{{', '.join(['0.0001'] * 12)}}}\nreflectance scale factor = 10000"
    assert_allclose(load_scene(write_envi("cube.hdr", COUNTS, extra=extra)).scale, 1e-4)


def test_gigahertz_are_not_taken_for_nanometres():
    extra = f"wavelength units = GHz\nwavelength = {{{', '.join(map(str, CENTRES))}}}"
    with pytest.warns(UserWarning, match="(?i)GHz"):
        assert load_scene(write_envi("cube.hdr", COUNTS, extra=extra)).wavelengths is None


def test_band_widths_that_gdal_wrote_in_micrometres():
    with rasterio.open(write_geotiff("cube.tif", COUNTS), "r+") as file:
        for band, centre in enumerate(CENTRES, 1):
            file.update_tags(band, wavelength=centre, wavelength_units="Nanometers")
            file.update_tags(band, ns="IMAGERY", FWHM_UM="0.010")
    assert_allclose(load_scene("cube.tif").fwhm, 10)


def test_a_compressed_image_with_an_envi_header_beside_it():
    write_envi("cube.hdr", COUNTS, data="elsewhere.bin")
    profile = {"dtype": "int16", "reversible": True, "quality": 100}
    with rasterio.open("cube.jp2", "w", "JP2OpenJPEG", 24, 18, 12, **profile) as file:
        file.write(COUNTS.transpose(2, 0, 1))
    assert_array_equal(load_scene("cube.jp2").cube, COUNTS)


def test_a_system_within_a_matlab_struct():
    scipy.io.savemat("cube.mat", {"scene": {"cube": CUBE, "crs": UTM, "transform": GRID}})
    assert crs_name(load_scene("cube.mat").crs) == "EPSG:32633"


def test_a_lan_file_in_degrees():
    head = (b"HEAD74" + struct.pack("<HH6xii", 2, 12, 24, 18)).ljust(112, b"\0")
    grid = struct.pack("<4f", 13, 52, 0.001, 0.001)
    Path("cube.lan").write_bytes(head + grid + COUNTS.transpose(0, 2, 1).tobytes())
    assert crs_name(load_scene("cube.lan").crs) == "EPSG:4326"


def test_a_vrt_may_refer_to_local_files_only():
    def write(source):
        name = f'<SourceFilename relativeToVRT="1">{source}</SourceFilename>'
        band = f"<SimpleSource>{name}</SimpleSource>"
        inner = f'<VRTRasterBand dataType="Byte" band="1">{band}</VRTRasterBand>'
        Path("a.vrt").write_text(
            f'<VRTDataset rasterXSize="24" rasterYSize="18">{inner}</VRTDataset>'
        )
        return "a.vrt"

    local = write(write_geotiff("l.tif", BOXES))
    assert_array_equal(load_scene(replace(SCENE, transform=None), local).labels, BOXES)
    with pytest.raises(InputError, match="not a file on this machine"):
        load_scene(write("/vsicurl/absent.tif"))
