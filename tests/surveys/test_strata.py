"""Samples whose strata are not the map's classes, and samples of a part of a map."""

import numpy as np
import pandas as pd
import pytest

import hsi_nlrt
from tests.scenes import GRID, cli, cli_json, filled, write_geotiff


def test_the_worked_example_of_stehman():
    strata = np.repeat(np.uint8([1, 2, 3, 4]), [40_000, 30_000, 20_000, 10_000])
    mapped = "AAAAAAABBB ABBBBBBBBB BBCCCCCCBB DDDDDDDDDD"
    true = "AAAAACBABC ABBBBBAABB CCCCCDDBBA DDDDDDDCCB"
    rng, found = np.random.default_rng(0), strata.copy()
    pixels = np.ravel([rng.choice(np.flatnonzero(strata == s), 10, False) for s in (1, 2, 3, 4)])
    found[pixels], truth = ([" ABCD".index(c) for c in t.replace(" ", "")] for t in (mapped, true))
    points = pd.DataFrame({"row": pixels // 400, "column": pixels % 400, "class": truth})
    result = hsi_nlrt.assess(found.reshape(250, 400), points, strata=strata.reshape(250, 400))
    table, estimate = result.table, result.estimate
    figures = [table.percent[0], table.percent[2], estimate.oa, table.user[1], table.producer[1]]
    assert np.round(figures, 1).tolist() == [35, 20, 63, 57.4, 79.4]
    assert result.to_dict()["shares"][1][2] == pytest.approx(8)
    lows = [table.percent_low[0], table.percent_low[2], estimate.oa_low, table.user_low[1]]
    errors = (np.array(figures[:4]) - lows) / 1.96
    assert errors.round(1).tolist() == [8.2, 6.4, 8.5, 12.5]
    assert (table.producer[1] - table.producer_low[1]) / 1.96 == pytest.approx(11.4, abs=0.3)


def test_the_map_as_its_own_strata_gives_the_usual_figures(maps):
    found, truth = maps
    points = filled(hsi_nlrt.sample(found).table, truth)
    usual, general = (hsi_nlrt.assess(found, points, strata=s).table for s in (None, found))
    figures = usual.filter(regex="percent|user|producer").columns
    np.testing.assert_allclose(general[figures], usual[figures], atol=1)


@pytest.fixture
def clearings():
    """The map misses the clearings' rims, which lie in a buffer stratum."""
    truth, found, strata = np.ones((3, 120, 120), "u1")
    for row in (20, 70):
        for column in (20, 70):
            strata[row - 3 : row + 11, column - 3 : column + 11] = 3
            truth[row - 2 : row + 10, column - 2 : column + 10] = 2
            found[row : row + 8, column : column + 8] = 2
    strata[found == 2] = 2
    return truth, found, strata


def test_intervals_with_a_buffer_stratum_cover_the_truth(clearings):
    truth, found, strata = clearings
    area, producer, covered, areas = 100 * np.mean(truth == 2), 100 * 64 / 144, [], []
    for seed in range(60):
        points = filled(hsi_nlrt.sample(strata, count=150, seed=seed).table, truth)
        row = hsi_nlrt.assess(found, points, strata=strata).table.iloc[1]
        covered += [row.percent_low < area < row.percent_high]
        covered += [row.producer_low < producer < row.producer_high]
        areas.append(row.percent)
    assert np.mean(covered) > 0.9
    assert np.mean(areas) == pytest.approx(area, rel=0.03)


def test_a_sample_of_other_strata_gets_no_figure_without_them(clearings):
    truth, found, strata = clearings
    marked = filled(hsi_nlrt.sample(strata).table, truth)
    foreign = marked[["row", "column", "class"]].assign(stratum=strata[marked.row, marked.column])
    write_geotiff("map.tif", found, nodata=0)
    for points in (marked, foreign):
        points.to_csv("points.csv", index=False)
        refusal = cli("assess", "map.tif", "--labels", "points.csv")
        assert (refusal.exit_code, "--strata" in refusal.stderr) == (2, True)
        assert hsi_nlrt.assess(found, points, strata=strata).estimate.oa > 95


def test_one_sample_judges_a_map_on_another_grid(clearings):
    truth, found, strata = clearings
    write_geotiff("strata.tif", strata)
    fine = found.repeat(2, 0).repeat(2, 1)
    write_geotiff("fine.tif", fine, transform=(15, 0, GRID[2], 0, -15, GRID[5]))
    write_geotiff("half.tif", found[:60])
    points = filled(hsi_nlrt.sample("strata.tif").table, truth)
    same, other = (hsi_nlrt.assess(m, points, strata="strata.tif") for m in (found, "fine.tif"))
    assert other.estimate.oa == pytest.approx(same.estimate.oa)
    assert other.table.hectares.sum() == pytest.approx(120 * 120 * 0.09)
    with pytest.warns(UserWarning, match="where the map or the strata have no data"):
        half = hsi_nlrt.assess("half.tif", points, strata="strata.tif").table
    assert half.hectares.sum() == pytest.approx(60 * 120 * 0.09)
    assert half.hectares_low[1] < 2 * 144 * 0.09 < half.hectares_high[1]


def test_a_sample_within_an_area_describes_that_area(maps):
    found, truth = maps
    area = np.zeros_like(found)
    area[:60] = 1
    files = write_geotiff("map.tif", found), "--within", write_geotiff("area.tif", area)
    assert cli("sample", *files, "--out", "points.csv").exit_code == 0
    (points := filled(pd.read_csv("points.csv"), truth)).to_csv("points.csv", index=False)
    assert points.row.max() < 60
    data = cli_json("assess", *files, "--labels", "points.csv")
    assert data["warnings"] == []
    assert sum(row["hectares"] for row in data["results"]) == pytest.approx(60 * 120 * 0.09)
    refusal = cli("assess", "map.tif", "--labels", "points.csv")
    assert (refusal.exit_code, "--within" in refusal.stderr) == (2, True)


def test_allocations():
    found = np.repeat([1, 2, 3], [9000, 960, 40]).reshape(100, 100)
    expected = {"proportional": [269, 29, 2], "equal": [130, 130, 40], "auto": [210, 50, 40]}
    for allocation, points in expected.items():
        strata = hsi_nlrt.sample(found, allocation=allocation).to_dict()["strata"]
        assert [each["points"] for each in strata] == points
