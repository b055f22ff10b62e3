import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
import spectral
from sklearn.naive_bayes import GaussianNB

import hsi_nlrt
from hsi_nlrt import InputError, Scene
from hsi_nlrt.learning.classifiers.kinds import CLASSIFIERS
from tests.scenes import GRID, make_scene, sparse_labels, write_scene

NAMES = {1: "Forêt", 4: "Water, open", 10: "=1+1", 11: "<b>"}
COLORS = {1: (0, 90, 0), 4: (0, 0, 255), 10: (9, 9, 9), 11: (200, 0, 0)}


@pytest.fixture
def few(scene):
    cube = scene.cube.copy()
    cube[:3, :5] = -9999
    labels = sparse_labels(scene.labels)
    return replace(
        scene, cube=cube, nodata=-9999, labels=labels, class_names=NAMES, class_colors=COLORS
    )


def mapped(model, scene):
    hsi_nlrt.predict(model, scene, out="p.npy", no_cache=True)
    return np.load("p.npy")


def test_every_format_holds_the_same_map(scene, few):
    for name in ("m.npy", "m.png", "m.hdr", "m.tif"):
        result = hsi_nlrt.classify(few, out=name, confidence="c.tif", areas="a.csv")
    expected, valid = np.load("m.npy"), few.cube[:, :, 0] != -9999
    np.testing.assert_array_equal(expected > 0, valid)
    assert np.mean(expected[valid] == scene.labels[valid]) > 0.98
    for name in ("m.tif", "m.img"):
        with rasterio.open(name) as file:
            np.testing.assert_array_equal(file.read(1), expected)
            assert (file.crs.to_epsg(), file.transform[:6], file.nodata) == (32633, GRID, 0)
            assert file.colormap(1)[4][:3] == COLORS[4]
    envi = spectral.open_image("m.hdr")
    np.testing.assert_array_equal(envi.read_band(0), expected)
    assert envi.metadata["class names"][4] == "Water; open"
    for name in ("m.png", "m.tif"):
        again = hsi_nlrt.load_scene(scene, name)
        np.testing.assert_array_equal(again.labels, expected)
        assert (again.class_names, again.class_colors) == (NAMES, COLORS)
    with rasterio.open("c.tif") as file:
        confidence = file.read(1)
    np.testing.assert_array_equal((confidence > 0) & (confidence <= 1), valid)
    rows = list(csv.DictReader(Path("a.csv").read_text("utf-8-sig").splitlines()))
    assert float(rows[1]["hectares"]) == pytest.approx(0.09 * np.count_nonzero(expected == 4))
    assert rows[2]["name"] == "'=1+1"
    assert result.to_dict()["estimate"]["oa"] > 90


@pytest.mark.parametrize("factor", [300, 10**5])
def test_large_class_numbers_come_out_as_they_went_in(scene, factor):
    for name in ("m.tif", "m.hdr"):
        hsi_nlrt.classify(scene, sparse_labels(scene.labels) * factor, out=name)
        assert set(np.unique(hsi_nlrt.load_scene(name).cube)) == set(
            np.unique(scene.labels * factor)
        )


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "options",
    [
        *({"classifier": name} for name in CLASSIFIERS),
        {"recipe": "paper"},
        {"recipe": "paper", "rank": (6, "full", 4)},
        {"recipe": "paper", "method": "ncpd-hals", "max_iter": 20},
        {"recipe": "paper", "method": "nlrt-ap", "rank": "auto"},
        {"method": "none", "features": "spectra"},
    ],
)
def test_a_saved_model_gives_the_same_map(options):
    scene = make_scene(noise=400)
    hsi_nlrt.classify(
        scene, sparse_labels(scene.labels), out="m.npy", save_model="model", **options
    )
    np.testing.assert_array_equal(mapped("model", scene), np.load("m.npy"))


@pytest.mark.parametrize("recipe", ["paper", "best"])
def test_transfer_to_another_scene(few, recipe):
    hsi_nlrt.classify(few, out="m.npy", save_model="model", recipe=recipe, rank=("full", "full", 4))
    other = make_scene(rows=30, columns=70, seed=5)
    expected = mapped("model", other)
    assert np.mean(expected == other.labels) > 0.97
    order = np.r_[np.random.default_rng(0).permutation(24), 0]
    shuffled = Scene(other.cube[:, :, order], None, np.r_[other.wavelengths[order[:-1]] + 1, 2000])
    np.testing.assert_array_equal(mapped("model", shuffled), expected)
    rescaled = replace(other, cube=other.cube / 8, scale=np.full(24, 8))
    np.testing.assert_array_equal(mapped("model", rescaled), expected)


def test_scenes_that_do_not_fit_are_refused(scene, few):
    hsi_nlrt.classify(few, out="m.npy", save_model="model")
    emptied = np.float32(scene.cube)
    emptied[:, :, 3] = np.nan
    for other, message in [
        (
            Scene(scene.cube[:, :, :6], None, scene.wavelengths[:6]),
            "cover 6 of the model's 24 bands.*420 to 1000 nm",
        ),
        (Scene(scene.cube[:, :, :20]), "24 bands.*has 20"),
        (replace(scene, cube=scene.cube / 1e4), "other units"),
        (replace(scene, cube=emptied), "needs bands 4"),
    ]:
        with pytest.raises(InputError, match=message):
            mapped("model", other)
    assert not Path("p.npy").exists()
    Path("model").write_bytes(Path("model").read_bytes()[:-300])
    with pytest.raises(InputError, match="damaged"):
        mapped("model", scene)


def test_an_estimator_of_ones_own_maps_but_is_not_saved(few):
    assert len(hsi_nlrt.classify(few, out="m.npy", classifier=GaussianNB()).table) == 4
    with pytest.raises(InputError, match="cannot be saved"):
        hsi_nlrt.classify(few, out="m.npy", classifier=GaussianNB(), save_model="model")


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ({"out": "cube.hdr"}, "overwrite an input"),
        ({"out": "link.tif"}, "overwrite an input"),
        ({"out": "m.tif", "save_model": "cube.img"}, "overwrite an input"),
        ({"out": "m.hdr", "confidence": "m.img"}, "Two outputs"),
        ({"out": "m.jpg"}, "must end in"),
        ({"out": "cube.img/m.tif"}, "not a writable folder"),
    ],
)
def test_bad_outputs_are_refused_before_any_work(scene, outputs, message):
    write_scene(scene)
    Path("link.tif").hardlink_to("labels.tif")
    with pytest.raises(InputError, match=message):
        hsi_nlrt.classify("cube.hdr", "labels.tif", **outputs)
    assert not Path("cache").exists()


def test_a_method_of_ones_own_makes_a_map(scene):
    result = hsi_nlrt.classify(scene, sparse_labels(scene.labels), method=lambda cube, rank: cube)
    assert (result.map == scene.labels).mean() > 0.9
