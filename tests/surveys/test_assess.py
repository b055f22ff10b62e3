import json
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import hsi_nlrt
from hsi_nlrt import InputError
from tests.scenes import GRID, UTM, Page, cli, cli_json, filled, write_geotiff


def test_the_worked_example_of_olofsson_et_al():
    sizes = [200_000, 150_000, 3_200_000, 6_450_000]
    counts = [[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]]
    write_geotiff("map.tif", np.repeat(np.uint8([1, 2, 3, 4]), sizes).reshape(2500, 4000))
    rng, rows = np.random.default_rng(0), []
    for start, size, found in zip(np.cumsum([0, *sizes]), sizes, counts, strict=False):
        pixels = start + rng.choice(size, sum(found), replace=False)
        rows += zip(*np.divmod(pixels, 4000), np.repeat([1, 2, 3, 4], found), strict=True)
    pd.DataFrame(rows, columns=["row", "column", "class"]).to_csv("points.csv", index=False)
    data = cli_json("assess", "map.tif", "--labels", "points.csv")
    table, estimate = pd.DataFrame(data["results"]), data["estimate"]
    assert data["warnings"] == []
    assert table.mapped_hectares.tolist() == pytest.approx([18000, 13500, 288000, 580500])
    assert table.hectares.round().tolist() == [21158, 11686, 285770, 581386]
    for half in (table.hectares_high - table.hectares, table.hectares - table.hectares_low):
        assert half.round().tolist() == [6158, 3756, 15510, 16282]
    assert [round(estimate[key], 2) for key in ("oa_low", "oa", "oa_high")] == [92.8, 94.65, 96.5]
    assert table.user.round().tolist() == [88, 73, 93, 96]
    assert (table.user - table.user_low).round().tolist() == [7, 10, 4, 2]
    assert table.producer.round().tolist() == [75, 85, 93, 96]
    assert round(table.producer[0] - table.producer_low[0]) == 21


def test_intervals_cover_the_truth(maps):
    found, truth = maps
    covered = []
    for seed in range(60):
        result = hsi_nlrt.assess(found, filled(hsi_nlrt.sample(found, seed=seed).table, truth))
        shares, table = [100 * np.mean(truth == value) for value in (1, 2, 5)], result.table
        covered += [*((table.percent_low < shares) & (shares < table.percent_high))]
        covered.append(
            result.estimate.oa_low < 100 * np.mean(found == truth) < result.estimate.oa_high
        )
    assert 0.9 < np.mean(covered) < 0.995


def test_a_sample_with_no_error_leaves_room_for_some_and_a_census_none(maps):
    found = maps[0]
    result = hsi_nlrt.assess(found, filled(hsi_nlrt.sample(found, count=90).table, found))
    assert result.estimate.oa_low < 98 < result.estimate.oa
    assert (result.table.user_low < 95).all()
    census = hsi_nlrt.assess(*maps).to_dict()
    assert census["estimate"]["oa_low"] == pytest.approx(100 * np.mean(found == maps[1]))
    assert census["caution"] is None


def test_a_sample_is_blind_and_has_enough_in_a_rare_class(maps):
    found = maps[0]
    points = hsi_nlrt.sample(found).table
    drawn = found[points["row"], points["column"]]
    assert len(points.drop_duplicates(["row", "column"])) == 300
    assert np.count_nonzero(drawn == 5) == 50
    assert np.count_nonzero(np.diff(drawn)) > 100
    assert (points.drop(columns=["id", "row", "column"]).nunique() == 1).all()
    assert not points.equals(hsi_nlrt.sample(found, seed=1).table)
    with pytest.raises(InputError, match="too few for the 3 classes"):
        hsi_nlrt.sample(found, count=5)


def test_a_sample_does_not_depend_on_the_maps_format(maps, monkeypatch):
    expected = hsi_nlrt.sample(maps[0]).table
    monkeypatch.setattr("hsi_nlrt.io.maps.strata._STRIP_PIXELS", 2000)
    write_geotiff("map.tif", np.float32(maps[0]), tiled=True, blockxsize=16, blockysize=16)
    assert hsi_nlrt.sample("map.tif").table[expected.columns].equals(expected)


