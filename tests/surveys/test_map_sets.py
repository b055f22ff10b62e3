"""The maps of a set are sampled and assessed as one."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import hsi_nlrt
from hsi_nlrt import InputError, Scene
from tests.scenes import GRID, UTM, Page, cli, cli_json, write_geotiff
from tests.sets.making import few_labels, grid_at, scenes, write

SHAPES = {"a": (30, 20), "b": (12, 45), "c": (25, 25)}
RNG = np.random.default_rng(0)
TRUTH = {name: RNG.integers(1, 4, shape, "u1") for name, shape in SHAPES.items()}
# Each has its own share of errors.
MAPS = {
    name: np.where(RNG.random(truth.shape) < 0.2 * index, truth % 3 + 1, truth)
    for index, (name, truth) in enumerate(TRUTH.items())
}
PIXELS = sum(each.size for each in MAPS.values())
ACCURACY = 100 * sum(np.sum(MAPS[name] == TRUTH[name]) for name in MAPS) / PIXELS


def folder(name="maps", maps=MAPS, step=100):
    """With a `step` of None they have no georeference."""
    Path(name).mkdir()
    for index, (scene, values) in enumerate(maps.items()):
        if step is None:
            np.save(f"{name}/{scene}.npy", values)
        else:
            write_geotiff(f"{name}/{scene}.tif", values, UTM, grid_at(0, step * index), nodata=0)
    return name


def answered(points, truth=TRUTH):
    places = zip(points["scene"], points["row"], points["column"], strict=True)
    return points.assign(**{"class": [truth[name][row, column] for name, row, column in places]})


@pytest.mark.parametrize("suffix", ["csv", "gpkg", "geojson"])
@pytest.mark.parametrize("step", [100, None], ids=["located", "unlocated"])
def test_a_sample_of_every_pixel_gives_the_true_figures(step, suffix):
    name = f"s.{suffix}"
    hsi_nlrt.sample(folder(step=step), count=60, out=name)
    hsi_nlrt.sample("maps", count=PIXELS, out=name)  # points with no class may be replaced
    if suffix == "csv":
        answered(pd.read_csv(name)).to_csv(name, index=False)
    else:
        answered(gpd.read_file(name)).set_crs(
            gpd.read_file(name).crs if step else None, allow_override=True
        ).to_file(name)
    found = hsi_nlrt.assess("maps", name)
    assert found.estimate.oa == pytest.approx(ACCURACY)
    counts = sum(np.bincount(each.ravel(), minlength=4)[1:] for each in TRUTH.values())
    assert found.table.percent.tolist() == pytest.approx(100 * counts / PIXELS)
    if step:
        assert found.table.hectares.tolist() == pytest.approx(0.09 * counts, rel=0.01)


def test_the_points_of_a_class_are_spread_over_the_maps_by_their_pixels():
    points = hsi_nlrt.sample(MAPS, count=900).table
    assert points["id"].tolist() == list(range(1, 901))
    shares = points["scene"].value_counts(normalize=True)
    assert dict(shares) == pytest.approx({k: v.size / PIXELS for k, v in MAPS.items()}, abs=0.05)
    assert (points["scene"] != points["scene"].shift()).mean() > 0.5
    found = hsi_nlrt.assess(dict(reversed(MAPS.items())), answered(points))
    assert found.estimate.oa_low < ACCURACY < found.estimate.oa_high
    assert found.to_dict()["caution"] is None


def test_the_folder_that_classify_wrote_is_sampled_and_assessed():
    named = scenes(3)
    made = hsi_nlrt.classify(write(named), few_labels(named, 2), out="maps", confidence="maps")
    assert cli("sample", "maps", "--count", 90, "--out", "s.csv").exit_code == 0
    points = pd.read_csv("s.csv")
    assert points["scene"].tolist() == hsi_nlrt.sample(made, count=90).table["scene"].tolist()
    answered(points, {k: v.labels for k, v in named.items()}).to_csv("s.csv", index=False)
    found = cli_json("assess", *Path("maps").glob("*.tif"), "--labels", "s.csv", "--out", "r")
    assert found["points"]["used"] == 90
    assert found["estimate"]["oa"] > 95
    assert "s0_confidence.tif" in found["notes"][0]
    assert "3 scenes" in Page(Path("r/report.html").read_text("utf-8")).text


def test_other_references_find_their_maps():
    folder()
    census = answered(hsi_nlrt.sample("maps", count=PIXELS).table)
    outside = pd.DataFrame({"x": [GRID[2] + 30 * 20.5, 0], "y": [GRID[5] - 15, 0], "class": 1})
    by_place = pd.concat([census[["x", "y", "class"]], outside])
    for labels in (by_place, folder("truth", TRUTH, None), folder("placed", TRUTH), TRUTH):
        found = hsi_nlrt.assess("maps", labels)
        assert found.estimate.oa == pytest.approx(ACCURACY)
        assert found.to_dict()["points"]["outside"] == 2 * (labels is by_place)


def test_a_label_beyond_its_map_never_lands_on_the_next():
    rows, columns = np.array([[1, 2, 33, 3], [1, 2, 3, 22]]) + 0.5
    places = {"x": GRID[2] + 30 * columns, "y": GRID[5] - 30 * rows}
    used = hsi_nlrt.assess(folder(), pd.DataFrame({"scene": "a", "class": 1, **places})).to_dict()[
        "points"
    ]
    assert (used["used"], used["outside"], used["on_nodata"]) == (2, 2, 0)


def test_one_map_or_a_part_is_assessed_with_the_sets_sample():
    census = answered(hsi_nlrt.sample(folder(step=None), count=PIXELS).table)
    found = hsi_nlrt.assess("maps/b.npy", census, strata="maps")
    assert found.estimate.oa == pytest.approx(100 * np.mean(MAPS["b"] == TRUTH["b"]))
    assert hsi_nlrt.assess(TRUTH, census, strata="maps").estimate.oa == pytest.approx(100)

    left, top = grid_at(0, 100)[2], GRID[5]
    area = gpd.GeoDataFrame(geometry=[shapely.box(left, top - 150, left + 300, top)], crs=UTM)
    part = answered(hsi_nlrt.sample(folder("placed"), count=500, within=area).table)
    assert (len(part), set(part["scene"])) == (50, {"b"})
    found = hsi_nlrt.assess("placed", part, within=area)
    assert found.estimate.oa == pytest.approx(100 * np.mean((MAPS["b"] == TRUTH["b"])[:5, :10]))


def test_maps_with_and_without_a_georeference_count_by_pixels():
    np.save(f"{folder(maps={name: MAPS[name] for name in 'ab'})}/c.npy", MAPS["c"])
    hsi_nlrt.sample("maps", count=PIXELS, out="s.csv")
    answered(pd.read_csv("s.csv")).to_csv("s.csv", index=False)
    found = hsi_nlrt.assess("maps", "s.csv")
    assert found.estimate.oa == pytest.approx(ACCURACY)
    assert found.table.hectares.isna().all()
    assert any("no place on the Earth: c" in note for note in found.to_dict()["notes"])


def test_dates_count_their_ground_once():
    dates = {"2020": MAPS["a"], "2023": MAPS["a"] % 3 + 1}
    points = answered(hsi_nlrt.sample(folder("maps", dates, 0), count=90).table, dates)
    found = hsi_nlrt.assess("maps", points)
    assert found.table.hectares.sum() == pytest.approx(600 * 0.09, rel=0.01)
    assert found.table.mapped_hectares.sum() == pytest.approx(600 * 0.09, rel=0.01)
    assert "more than one map" in found.to_dict()["warnings"][0]
    with pytest.raises(InputError, match="lie on 2023 and on another map"):
        hsi_nlrt.assess("maps", points[["x", "y", "class"]])


def test_what_cannot_be_one_set_is_refused():
    points = answered(hsi_nlrt.sample(MAPS, count=60).table)
    with pytest.raises(InputError, match="names the scene 'c', which is not among them"):
        hsi_nlrt.assess({name: MAPS[name] for name in "ab"}, points)
    with pytest.raises(InputError, match="sample of another map"):
        hsi_nlrt.assess(MAPS | {"d": MAPS["a"]}, points)
    with pytest.raises(InputError, match="does not say which map"):
        hsi_nlrt.assess(MAPS, points.drop(columns="scene"))
    oak = Scene(MAPS["a"][:, :, None], class_names={1: "Oak", 2: "Elm"})
    with pytest.raises(InputError, match="1 is Oak in a, and 1 is Elm in b"):
        hsi_nlrt.sample({"a": oak, "b": replace(oak, class_names={1: "Elm", 2: "Oak"})})
    with pytest.raises(InputError, match="no map is there"):
        hsi_nlrt.sample(folder("empty", {}))
