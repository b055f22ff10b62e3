"""Ground that several scenes show counts once in the hectares."""

from dataclasses import replace

import numpy as np
import pytest

import hsi_nlrt
from hsi_nlrt import Scene
from hsi_nlrt.pipeline.postprocess.overlaps import find_overlap
from tests.scenes import GRID, UTM, make_scene, sparse_labels
from tests.sets.making import grid_at

PIXEL = 0.09  # hectares


def test_dates_do_not_multiply_the_hectares():
    dates = {str(year): make_scene(seed=year) for year in (2020, 2021, 2022)}
    labels = {"2020": sparse_labels(dates["2020"].labels)}
    found = hsi_nlrt.classify({k: replace(v, labels=None) for k, v in dates.items()}, labels)
    by_date = [row["hectares"] for row in found.to_dict()["scenes"]]
    assert found.table.hectares.tolist() == pytest.approx(np.mean(by_date, axis=0))
    assert found.table.hectares.sum() == pytest.approx(40 * 48 * PIXEL, rel=0.01)
    assert any("more than one scene" in note for note in found.to_dict()["notes"])


def test_only_mapped_ground_in_two_maps_is_shared():
    def uniform(value, transform, size=10):
        plane = np.full((size, size, 1), value, "u1")
        plane[: size // 2] = 0
        return Scene(plane, crs=UTM, transform=transform, nodata=0)

    finer = (15, 0, grid_at(0, 6)[2], 0, -15, GRID[5])
    maps = [uniform(1, GRID), uniform(2, finer, 20), uniform(2, grid_at(5, 0))]
    overlap = find_overlap([*maps, uniform(1, grid_at(0, 9000))], np.array([1, 2]))
    assert overlap.ground == pytest.approx(5 * 4 * PIXEL, rel=0.01)
    assert overlap.excess == pytest.approx([overlap.ground / 2] * 2)
