"""The best recipe uses a pixel's surroundings where they help, and only there."""

from pathlib import Path

import numpy as np
import pytest

import hsi_nlrt
from hsi_nlrt.features.filters import WALK_LEGS, edge_aware_mean, filter_sources, path_lengths
from tests.scenes import Page, make_scene, sparse_labels


@pytest.mark.filterwarnings("ignore:These classes")
def test_it_beats_logistic_regression_on_unseen_fields():
    table = hsi_nlrt.run("indian_pines", recipe="best", split="fields", samples=30, trials=5).table
    oa = dict(zip(table.method, table.oa, strict=True))
    assert oa["nlrt"] > oa["logistic"] + 3 > oa["coordinates"] + 15


def test_a_road_one_pixel_wide_survives():
    scene = make_scene(80, 80, field=20, noise=200)
    scene.cube[:, 33], scene.labels[:, 33] = scene.cube[:, 33] * 0 + 2000, 20
    scene.cube[:, 33] += np.random.default_rng(1).normal(0, 200, (80, 24)).astype(np.int16)
    found = hsi_nlrt.classify(scene, sparse_labels(scene.labels)).map
    assert np.mean(found[:, 33] == 20) > 0.9
    assert np.mean(found == scene.labels) > 0.98


def test_rare_bright_targets_stay_apart():
    scene, rng = make_scene(100, 100, field=25), np.random.default_rng(0)
    for value, brightness in ((21, 12000), (22, 18000), (23, 28000)):
        spots = np.unravel_index(rng.choice(10**4, 12, replace=False), (100, 100))
        scene.cube[spots], scene.labels[spots] = rng.normal(brightness, 60, (12, 24)), value
    with pytest.warns(UserWarning, match="far outside"):
        found = hsi_nlrt.classify(scene, sparse_labels(scene.labels, 5)).map
    assert np.mean((found == scene.labels)[scene.labels > 20]) > 0.95
    assert np.mean(found == scene.labels) > 0.98


@pytest.mark.filterwarnings("ignore:Classes that")
@pytest.mark.parametrize("seed", [0, 5, 6])
def test_run_and_classify_make_the_same_map(seed):
    """So the test labels, and the fields that they outline, play no part in `run`."""
    scene = make_scene(noise=700, seed=seed)
    train = sparse_labels(scene.labels)
    test = np.where(train, 0, scene.labels)
    found = hsi_nlrt.classify(scene, train).map
    scored = hsi_nlrt.run(scene, train, test_labels=test, recipe="best").table.oa[0]
    assert scored == pytest.approx(100 * np.mean((found == test)[test > 0]))
    assert scored < 99.5


def fitted(scene, labels, **options):
    rows = hsi_nlrt.classify(scene, labels, **options).to_dict()["fitted"]
    return {row["name"]: row["value"] / row["start"] for row in rows}


def test_the_spatial_weights_fall_to_nothing_where_each_pixel_is_its_own():
    fields, scattered = (make_scene(60, 60, field=size, noise=600) for size in (20, 1))
    useful, useless = (fitted(s, sparse_labels(s.labels, 80)) for s in (fields, scattered))
    for name in ("path weight", "neighbour weight"):
        assert useless[name] < 0.25 < 0.9 < useful[name]


def test_the_report_shows_what_was_fitted(scene):
    names = fitted(scene, sparse_labels(scene.labels), report="r")
    text = Page(Path("r/report.html").read_text("utf-8")).text
    assert len(names) == 7
    assert all(name.capitalize() in text for name in names)
    assert list(fitted(scene, sparse_labels(scene.labels), smoothing=False)) == list(names)[:3]


def test_the_public_estimator_is_the_recipes_own():
    scene = make_scene(noise=700)
    labels = sparse_labels(scene.labels)
    named, given, other = (
        hsi_nlrt.classify(scene, labels, **options).confidence[:]
        for options in (
            {},
            {"classifier": hsi_nlrt.SpectralClassifier()},
            {"classifier": hsi_nlrt.SpectralClassifier(members=["trees"])},
        )
    )
    np.testing.assert_array_equal(given, named)
    assert not np.allclose(other, named, atol=0.1)


def test_padding_with_nodata_keeps_the_map():
    scene = make_scene(noise=700)
    labels, pad = sparse_labels(scene.labels), ((0, 100), (0, 100))
    padded = hsi_nlrt.Scene(np.pad(scene.cube, (*pad, (0, 0))), np.pad(labels, pad), nodata=0)
    plain = hsi_nlrt.classify(scene.cube, labels, repair=False).map
    assert np.mean(hsi_nlrt.classify(padded, repair=False).map[:40, :48] == plain) > 0.98


def random_edges(shape):
    rng = np.random.default_rng(0)
    return rng.exponential(size=(shape[0] - 1, shape[1])), rng.exponential(
        size=(shape[0], shape[1] - 1)
    )


def test_drawn_neighbours_average_to_the_filter():
    rng, edges = np.random.default_rng(1), random_edges((12, 15))
    image, targets = rng.random((12, 15, 1)), np.repeat([[0, 14], [6, 7]], 20000, axis=0)
    drawn = filter_sources(edges, (3, 2, 1.4), targets, rng.random((len(targets), WALK_LEGS)))
    expected = edge_aware_mean(image, edges, (3, 2, 1.4))[[0, 6], [14, 7], 0]
    np.testing.assert_allclose(
        image[tuple(drawn.T)].reshape(2, -1).mean(axis=1), expected, atol=0.01
    )


def test_paths_go_around_a_wall():
    down, right = np.ones((8, 9)), np.ones((9, 8))
    right[:8, 4] = np.inf
    found = path_lengths((down, right), np.array([[0, 0]]), np.array([1]), 2, 99)
    assert (found[0, 4, 1], found[0, 5, 1], found[0, 0, 0]) == (4, 21, 99)
