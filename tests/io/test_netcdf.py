"""What the CF conventions say of values, axes and grids."""

import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from hsi_nlrt import load_scene
from hsi_nlrt.core.crs import crs_name
from hsi_nlrt.io.loading import open_scene
from hsi_nlrt.io.options import ReadOptions
from tests.io.plots import BOXES, CENTRES, COUNTS, CUBE, valid_pixels, write_hdf5
from tests.scenes import GRID, UTM, cli_json, write_geotiff

EAST, NORTH = GRID[2] + 30 * np.arange(0.5, 24), GRID[5] - 30 * np.arange(0.5, 18)
AXES = {"y": NORTH, "x": EAST, "wavelength": CENTRES}
GAP = np.broadcast_to((np.arange(24) < 2)[:, None], CUBE.shape)


def add_cube(group, values=CUBE, axes=AXES, mapping=None, **attributes):
    """An axis is its coordinates, or (coordinates, attributes)."""
    cube = group.create_dataset("reflectance", data=values)
    cube.attrs.update(attributes | {"grid_mapping": "crs"})
    group.create_dataset("crs", data=0).attrs.update(
        {"crs_wkt": UTM} if mapping is None else mapping
    )
    for dimension, (name, entry) in zip(cube.dims, axes.items(), strict=True):
        coordinates, own = entry if isinstance(entry, tuple) else (entry, {})
        axis = group.create_dataset(name, data=coordinates)
        axis.attrs.update(own)
        axis.make_scale(name)
        dimension.attach_scale(axis)


def write(*arguments, **options):
    with h5py.File("cube.nc", "w") as file:
        add_cube(file, *arguments, **options)
    return "cube.nc"


@pytest.mark.parametrize(
    ("value", "attributes"),
    [
        (9.969209968386869e36, {}),
        (-9999, {"_FillValue": np.float32("nan"), "missing_value": np.float32(-9999)}),
        (7, {"valid_range": np.float32([0, 1])}),
        (-3, {"valid_min": np.float32(0)}),
    ],
)
def test_each_way_to_mark_a_gap(value, attributes):
    file = write(np.where(GAP, np.float32(value), CUBE), **attributes)
    assert_array_equal(valid_pixels(file), ~GAP[:, :, 0])


def test_unsigned_values_stored_as_signed():
    counts = np.uint16(CUBE * 100000)
    assert_array_equal(load_scene(write(counts.view(np.int16), _Unsigned="true")).cube, counts)


def test_packed_values_are_approximated_in_physical_units():
    write(np.int16((CUBE - 0.35) / 1e-5), scale_factor=1e-5, add_offset=0.35)
    cli_json("approximate", "cube.nc", "--rank", "3,3,3", "--out", "out.tif")
    fit = load_scene("out.tif")
    scale = 1 if fit.scale is None else fit.scale
    offset = 0 if fit.offset is None else fit.offset
    assert_allclose(np.asarray(fit.cube) * scale + offset, CUBE, atol=0.02)


def test_packed_coordinates():
    def packed(count, start, step):
        return np.arange(count, dtype=np.int16), {"scale_factor": step, "add_offset": start}

    axes = {"y": packed(18, NORTH[0], -30.0), "x": packed(24, EAST[0], 30.0)}
    scene = load_scene(write(axes=axes | {"wavelength": packed(12, 450.0, 50.0)}))
    assert_allclose(scene.transform, GRID)
    assert_allclose(scene.wavelengths, CENTRES)


def test_each_group_has_its_own_grid_and_bands():
    with h5py.File("cube.nc", "w") as file:
        add_cube(file.create_group("a"))
        other = AXES | {"x": EAST + 9000, "wavelength": CENTRES + 1000}
        add_cube(file.create_group("b"), axes=other, mapping={"crs_wkt": "EPSG:32634"})
    for group, expected in {
        "a": ("EPSG:32633", 366000, 450),
        "b": ("EPSG:32634", 375000, 1450),
    }.items():
        scene = load_scene("cube.nc", variable=f"{group}/reflectance")
        assert (crs_name(scene.crs), scene.transform[2], scene.wavelengths[0]) == expected


