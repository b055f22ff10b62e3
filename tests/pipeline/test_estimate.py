"""What `classify` says of its own map must be true."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import hsi_nlrt
from benchmarks.draws import WAYS
from hsi_nlrt.learning.classifiers.kinds import CLASSIFIERS
from tests.scenes import GRID, Page, cli, make_scene, sparse_labels, write_scene


@pytest.fixture(scope="module")
def pines():
    return hsi_nlrt.load_scene("indian_pines")


def squares(rng, count, side=4, gap=3):
    return np.kron(rng.integers(1, 4, (count, count)), np.pad(np.ones((side, side), int), gap))


def test_one_polygon_a_class_gives_no_figure_and_says_what_to_add():
    labels = np.zeros((30, 30), int)
    labels[2:8, 2:8], labels[12:18, 20:26], labels[22:28, 4:10] = 1, 2, 3
    with pytest.warns(UserWarning, match="3 of 3 classes.*three or more places"):
        result = hsi_nlrt.classify(np.random.default_rng(0).random((30, 30, 12)), labels)
    printed = result.to_dict()["estimate"]
    assert [printed[key] for key in ("oa", "oa_low", "oa_high", "aa", "kappa")] == [None] * 5
    assert result.table.f1.isna().all()


def test_a_class_in_one_place_is_named(scene):
    labels = sparse_labels(scene.labels)
    labels[:2, :2] = 7
    estimate = hsi_nlrt.classify(replace(scene, labels=labels, class_names={7: "Pond"})).estimate
    assert estimate.unscored == ["Pond"]
    assert "cannot be scored: Pond" in estimate.how


def test_chance_lies_in_the_interval_where_labels_mean_nothing(pines):
    estimates = []
    for seed in range(10):  # one estimate varies by 8 points
        rng = np.random.default_rng(seed)
        for cube in (rng.random((60, 60, 12)), pines.cube[40:100, 40:100]):
            estimates.append(hsi_nlrt.classify(cube, squares(rng, 6)).estimate)
    assert sum(e.oa_low < 100 / 3 < e.oa_high for e in estimates) >= 18
    assert np.mean([e.oa for e in estimates]) == pytest.approx(100 / 3, abs=6)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("way", ["points", "polygons"])
def test_the_estimate_and_the_confidence_match_the_truth(pines, way):
    """Over several draws. The estimate may be cautious, but must not flatter."""
    covered, biases, gaps = [], [], []
    for seed in range(4):
        labels, test = WAYS[way](pines.labels.astype(int), np.random.default_rng(seed))
        result = hsi_nlrt.classify(pines, labels)
        right, estimate = (result.map == pines.labels)[test], result.estimate
        covered.append(estimate.oa_low < 100 * right.mean() < estimate.oa_high)
        biases.append(estimate.oa - 100 * right.mean())
        gaps.append(result.confidence[test].mean() - right.mean())
        np.testing.assert_array_equal(result.map[labels > 0], labels[labels > 0])
    assert sum(covered) >= 3
    assert -20 < np.mean(biases) < 5
    assert abs(np.mean(gaps)) < 0.1


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_every_classifiers_confidence_is_a_probability(classifier):
    options = {"recipe": "paper", "method": "none", "components": 4, "classifier": classifier}
    errors, areas_under_curves = [], []
    for seed in range(3):  # one scene's error varies from 0.02 to 0.1
        scene = make_scene(60, 60, field=1, noise=600, seed=seed)
        result = hsi_nlrt.classify(scene, sparse_labels(scene.labels, 60), **options)
        right, confidence = (result.map == scene.labels).ravel(), result.confidence.ravel()
        areas_under_curves.append(roc_auc_score(right, confidence))
        gaps = np.bincount((10 * confidence).astype(int), right - confidence)
        errors.append(np.abs(gaps).sum() / len(right))
    assert np.mean(areas_under_curves) > 0.6
    assert np.mean(errors) < 0.08


def test_a_class_with_no_labels_stands_out_and_can_be_left_unclassified(pines):
    areas_under_curves = []
    for missing in (4, 8, 12, 13):
        labels = sparse_labels(pines.labels)
        labels[labels == missing] = 0
        result, known = hsi_nlrt.classify(pines, labels, min_confidence=0.5), pines.labels > labels
        doubt = -result.confidence[known]
        areas_under_curves.append(roc_auc_score(pines.labels[known] == missing, doubt))
    assert min(areas_under_curves) > 0.75  # halfway from chance to certainty
    np.testing.assert_array_equal(result.map == 17, result.confidence < 0.5)
    last = result.table.iloc[-1]
    assert (last["name"], last.pixels) == ("Unclassified", np.count_nonzero(result.map == 17))


def test_ground_that_is_cut_off_from_every_label_widens_the_interval_and_is_named():
    scene, rng = make_scene(60, 120, field=20, noise=200), np.random.default_rng(0)
    labels = sparse_labels(scene.labels * (np.arange(120) < 60), 20)
    # Each field on the right has a spectrum of its own, which no label shows.
    shifts = np.kron(rng.normal(0, 400, (3, 3, 24)), np.ones((20, 20, 1)))
    scene.cube[:, 60:] += shifts.astype(np.int16)
    left, whole = (
        hsi_nlrt.classify(scene.cube[:, :60], labels[:, :60]),
        hsi_nlrt.classify(scene, labels),
    )
    assert whole.estimate.oa_low < 100 * np.mean(whole.map == scene.labels) < whole.estimate.oa_high
    assert whole.estimate.oa_low < left.estimate.oa_low - 20
    assert "could not be tested" in whole.estimate.how
    assert "could not be tested" not in left.estimate.how


def with_strays(truth, share):
    rng, labels = np.random.default_rng(0), truth.copy()
    strays = (rng.random(truth.shape) < share) & (truth > 0)
    values = np.unique(truth[truth > 0])
    moved = np.searchsorted(values, truth[strays]) + rng.integers(1, len(values), strays.sum())
    labels[strays] = values[moved % len(values)]
    return labels, set(map(tuple, np.argwhere(strays).tolist()))


@pytest.mark.parametrize("share", [0.01, 0.03])
def test_stray_pixels_in_a_label_raster_count_as_pixels_and_are_listed(share):
    scene = make_scene(90, 90, field=10)
    labels, strays = with_strays(scene.labels, share)
    estimate = hsi_nlrt.classify(scene, labels).estimate
    assert estimate.oa == pytest.approx(100 * (1 - share), abs=4)
    listed = {(doubt.row, doubt.column) for doubt in estimate.doubtful}
    assert listed <= strays
    assert len(listed) > 0.7 * len(strays)


def test_stray_pixels_are_no_second_site_of_a_class():
    truth = np.kron([[1, 4], [10, 11]], np.ones((9, 9), int))  # too small to be cut into sites
    cube = np.random.default_rng(0).normal(
        2000 + 300 * np.sin(np.arange(24) / truth[..., None]), 20
    )
    labels, strays = with_strays(truth, 0.02)
    with pytest.warns(UserWarning, match="4 of 4 classes are labelled in one place"):
        result = hsi_nlrt.classify(cube, labels)
    assert result.table.sites.tolist() == [1] * 4
    assert len(result.estimate.doubtful) > len(strays) / 2


def test_a_rare_class_is_scored_among_thousands_of_labels():
    scene = make_scene(160, 160, bands=12, field=20)
    labels = scene.labels * (np.indices((160, 160)) % 2 == 0).all(axis=0)
    spots = tuple(np.array([(11, 11), (51, 131), (101, 61), (141, 141)]).T)
    scene.cube[spots], labels[spots] = 2600, 20
    for seed in range(3):
        estimate = hsi_nlrt.classify(scene, labels, recipe="paper", seed=seed).estimate
        assert (estimate.unscored, sum(estimate.confusion[-1])) == ([], 4)


def test_a_wrong_label_is_listed_with_its_place_and_shown_on_the_page(scene):
    labels = sparse_labels(scene.labels, 15)
    assert hsi_nlrt.classify(scene, labels).estimate.doubtful == []
    row, column = np.argwhere(labels == 1)[3]
    labels[row, column] = 4
    named = replace(scene, labels=labels, class_names={4: "<script>=1"})
    (doubt,) = hsi_nlrt.classify(named, report="r").estimate.doubtful
    assert (doubt.row, doubt.column, doubt.value, doubt.predicted) == (row, column, 4, 1)
    assert (doubt.x, doubt.y) == (GRID[2] + 30 * column + 15, GRID[5] - 30 * row - 15)
    page = Page(Path("r/report.html").read_text("utf-8"))
    assert "script" not in page.tags
    assert all(text in page.text for text in ("<script>=1", f"{doubt.x:.0f}", "95 % interval"))
    assert hsi_nlrt.load_result("r").estimate.doubtful == [doubt]
    assert (
        "Doubtful labels" in cli("classify", *write_scene(scene, labels), "--out", "m.tif").stdout
    )


def test_predict_warns_of_a_scene_unlike_the_models_own(scene):
    hsi_nlrt.classify(scene, sparse_labels(scene.labels), save_model="model")
    other = make_scene(seed=3)
    alike = hsi_nlrt.predict("model", other).to_dict()
    assert (alike["warnings"], alike["unfamiliar_percent"] < 15) == ([], True)
    dimmer = replace(other, cube=other.cube * 0.85)
    other_ground = replace(other, cube=np.random.default_rng(0).permuted(other.cube, axis=2))
    for unlike, adapt in ((dimmer, "none"), (other_ground, "none"), (other_ground, "auto")):
        with pytest.warns(UserWarning, match="unlike anything"):
            found = hsi_nlrt.predict("model", unlike, adapt=adapt)
        assert found.to_dict()["unfamiliar_percent"] > 80


def test_a_paper_model_warns_on_any_scene_but_its_own(scene):
    hsi_nlrt.classify(scene, sparse_labels(scene.labels), recipe="paper", save_model="model")
    assert hsi_nlrt.predict("model", scene).to_dict()["warnings"] == []
    with pytest.warns(UserWarning, match="changes with the scene's extent"):
        hsi_nlrt.predict("model", replace(scene, cube=scene.cube[:20, :20], labels=None))
