"""`probabilities`, `objects` and `object_table`."""

import datetime
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from hypothesis import given
from hypothesis import strategies as st

import hsi_nlrt
from hsi_nlrt import InputError
from hsi_nlrt.io.features import arrow, geojson
from hsi_nlrt.io.zones import spool
from hsi_nlrt.learning.validation.calibration import spread_confidence
from tests.scenes import (
    GRID,
    UTM,
    VALUES,
    cli_json,
    make_scene,
    sparse_labels,
    write_geotiff,
    write_scene,
)
from tests.sets.making import few_labels, grid_at, read, scenes, unlabelled, write

NOISY = make_scene(noise=900)
LABELS = sparse_labels(NOISY.labels)


def box(top, left, bottom, right):
    return shapely.box(
        *(GRID[2], GRID[5]) + np.array([left, -bottom]) * 30,
        *(GRID[2], GRID[5]) + np.array([right, -top]) * 30,
    )


def fields():
    corners = [(top, left) for top in range(0, 40, 8) for left in range(0, 48, 8)][::-1]
    shapes = [box(top, left, top + 8, left + 8) for top, left in corners]
    truth = [NOISY.labels[corner] for corner in corners]
    return gpd.GeoDataFrame({"truth": truth}, geometry=shapes, crs=UTM)


def bands(path):
    with rasterio.open(path) as file:
        return np.moveaxis(file.read(), 0, 2), file.descriptions


@given(st.integers(2, 9), st.floats(0, 1), st.integers(0, 99))
def test_calibrated_probabilities_sum_to_one_and_keep_their_order(count, confidence, seed):
    found = np.random.default_rng(seed).dirichlet(np.full(count, 0.5), 5)
    chosen = found.argmax(axis=1)
    spread = spread_confidence(found, chosen, np.full(5, confidence))
    np.testing.assert_allclose(spread.sum(axis=1), 1, atol=1e-6)
    np.testing.assert_allclose(
        spread[np.arange(5), chosen], max(confidence, 1.01 / count), atol=1e-6
    )
    assert (np.diff(np.take_along_axis(spread, found.argsort(axis=1), 1)) >= -1e-7).all()


@pytest.mark.parametrize("name", ["p.tif", "p.img"])
def test_probabilities_agree_with_the_map_and_its_confidence(name):
    cube = NOISY.cube.astype("f4")
    cube[:2, :5] = np.nan
    names = dict(zip(VALUES.tolist(), ["Oak", "Pine", "Sand", "Mire"], strict=True))
    scene = replace(NOISY, cube=cube, labels=LABELS, class_names=names)
    result = hsi_nlrt.classify(scene, probabilities=name, min_confidence=0.01, save_model="m")
    (found, described), valid = bands(name), np.asarray(result.map) > 0
    assert described == tuple(names.values())
    assert np.array_equal(np.isnan(found).all(axis=2), ~valid)
    np.testing.assert_allclose(found[valid].sum(axis=1), 1, atol=1e-5)
    assert np.array_equal(VALUES[found[valid].argmax(axis=1)], result.map[valid])
    np.testing.assert_allclose(
        found[valid].max(axis=1), result.confidence[valid].clip(0.2525), atol=1e-3
    )
    hsi_nlrt.predict("m", scene, probabilities="again.npy", memory="3MB")
    np.testing.assert_allclose(np.load("again.npy"), found, atol=0.02)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_polygons_get_one_class_and_keep_their_order_and_fields(suffix, monkeypatch):
    for module in (arrow, geojson, spool):
        monkeypatch.setattr(module, "BATCH", 7)
    parcels = fields().assign(
        name="=1+1", owner=["Ström", None] * 15, plot=pd.array([None, *range(29)], "Int64")
    )
    more = [box(100, 100, 101, 101), None, box(3.6, 3.6, 3.9, 3.9)]
    parcels = pd.concat([parcels, gpd.GeoDataFrame(geometry=more, crs=UTM)], ignore_index=True)
    parcels.to_crs(4326).to_file(f"parcels.{suffix}")
    files = write_scene(NOISY, LABELS)
    options = "--objects", f"parcels.{suffix}", "--object-table", f"t.{suffix}", "--no-smoothing"
    found = cli_json("classify", *files, *options, "--out", "m.tif", "--probabilities", "p.tif")
    table, classes, probabilities = gpd.read_file(f"t.{suffix}"), read("m.tif"), bands("p.tif")[0]
    means = probabilities.reshape(5, 8, 6, 8, 4).mean(axis=(1, 3))
    assert np.array_equal(classes, np.kron(VALUES[means.argmax(axis=2)], np.ones((8, 8))))
    assert np.mean(classes == NOISY.labels) > np.mean(
        VALUES[probabilities.argmax(axis=2)] == NOISY.labels
    )
    assert [row["pixels"] for row in found["results"]] == [np.sum(classes == v) for v in VALUES]
    assert table.pixels.tolist() == [64] * 30 + [0, 0, 1]
    assert table.value[:30].tolist() == classes[::8, ::8].ravel()[::-1].tolist()
    assert table.value[30:32].isna().all()
    np.testing.assert_allclose(table.confidence[:30], means.max(axis=2).ravel()[::-1], atol=1e-3)
    assert (table.owner[0], table.input_name[0], table["plot"][29]) == ("Ström", "=1+1", 28)
    assert table["name"][0] == f"Class {table.value[0]:.0f}"
    assert table.crs.is_geographic
    assert table.geometry[0].hausdorff_distance(parcels.to_crs(4326).geometry[0]) < 1e-9


