"""Tiles, mosaics, and plots that lie far apart."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from rasterio.warp import transform

import hsi_nlrt
from hsi_nlrt import InputError
from tests.scenes import GRID, UTM, cli, make_scene, sparse_labels, write_geotiff
from tests.sets.making import few_labels, grid_at, read, scenes, unlabelled, write


def write_tiles(scene, overlap=0):
    Path("tiles").mkdir()
    for top in (0, 20, 40):
        for left in (0, 20, 40):
            part = scene.cube[top : top + 20 + overlap, left : left + 20 + overlap]
            write_geotiff(f"tiles/t_{top}_{left}.tif", part, transform=grid_at(top, left))


@pytest.mark.parametrize("overlap", [0, 3])
def test_tiles_give_the_map_of_the_whole_scene(overlap):
    scene = make_scene(60, 60, noise=900)
    labels = write_geotiff("labels.tif", np.uint8(sparse_labels(scene.labels)))
    whole = hsi_nlrt.classify(
        write_geotiff("whole.tif", scene.cube), labels, save_model="model.npz"
    )
    write_tiles(scene, overlap)
    joined = hsi_nlrt.classify("tiles", labels, out="mosaic.tif", report="report")
    assert np.array_equal(read("mosaic.tif"), whole.map)
    assert joined.table.hectares.tolist() == whole.table.hectares.tolist()
    hsi_nlrt.predict("model.npz", "tiles", out="maps")
    assert np.array_equal(read("maps/t_40_40.tif"), whole.map[40:, 40:])
    with rasterio.open("maps/t_40_20.tif") as file:
        assert file.transform[:6] == grid_at(40, 20)
    summary = pd.read_csv("maps/summary.csv").groupby("scene").pixels.sum()
    assert (len(summary), summary["t_40_40"]) == (9, 400)
    assert (
        "9 of 9 maps were up to date"
        in cli("predict", "model.npz", "tiles", "--out", "maps").stderr
    )


def test_each_tile_has_its_own_figures():
    scene = make_scene(60, 60)
    labels = sparse_labels(scene.labels, 20)
    labels[40:] = 0
    scene.cube[40:, 40:] = scene.cube[40:, 40:, ::-1]
    write_tiles(scene)
    write_geotiff("labels.tif", np.uint8(labels))
    for _ in range(2):  # the second run reads them from the maps
        with pytest.warns(match="of t_40_40 is unlike"):
            rows = hsi_nlrt.classify("tiles", "labels.tif", out="maps").to_dict()["scenes"]
        assert [row["labelled"] for row in rows] == [True] * 6 + [False] * 3
        assert [row["scene"] for row in rows if row["doubtful"]] == ["t_40_40"]
        assert rows[0]["unfamiliar_percent"] < 30 < rows[-1]["unfamiliar_percent"]


def test_tiles_are_held_out_where_there_is_no_other_scene():
    scene = make_scene(60, 60)
    write_tiles(scene, overlap=3)
    labels = write_geotiff("labels.tif", np.uint8(sparse_labels(scene.labels, 40)))
    with pytest.warns(match="whole tiles are held out"):
        result = hsi_nlrt.run("tiles", labels=labels, split="scenes", recipe="best", adapt="none")
    row = result.to_dict()["results"][0]
    assert np.sum(row["confusion"]) == 4 * 40  # each label is tested once
    assert row["oa"] > 90


def test_a_damaged_tile_leaves_a_gap():
    scene = make_scene(60, 60)
    write_tiles(scene)
    tile = Path("tiles/t_20_20.tif")
    tile.write_bytes(tile.read_bytes()[:9000])
    labels = write_geotiff("labels.tif", np.uint8(sparse_labels(scene.labels)))
    done = cli("classify", "tiles", "--labels", labels, "--out", "mosaic.tif")
    assert (done.exit_code, "t_20_20" in done.stderr) == (2, True)
    scene.labels[20:40, 20:40] = 0
    assert np.mean(read("mosaic.tif") == scene.labels) > 0.98


def test_scenes_that_lie_apart_have_nodata_between_them():
    named = scenes(3, located=True)
    options = {"out": "mosaic.tif", "confidence": "sure.hdr", "report": "report"}
    result = hsi_nlrt.classify(unlabelled(named), few_labels(named, 2), **options)
    expected = np.zeros((40, 168), int)
    for index, each in enumerate(result.maps.values()):
        expected[:, 60 * index :][:, :48] = each
    assert np.array_equal(read("mosaic.tif"), expected)
    assert np.array_equal(result.map, expected)
    assert np.array_equal(np.isnan(read("sure.img")), expected == 0)
    assert result.table.hectares.sum() == pytest.approx(3 * 40 * 48 * 0.09)
    assert len(hsi_nlrt.sample(result, count=200).table) == 200


def test_where_scenes_overlap_the_surer_wins_and_ground_counts_once():
    named = scenes(2, located=True, noise=900)
    named["s1"] = replace(named["s1"], transform=grid_at(0, 30))
    result = hsi_nlrt.classify(unlabelled(named), few_labels(named, 2), out="mosaic.tif")
    maps, sure = (
        [each["s0"][:, 30:], each["s1"][:, :18]] for each in (result.maps, result.confidences)
    )
    assert np.array_equal(
        read("mosaic.tif")[:, 30:48], np.where(sure[1] > sure[0], maps[1], maps[0])
    )
    assert result.table.pixels.sum() == 40 * 78
    assert any("overlap in 720 pixels" in text for text in result.to_dict()["notes"])


def test_a_scene_in_another_system_is_warped_into_the_commonest():
    named, other = scenes(3, located=True), rasterio.CRS.from_epsg(32632).to_wkt()
    (east,), (north,) = transform(UTM, other, [GRID[2] + 6000], [GRID[5]])
    named["s0"] = replace(named["s0"], crs=other, transform=(30, 0, east, 0, -30, north))
    result = hsi_nlrt.classify(unlabelled(named), few_labels(named, 2), out="mosaic.tif")
    rows, columns = (part.ravel() for part in np.mgrid[4:40:8, 4:48:8])  # the fields' middles
    points = transform(other, UTM, east + 30 * columns, north - 30 * rows)
    with rasterio.open("mosaic.tif") as file:
        assert file.crs == rasterio.CRS.from_wkt(UTM)
        found = np.ravel(list(file.sample(zip(*points, strict=True))))
    assert np.array_equal(found, result.maps["s0"][rows, columns])


def test_unlocated_scenes_make_no_mosaic():
    named = scenes(2)
    with pytest.raises(InputError, match="no common coordinate system: s0, s1. Name a folder"):
        hsi_nlrt.classify(unlabelled(named), few_labels(named, 1), out="mosaic.tif")


SIDE = 200_000
CORNERS = [(0, 0), (SIDE - 40, 7), (90_001, SIDE - 48)]


def write_sparse_vrt():
    bands = ""
    for band in range(1, 25):
        sources = "".join(
            f'<SimpleSource><SourceFilename relativeToVRT="1">scenes/s{index}.tif</SourceFilename>'
            f'<SourceBand>{band}</SourceBand><SrcRect xOff="0" yOff="0" xSize="48" ySize="40"/>'
            f'<DstRect xOff="{left}" yOff="{top}" xSize="48" ySize="40"/></SimpleSource>'
            for index, (top, left) in enumerate(CORNERS)
        )
        bands += f'<VRTRasterBand dataType="Int16" band="{band}"><NoDataValue>-1</NoDataValue>'
        bands += f"{sources}</VRTRasterBand>"
    grid = f"<SRS>EPSG:32633</SRS><GeoTransform>{GRID[2]},1,0,{GRID[5]},0,-1</GeoTransform>"
    Path("plots.vrt").write_text(
        f'<VRTDataset rasterXSize="{SIDE}" rasterYSize="{SIDE}">{grid}{bands}</VRTDataset>'
    )
    return "plots.vrt"


@pytest.mark.parametrize("as_vrt", [False, True])
def test_plots_scattered_over_200_km(as_vrt):
    named, points = scenes(3, located=True), ["x,y,class"]
    for (name, scene), (top, left) in zip(named.items(), CORNERS, strict=True):
        named[name] = replace(scene, transform=(1, 0, GRID[2] + left, 0, -1, GRID[5] - top))
        for row, column in np.argwhere(sparse_labels(scene.labels) * (name != "s2")):
            x, y = GRID[2] + left + column + 0.5, GRID[5] - top - row - 0.5
            points.append(f"{x},{y},{scene.labels[row, column]}")
    Path("points.csv").write_text("\n".join(points))
    folder = write(named)
    source = write_sparse_vrt() if as_vrt else folder
    result = hsi_nlrt.classify(
        source, "points.csv", out="mosaic.tif", report="report", memory="500MB"
    )
    assert result.table.pixels.sum() == 3 * 40 * 48
    assert Path("mosaic.tif").stat().st_size < 5e6
    with rasterio.open("mosaic.tif") as file:
        assert file.shape == (SIDE, SIDE)
        for scene, (top, left) in zip(named.values(), CORNERS, strict=True):
            found = file.read(1, window=((top, top + 40), (left, left + 48)))
            assert np.mean(found == scene.labels) > 0.97
        assert not file.read(1, window=((5000, 5100), (0, 100))).any()