def test_a_system_given_by_its_parameters():
    mapping = {"grid_mapping_name": "transverse_mercator", "longitude_of_central_meridian": 15.0}
    mapping |= {"latitude_of_projection_origin": 0.0, "scale_factor_at_central_meridian": 0.9996}
    mapping |= {"false_easting": 500000.0, "false_northing": 0.0}
    mapping |= {"semi_major_axis": 6378137.0, "inverse_flattening": 298.257223563}
    assert crs_name(load_scene(write(mapping=mapping)).crs) == "EPSG:32633"


def test_degrees_in_single_precision():
    latitude = np.float32(45 - 1e-4 * np.arange(18)), {"units": "degrees_north"}
    longitude = np.float32(-100 + 1e-4 * np.arange(24)), {"units": "degrees_east"}
    scene = load_scene(
        write(axes={"lat": latitude, "lon": longitude, "wavelength": CENTRES}, mapping={})
    )
    assert_allclose(scene.transform, (1e-4, 0, -100.00005, 0, -1e-4, 45.00005), atol=5e-6)


def test_a_rotated_grid():
    mapping = {"crs_wkt": UTM, "GeoTransform": "366000 8 -6 5807000 -6 -8"}
    with h5py.File(write(mapping=mapping), "a") as file:
        for dimension, name in zip(file["reflectance"].dims, "yx", strict=False):
            dimension.detach_scale(file[name])
            del file[name]
    assert load_scene("cube.nc").transform == (8, -6, 366000, -6, -8, 5807000)


def test_rows_that_run_north_take_a_north_up_label_raster():
    scene = load_scene(write(CUBE[::-1], AXES | {"y": NORTH[::-1]}), write_geotiff("l.tif", BOXES))
    labelled = np.asarray(scene.cube)[scene.labels == 2]
    assert_array_equal(np.sort(labelled, axis=0), np.sort(CUBE[BOXES == 2], axis=0))


def test_labels_follow_their_own_dimensions():
    axes = {"x": EAST[:18], "y": NORTH, "wavelength": CENTRES}
    with h5py.File(write(CUBE[:, :18].transpose(1, 0, 2), axes), "a") as file:
        labels = file.create_dataset("labels", data=BOXES[:, :18].T)
        for dimension, name in zip(labels.dims, "xy", strict=True):
            dimension.attach_scale(file[name])
    scene = load_scene("cube.nc")
    assert_array_equal(scene.cube, CUBE[:, :18])
    assert_array_equal(scene.labels, BOXES[:, :18])


def test_the_bands_own_coordinate_gives_the_wavelengths():
    with h5py.File(write(), "a") as file:
        file["delta_wavelength"] = CENTRES + 900
    assert_allclose(load_scene("cube.nc").wavelengths, CENTRES)
    axes = {"y": NORTH, "x": EAST, "wavenumber": (1e7 / CENTRES, {"units": "cm^-1"})}
    assert_allclose(load_scene(write(axes=axes)).wavelengths, CENTRES)


def test_a_single_time_step_stays_on_disk():
    cube = open_scene(write(CUBE[None], {"time": [0.0]} | AXES), None, ReadOptions()).cube
    assert not isinstance(cube, np.ndarray)
    assert_array_equal(cube[2:5, 3:9], CUBE[2:5, 3:9])


def test_classic_netcdf_and_an_hdf5_user_block_keep_their_axes():
    with scipy.io.netcdf_file("classic.nc", "w") as file:
        for name, coordinates in AXES.items():
            file.createDimension(name, len(coordinates))
            file.createVariable(name, "d", (name,))[:] = coordinates
        file.createVariable("reflectance", "h", tuple(AXES))[:] = COUNTS
    for path in ("classic.nc", write_hdf5("block.h5", {"cube": COUNTS}, userblock_size=512)):
        assert_array_equal(load_scene(path).cube, COUNTS)
