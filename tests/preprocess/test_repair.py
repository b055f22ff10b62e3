"""Gaps, dead detector elements and stripes."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hsi_nlrt
from hsi_nlrt.base.parallel.workers import Workers
from hsi_nlrt.preprocess.bands import select_bands
from hsi_nlrt.preprocess.faults import find_faults
from hsi_nlrt.preprocess.repair import RepairedCube
from tests.scenes import cli, low_rank, make_scene, sparse_labels, write_geotiff

SCENE = make_scene(48, 56, 60, noise=15)
CLEAN, BANDS = np.float32(SCENE.cube), np.arange(60)
RNG = np.random.default_rng(0)
DEAD = RNG.random((56, 60)) < 0.02
DAMAGED = {
    "scattered": np.where(RNG.random(CLEAN.shape) < 0.1, np.nan, CLEAN),
    "elements missing": np.where(DEAD, np.nan, CLEAN),
    "elements at 0": np.where(DEAD, 0, CLEAN),
    "elements stuck": np.where(DEAD, 4095, CLEAN),
    "stripes": CLEAN + np.float32(RNG.normal(0, 80, (56, 60))),
    "lines": np.where(RNG.random((48, 1, 60)) < 0.01, 0, CLEAN),
    "spikes": np.where((RNG.random(CLEAN.shape) < 0.002) & (BANDS % 2 == 0), 30000, CLEAN),
}


def faults_of(cube, most=1e7):
    return find_faults(cube, None, select_bands(hsi_nlrt.Scene(cube), {}, Workers()), most)


@pytest.mark.parametrize("most", [1e7, 1e5])
@pytest.mark.parametrize("kind", DAMAGED)
def test_damage_is_mended_to_near_the_noise(kind, most):
    cube = DAMAGED[kind]
    repaired = RepairedCube(cube, None, BANDS, faults_of(cube, most))
    whole, hit = np.asarray(repaired), cube != CLEAN
    assert np.sqrt(np.mean((whole - CLEAN)[hit] ** 2)) < (40 if kind == "stripes" else 20)
    assert_array_equal(whole[~hit], CLEAN[~hit])
    np.testing.assert_allclose(repaired[5:20, 30:41], whole[5:20, 30:41], rtol=1e-6)


def test_ground_is_not_taken_for_a_fault():
    road, target, shore = CLEAN.copy(), CLEAN.copy(), CLEAN.copy()
    road[:, 20] = 900 + 20 * BANDS + RNG.normal(0, 15, (48, 60))
    target[7, 9] *= 8
    shore[:, :6] = (300 - 10 * BANDS + RNG.normal(0, 15, (48, 6, 60))).clip(0)
    lake = CLEAN.copy()
    lake[:3], lake[3, :20] = shore[0, 0], shore[0, 0]
    assert not faults_of(lake)
    strips = CLEAN[:1] + RNG.normal(0, 15, CLEAN.shape)
    for name, cube in {"clean": CLEAN, "road": road, "target": target, "shore": shore}.items():
        assert not faults_of(cube), name
    assert not faults_of(np.repeat(strips[:, ::8], 8, axis=1) + RNG.normal(0, 15, CLEAN.shape))


def test_a_road_survives_the_removal_of_stripes():
    road = np.zeros_like(CLEAN)
    road[:, 20] = 900 + 20 * BANDS - CLEAN[:, 20]
    cube = DAMAGED["stripes"] + road
    repaired = np.asarray(RepairedCube(cube, None, BANDS, faults_of(cube)))
    assert np.abs(repaired - CLEAN - road)[:, 20].mean() < 0.1 * np.abs(road[:, 20]).mean()


def test_a_pixel_needs_half_of_its_bands_and_a_model_repairs_the_next_scene():
    cube = DAMAGED["elements missing"].copy()
    cube[3, 3], cube[4, 4] = CLEAN[3, 3], CLEAN[4, 4]
    cube[3, 3, :31] = cube[4, 4, :30] = np.nan
    expected, labels = SCENE.labels.copy(), sparse_labels(SCENE.labels)
    expected[3, 3] = 0
    damaged = replace(SCENE, cube=cube)
    assert_array_equal(hsi_nlrt.classify(damaged, labels).map, expected)
    hsi_nlrt.classify(SCENE, labels, save_model="model.npz")
    assert_array_equal(hsi_nlrt.predict("model.npz", damaged).map, expected)
    unrepaired = hsi_nlrt.classify(damaged, SCENE.labels, repair=False).map
    assert_array_equal(np.asarray(unrepaired) == 0, np.isnan(cube).any(axis=2))


def test_info_shows_the_faults():
    write_geotiff("cube.tif", np.uint16(DAMAGED["elements at 0"]))
    assert f"stuck detector elements ({DEAD.sum()};" in cli("info", "cube.tif").stderr
    write_geotiff("gaps.tif", DAMAGED["elements missing"])
    assert "--repair completes" in cli("info", "gaps.tif", "--no-repair").stderr


def test_approximate_fills_gaps_only_when_asked():
    command = "approximate", write_geotiff("gaps.tif", DAMAGED["elements missing"]), "--rank"
    for flags, missing in (([], DEAD.sum() * 48), (["--fill-gaps"], 0)):
        assert cli(*command, "full,full,4", "--out", "out.npy", *flags).exit_code == 0
        assert np.isnan(np.load("out.npy")).sum() == missing
    assert np.abs(np.load("out.npy") - CLEAN).mean() < 15

    matrix = low_rank((40, 30), (2, 2))
    np.save("m.npy", np.where(DEAD[:40, :30], np.nan, matrix))
    assert "--fill-gaps" in cli("approximate", "m.npy", "--rank", 2, "--out", "out.npy").stderr
    cli("approximate", "m.npy", "--rank", 2, "--out", "out.npy", "--fill-gaps")
    np.testing.assert_allclose(np.load("out.npy"), matrix, rtol=1e-6)