@pytest.mark.parametrize("suffix", ["csv", "geojson", "gpkg"])
@pytest.mark.parametrize("placed", [True, False])
def test_points_are_filled_in_elsewhere_and_come_back(maps, suffix, placed):
    (found, truth), name = maps, f"points.{suffix}"
    source = write_geotiff("map.tif", found) if placed else np.save("map.npy", found) or "map.npy"
    for _ in range(2):  # points that are still empty may be drawn again
        assert cli("sample", source, "--count", 90, "--out", name).exit_code == 0
    with pytest.raises(InputError, match="no point has a class yet"):
        hsi_nlrt.assess(source, name)
    if suffix == "csv":
        (points := filled(pd.read_csv(name), truth)).to_csv(name, index=False)
    else:
        (points := filled(geopandas.read_file(name), truth)).to_file(name)
        if not placed and suffix == "geojson":  # GDAL has stamped it as degrees
            Path(name).write_text(json.dumps(json.loads(Path(name).read_text()) | {"crs": None}))
    expected = hsi_nlrt.assess(found, pd.DataFrame(points[["row", "column", "class"]])).estimate
    assert hsi_nlrt.assess(source, name).estimate.oa == pytest.approx(expected.oa)
    before = Path(name).read_bytes()
    assert "may hold labels" in cli("sample", source, "--out", name).stderr
    assert Path(name).read_bytes() == before


def test_unfilled_rows_nodata_and_a_class_that_the_map_lacks(maps):
    found, truth = maps
    points = filled(hsi_nlrt.sample(found).table, truth).astype({"class": object})
    points.loc[:4, "class"], points.loc[5:7, "class"] = "", "Cloud"
    found[points["row"][8], points["column"][8]] = 255
    write_geotiff("map.tif", found, nodata=255)
    with pytest.warns(UserWarning) as caught:
        result = hsi_nlrt.assess("map.tif", points)
    assert result.to_dict()["points"] == {"used": 294, "unfilled": 5, "outside": 0, "on_nodata": 1}
    assert "lacks these classes" in " ".join(str(each.message) for each in caught)
    cloud = result.table.iloc[-1]
    assert (cloud["name"], cloud.mapped_hectares, cloud.producer) == ("Cloud", 0, 0)
    assert cloud.hectares > 0
    assert result.table.hectares.sum() == pytest.approx(result.table.mapped_hectares.sum())


def test_a_class_with_no_point_widens_the_intervals_or_leaves_no_figure(maps):
    found, truth = maps
    points = filled(hsi_nlrt.sample(found).table, truth)
    drawn = found[points["row"], points["column"]]
    with pytest.warns(UserWarning, match="No reference label lies in Class 2"):
        estimate = hsi_nlrt.assess(found, points[drawn != 2]).estimate
    assert estimate.oa_high - estimate.oa_low > 100 * np.mean(found == 2)
    with pytest.warns(UserWarning, match="leaves no figure"):
        result = hsi_nlrt.assess(found, points[drawn != 1])
    assert result.estimate.oa is None
    assert result.table.percent.isna().all()


def test_names_match_before_numbers_and_zero_may_be_a_class(maps):
    found, truth = (np.searchsorted([1, 2, 5], each).astype("u1") for each in maps)
    names = {0: "Water", 1: "Forest", 2: "Town"}
    scene = hsi_nlrt.Scene(found[:, :, None], nodata=255, class_names=names)
    points = filled(hsi_nlrt.sample(scene).table, truth)
    assert points.choices[0] == "Water | Forest | Town"
    expected = hsi_nlrt.assess(scene, points).table
    assert expected.value.tolist() == [0, 1, 2]
    named = points.assign(**{"class": points["class"].map(names).str.upper()})
    assert hsi_nlrt.assess(scene, named).table.equals(expected)
    assert hsi_nlrt.assess(found, points).table.percent.equals(expected.percent)
    with pytest.raises(InputError, match="are not those of"):
        hsi_nlrt.assess(found, named.drop(columns="picked_by"), nodata=255)
    with pytest.warns(UserWarning, match="declares no nodata"):
        assert len(hsi_nlrt.sample(found).to_dict()["strata"]) == 2


