"""What a file or an option declares is honoured."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray
from numpy.testing import assert_allclose
from pyproj import CRS

import hsi_nlrt
from hsi_nlrt import InputError, load_scene
from tests.scenes import GRID, UTM, cli_json, make_scene, sparse_labels, write_geotiff


@pytest.mark.parametrize("as_text", [True, False])
def test_axes_in_kilometres(scene, as_text):
    mapping, centres = CRS(UTM).to_cf(), 30 * np.arange(48) + 15
    if not as_text:
        mapping = {k: v for k, v in mapping.items() if k != "crs_wkt"} | {"false_easting": 500.0}
    axes = {"y": GRID[5] - centres[:40], "x": GRID[2] + centres}
    axes = {name: (name, values / 1000, {"units": "km"}) for name, values in axes.items()}
    cube = ("y", "x", "band"), scene.cube, {"grid_mapping": "crs"}
    xarray.Dataset({"cube": cube, "crs": ((), 0, mapping)}, axes).to_netcdf("a.nc", engine="scipy")
    found = load_scene("a.nc")
    assert_allclose(found.transform, GRID, atol=1e-3)
    assert CRS(found.crs).to_epsg() == 32633


def test_a_system_whose_angles_are_grads(scene):
    paris = replace(scene, crs=CRS(27572).to_wkt(), transform=(30, 0, 600000, 0, -30, 2400000))
    assert_allclose(paris._grid.pixel_areas().lattice, 900, rtol=0.003)


@pytest.mark.parametrize("scaling", ["noise", "none"])
def test_an_offset_changes_neither_the_count_of_negatives_nor_the_map(scaling):
    scene = make_scene(noise=400)
    scene = replace(scene, labels=sparse_labels(scene.labels))
    packed = replace(scene, cube=scene.cube - np.int16(5000), offset=np.full(24, 5000))
    plain, found = (hsi_nlrt.classify(each, scaling=scaling) for each in (scene, packed))
    assert found.to_dict()["scene"]["negative_values"] == np.count_nonzero(scene.cube < 0)
    assert np.mean(found.map == plain.map) > 0.999


def test_a_band_with_no_wavelength_leaves_the_others_theirs(scene):
    with rasterio.open(write_geotiff("a.tif", scene.cube), "r+") as file:
        for band, centre in enumerate(np.linspace(1000, 2100, 23), 2):
            file.update_tags(band, wavelength=centre / 1000, wavelength_units="um")
    assert load_scene("a.tif").wavelengths[:2].tolist() == [0, 1000]
    assert cli_json("info", "a.tif")["scene"]["bands_used"] < 24


def test_lone_trees_in_a_band_of_heights_are_no_spikes():
    scene, rng = make_scene(60, 60), np.random.default_rng(0)
    trees = rng.random((60, 60)) < 0.007
    cube = np.dstack([scene.cube, np.where(trees, 15, rng.uniform(0, 0.4, trees.shape))])
    result = hsi_nlrt.classify(cube, sparse_labels(np.where(trees, 20, scene.labels)))
    assert np.mean(result.map[trees] == 20) > 0.9


def test_nodata_in_a_colour_raster_is_no_class(scene):
    colours = np.uint8([[200, 0, 0], [0, 128, 0], [128, 128, 128]])[scene.labels % 3]
    labels = load_scene(scene, write_geotiff("labels.tif", colours, nodata=128)).labels
    assert np.array_equal(labels == 0, scene.labels % 3 == 2)


@pytest.mark.parametrize("name", ["a.csv", "a.geojson"])
def test_too_many_features_are_refused_before_they_are_parsed(scene, name, monkeypatch):
    for module in ("tables", "vectors"):
        monkeypatch.setattr(f"hsi_nlrt.io.labels.formats.{module}.MOST_FEATURES", 10)
    Path("a.csv").write_text("row,column,class\n" + "not parsed\n" * 50)
    Path("a.geojson").write_text('{"type": "Feature", not parsed' * 50)
    with pytest.raises(InputError, match="features. Give them as a raster"):
        load_scene(scene, name)


@pytest.mark.parametrize(
    "options",
    [
        {"neighbors": 9},
        {"rank": 5, "method": "none"},
        {"class_field": "crop"},
        {"labels_crs": "EPSG:4326"},
        {"layer": "plots"},
        {"labels_variable": "gt"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_an_option_that_has_no_effect_is_remarked_on(scene, options):
    found = hsi_nlrt.classify(scene, sparse_labels(scene.labels), **options).to_dict()
    name = next(iter(options))
    assert any(f"`{name}`" in t and "not used" in t for t in found["notes"] + found["warnings"])


def test_the_cache_tells_the_spectral_rank_from_the_same_numbers(scene):
    options = {"recipe": "best", "samples": 3, "trials": 1}
    rank = hsi_nlrt.run(scene, **options).to_dict()["approximations"][0]["rank"]
    stages = hsi_nlrt.run(scene, rank=rank, **options).to_dict()["stages"]
    assert [stage["cached"] for stage in stages if stage["name"] == "classify"] == [False]


SWEEP = """
import numpy as np
from hsi_nlrt.features.sweeps import swept
print(swept(np.ones((400, 400, 1), "f4"), [(0, np.ones((399, 400), "f4"))], shortest=True).sum())
"""


def test_a_damaged_numba_cache_costs_only_time():
    settings = {"env": os.environ | {"NUMBA_CACHE_DIR": str(Path("numba").resolve())}, "text": True}
    first = subprocess.check_output([sys.executable, "-c", SWEEP], **settings)
    (index,) = Path("numba").rglob("*.nbi")
    index.write_bytes(b"")
    assert subprocess.check_output([sys.executable, "-c", SWEEP], **settings) == first
    assert index.stat().st_size > 0