def test_a_table_keeps_dates_and_keys_and_a_csv_runs_no_formula():
    parcels = fields().assign(
        fid=np.arange(30) * 5 + 7, sown=datetime.datetime(2024, 4, 2), note="=A1"
    )
    parcels.to_file("parcels.gpkg")
    for name in ("t.gpkg", "t.csv"):
        hsi_nlrt.classify(
            NOISY, LABELS, objects="parcels.gpkg", object_table=name, min_confidence=0.99
        )
    layer, sheet = gpd.read_file("t.gpkg", fid_as_index=True), pd.read_csv("t.csv")
    layer = layer.reset_index()
    assert layer.fid.tolist() == sheet.input_fid.tolist() == parcels.fid.tolist()
    assert (layer.sown[0], sheet.note[0]) == (pd.Timestamp(2024, 4, 2), "'=A1")
    assert (sheet["name"] == "Unclassified").tolist() == (sheet.confidence < 0.99).tolist()
    assert parcels.contains(gpd.GeoSeries.from_xy(sheet.x, sheet.y, crs=UTM)).all()


def test_the_numbers_of_a_raster_are_objects_in_each_scene_of_a_set():
    named = scenes(3)
    hsi_nlrt.classify(named["s0"], save_model="m")
    Path("seeds").mkdir()
    numbers = np.kron(np.arange(30).reshape(5, 6) * 70_000, np.ones((8, 8), int))
    for name in ("s1", "s2"):
        np.save(f"seeds/{name}_segments.npy", numbers)
    options = {"objects": "seeds", "object_table": "t.csv", "out": "maps", "probabilities": "maps"}
    for _ in range(2):  # maps that are there do not spare the table
        hsi_nlrt.predict("m", write(named), **options)
        table = pd.read_csv("t.csv")
        assert table.scene.tolist() == ["s1"] * 29 + ["s2"] * 29
        assert table.object.tolist()[:2] == [70_000, 140_000]
        assert table.value[29:].tolist() == named["s2"].labels[::8, ::8].ravel()[1:].tolist()
        assert (table.x[0], table.y[0]) == (12, -4)
        Path("t.csv").unlink()
    assert np.load("seeds/s1_segments.npy").shape == bands("maps/s1_probabilities.tif")[0].shape[:2]


def test_a_mosaic_gives_an_object_one_class_and_dates_give_one_each():
    named = {"a": make_scene(), "b": replace(make_scene(seed=1), transform=grid_at(0, 40))}
    parcel = gpd.GeoDataFrame(geometry=[box(0, 28, 8, 56), box(8, 80, 16, 88)], crs=UTM)
    options = {"objects": parcel, "object_table": "t.gpkg"}
    arguments = unlabelled(named), few_labels(named, 2)
    hsi_nlrt.classify(*arguments, out="mosaic.tif", probabilities="p.tif", **options)
    table, mosaic = gpd.read_file("t.gpkg"), read("mosaic.tif")
    assert np.unique(mosaic[:8, 28:56]).tolist() == [table.value[0]]
    assert len(table) == 2
    np.testing.assert_allclose(bands("p.tif")[0].sum(axis=2), 1, atol=1e-5)
    hsi_nlrt.classify(*arguments, out="maps", **options)
    table = gpd.read_file("t.gpkg")
    assert list(zip(table.scene, table.pixels, strict=True)) == [("a", 160), ("b", 128), ("b", 64)]
    hsi_nlrt.classify(*arguments, out="maps")
    assert len(np.unique(read("maps/a.tif")[:8, 28:])) > 1  # not kept from the run with objects


def test_a_raster_on_another_grid_is_resampled_and_bad_objects_are_refused():
    a, b, c, d, e, f = GRID
    write_geotiff(
        "coarse.tif",
        np.arange(1, 31, dtype="u2").reshape(5, 6),
        transform=(8 * a, b, c, d, 8 * e, f),
    )
    hsi_nlrt.classify(NOISY, LABELS, objects="coarse.tif", object_table="t.gpkg")
    table = gpd.read_file("t.gpkg")
    assert table.pixels.tolist() == [64] * 30
    assert fields()[::-1].reset_index().contains(table.geometry).all()
    with pytest.warns(UserWarning, match="None of the `objects` lies on a pixel"):
        hsi_nlrt.classify(NOISY, LABELS, objects=fields().translate(1e4).to_frame("geometry"))
    fields().to_file("parcels.gpkg")
    for options, message in [
        ({"object_table": "t.csv"}, "goes with `objects`"),
        ({"objects": "coarse.tif", "object_table": "t.xls"}, r"must end in \.gpkg"),
        ({"objects": "parcels.gpkg", "object_table": "parcels.gpkg"}, "input"),
        ({"objects": "none.gpkg"}, "no such file"),
        ({"objects": np.ones((3, 3), int)}, "not on the cube's grid"),
        ({"objects": NOISY.cube}, "has 24 bands"),
        ({"probabilities": "p.png"}, "must end in"),
    ]:
        with pytest.raises(InputError, match=message):
            hsi_nlrt.classify(NOISY, LABELS, **options)
