"""What `classify` says of its own map must be true."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import hsi_nlrt
from benchmarks.draws import DESIGNS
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


def judged(cube, truth, design, rng):
    """The estimate and the mean confidence beside the truth, in points."""
    labels, test = DESIGNS[design](truth, rng)
    result = hsi_nlrt.classify(cube, labels)
    oa, estimate = 100 * np.mean((result.map == truth)[test]), result.estimate
    np.testing.assert_array_equal(result.map[labels > 0], labels[labels > 0])
    return {
        "bias": estimate.oa - oa,
        "covered": estimate.oa_low < oa < estimate.oa_high,
        "width": estimate.oa_high - estimate.oa_low,
        "gap": 100 * result.confidence[test].mean() - oa,
    }


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("design", "error", "width"), [("points", 8, 23), ("polygons", 22, 62), ("survey", 3, 9)]
)
def test_the_estimate_and_the_confidence_match_the_truth(pines, design, error, width):
    """Over several draws. The estimate may be cautious, but must not flatter."""
    truth, draws = pines.labels.astype(int), map(np.random.default_rng, range(4))
    found = pd.DataFrame(judged(pines, truth, design, rng) for rng in draws)
    assert found.covered.sum() >= 3
    assert found.width.mean() < width
    assert found.bias.abs().mean() < error
    assert -20 < found.bias.mean() < 5
    assert abs(found.gap.mean()) < 6


def landscape(rng):
    """Fields that each differ from their class's spectrum. One class covers most of the ground."""
    classes = rng.choice(4, (12, 12), p=[0.6, 0.25, 0.1, 0.05])
    spectra = rng.normal(2000, 100, (4, 8))[classes] + rng.normal(0, 70, (12, 12, 8))
    cube = np.kron(spectra, np.ones((5, 5, 1))) + rng.normal(0, 80, (60, 60, 8))
    return cube, np.kron(classes + 1, np.ones((5, 5), int))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("design", "error", "width"),
    [("points", 7, 33), ("polygons", 13, 56), ("one side", 6, 25), ("whole area", 6, 50)],
)
def test_the_estimate_is_true_however_the_labels_were_collected(design, error, width):
    draws = map(np.random.default_rng, range(8))
    found = pd.DataFrame(judged(*landscape(rng), design, rng) for rng in draws)
    assert found.covered.sum() >= 7
    assert found.width.mean() < width
    assert found.bias.abs().mean() < error


def test_a_rare_class_that_fails_shows_beside_the_overall_figure_and_does_not_halve_it():
    rng = np.random.default_rng(0)
    truth = rng.choice([1, 2, 3], (60, 60), p=[0.48, 0.48, 0.04])
    cube = rng.normal(2000 + 300 * (truth == 2)[..., None], 50, (60, 60, 8))  # 3 looks like 1
    labels, test = DESIGNS["survey"](truth, rng, 500)
    result = hsi_nlrt.classify(cube, labels)
    estimate, oa = result.estimate, 100 * np.mean((result.map == truth)[test])
    assert oa > 93  # the classes' proportions serve as priors
    assert estimate.oa == pytest.approx(oa, abs=3)
    assert (estimate.weakest_class, estimate.weakest_accuracy < 20) == ("Class 3", True)
    assert estimate.aa == pytest.approx(200 / 3, abs=7)


def test_an_unlabelled_tray_does_not_lower_the_figure_for_the_fruit():
    rng, fruit = np.random.default_rng(0), np.pad(np.ones((10, 10), int), 7)
    spectra = rng.uniform(500, 3000, (3, 8))
    labels = {f"scan {index}": fruit * (1 + index % 2) for index in range(6)}
    scans = {name: rng.normal(spectra[own], 20) for name, own in labels.items()}
    with pytest.warns(UserWarning, match="% of the map is unlike every label"):
        estimate = hsi_nlrt.classify(scans, labels).estimate
    assert (estimate.oa, estimate.aa, estimate.sites) == pytest.approx((100, 100, 6))
    assert "could not be tested" in estimate.how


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
    assert np.mean(areas_under_curves) > 0.88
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