def test_areas_in_degrees_are_true_areas():
    found = np.repeat(np.uint8([1, 2]), 800).reshape(40, 40)
    write_geotiff("map.tif", found, "EPSG:4326", (0.5, 0, 10, 0, -0.5, 70))
    table = hsi_nlrt.assess("map.tif", filled(hsi_nlrt.sample("map.tif").table, found)).table
    sines = np.sin(np.radians([70, 60, 50]))
    ratio = (sines[0] - sines[1]) / (sines[1] - sines[2])
    assert table.hectares[0] / table.hectares[1] == pytest.approx(ratio, rel=0.01)


def test_references_that_are_no_random_sample(maps):
    found, truth = maps
    write_geotiff("map.tif", found)
    corners = [np.argwhere(found == value)[at] for value in (1, 2, 5) for at in (0, -36)]
    boxes = [shapely.box(c, r, c + 5, r + 1) for r, c in corners]
    placed = geopandas.GeoSeries(boxes, crs=UTM).affine_transform(np.take(GRID, [0, 1, 3, 4, 2, 5]))
    polygons = geopandas.GeoDataFrame({"class": [1, 1, 2, 2, 5, 5]}, geometry=placed)
    patches = truth * (np.kron(np.random.default_rng(0).random((20, 20)), np.ones((6, 6))) < 0.1)
    rows, columns = np.mgrid[:40:2, :40:2].reshape(2, -1)[:, ::3]
    clustered = filled(pd.DataFrame({"row": rows, "column": columns}), truth)
    others = filled(hsi_nlrt.sample(truth).table, truth)
    cases = [(polygons, "polygons"), (patches, "patches"), (clustered, "clusters")]
    with pytest.raises(InputError, match="sample of another map"):
        hsi_nlrt.assess("map.tif", others)
    touched = found.copy()
    touched.flat[np.flatnonzero(found == 1)[0]] = 2
    cases += [
        (filled(hsi_nlrt.sample(touched).table, truth), "another map"),
        (others.assign(picked_by="suggest"), "hardest"),
    ]
    for labels, why in cases:
        with pytest.warns(UserWarning) as caught:
            result = hsi_nlrt.assess("map.tif", labels)
        assert why in result.to_dict()["caution"]
        assert any("not a probability sample" in str(each.message) for each in caught)
        if labels is polygons:
            assert result.estimate.sites < 12 < result.to_dict()["points"]["used"]


def test_the_folder_and_its_text(maps):
    found, truth = maps
    names = {1: "<script>x</script>", 2: "=1+1", 5: "Forêt"}
    scene = hsi_nlrt.Scene(found[:, :, None], class_names=names)
    result = hsi_nlrt.assess(scene, filled(hsi_nlrt.sample(scene).table, truth), out="folder")
    page = Page(Path("folder/report.html").read_text("utf-8"))
    assert "script" not in page.tags
    assert f"{result.estimate.oa:.1f} %" in page.text
    assert pd.read_csv("folder/results.csv").name.tolist() == [names[1], "'=1+1", "Forêt"]
    assert pd.read_csv("folder/matrix.csv").points.sum() == 300
    assert hsi_nlrt.load_result("folder").estimate == result.estimate


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.ones((5, 5, 9)), "9 bands"),
        (np.full((5, 5), 0.5), "whole class"),
        (np.ones(5), "rows x"),
    ],
)
def test_what_is_no_map(array, message):
    with pytest.raises(InputError, match=message):
        hsi_nlrt.sample(array)
