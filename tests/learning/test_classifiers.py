from dataclasses import replace

import numpy as np
import pytest
import spectral
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import hsi_nlrt
from hsi_nlrt import settings
from hsi_nlrt.core.samples import SampleTable
from hsi_nlrt.core.target import Target
from hsi_nlrt.features import compiled
from hsi_nlrt.learning.classifiers import kernel, trees
from hsi_nlrt.learning.classifiers.kinds import CLASSIFIERS, ENSEMBLE, fit_classifier
from tests.scenes import sparse_labels


def blobs(per_class, classes=(0, 1, 3), bands=30, spread=2.0, seed=0):
    rng, centres = np.random.default_rng(seed), np.random.default_rng(9).normal(5, 1, (4, bands))
    labels = np.repeat(classes, per_class)
    features = np.float32(centres[labels] + spread * rng.standard_normal((len(labels), bands)))
    return SampleTable.of_features(Target(np.arange(4)), labels, features)


def predicted(name, samples, features, k=1):
    return fit_classifier(name, k, samples).scores(features).argmax(axis=1)


@pytest.mark.parametrize("name", [name for name in CLASSIFIERS if name != ENSEMBLE])
@pytest.mark.parametrize("per_class", [1, 4])
def test_fewer_samples_than_bands(name, per_class):
    test = blobs(50, spread=0.3, seed=1)
    scores = fit_classifier(name, 5, blobs(per_class, spread=0.3)).scores(test.features)
    assert np.mean(scores.argmax(axis=1) == test.classes) > 0.95
    np.testing.assert_allclose(scores.sum(axis=1), 1, rtol=1e-5)


@pytest.mark.parametrize("classes", [(0, 1, 3), (1, 2)])
@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("svm", SVC(C=100)),
        ("forest", RandomForestClassifier(random_state=0)),
        ("knn", KNeighborsClassifier(1)),
    ],
)
def test_arrays_predict_what_scikit_learn_does(name, peer, classes):
    samples, queries = blobs(20, classes), blobs(100, classes, seed=1).features
    expected = peer.fit(samples.features, samples.classes).predict(queries)
    np.testing.assert_array_equal(predicted(name, samples, queries), expected)


def test_a_tied_vote_goes_to_the_nearest():
    line = SampleTable.of_features(
        Target(np.arange(4)), np.array([3, 2, 0, 0, 2]), np.arange(1.0, 6)[:, None]
    )
    assert [predicted("knn", line, np.zeros((1, 1)), k)[0] for k in (1, 3, 4, 5)] == [3, 3, 0, 2]


def test_many_samples_are_thinned_at_little_cost(monkeypatch):
    samples, test, accuracies = blobs(300), blobs(200, seed=1), []
    for centres in (900, 200):
        monkeypatch.setattr(settings, "MOST_KERNEL_CENTRES", centres)
        model = fit_classifier("kernel", 1, samples)
        assert len(model.members["kernel"].steps[-1].centres) == centres
        accuracies.append(np.mean(model.scores(test.features).argmax(axis=1) == test.classes))
    assert accuracies[1] > accuracies[0] - 0.02


def test_the_fisher_kernel_finds_one_faint_feature_among_loud_noise():
    train, test = blobs(8, spread=50), blobs(100, spread=50, seed=1)
    for samples in (train, test):
        samples.features[:, 7] = samples.classes + samples.features[:, 7] / 500
    member = kernel.fit_fisher_kernel(train, 0.3)
    assert np.mean(member.apply(test.features).argmax(axis=1) == test.classes) > 0.98
    weights = kernel.fisher_scales(train.features, train.classes) * train.features.std(axis=0)
    assert np.median(weights) < 1e-4 * weights[7]


@pytest.mark.parametrize("loops", [None, compiled])
def test_trees_as_arrays_give_scikit_learns_probabilities(loops, monkeypatch):
    monkeypatch.setattr(trees, "compiled_loops", lambda _: loops)
    samples, queries = blobs(40), blobs(70, seed=1).features
    peer = RandomForestClassifier(9, max_depth=3, random_state=0)
    found = trees._as_arrays(peer.fit(samples.features, samples.classes).estimators_, samples)
    scores = found.apply(queries)
    np.testing.assert_allclose(scores[:, [0, 1, 3]], peer.predict_proba(queries), atol=1e-6)
    assert not scores[:, 2].any()


def test_trees_never_read_outside_their_arrays():
    """The compiled loop would not notice, and a model's file may be damaged."""
    found = trees.fit_extra_trees(blobs(10), 3, 4)
    for name in ("roots", "children", "leaf"):
        with pytest.raises(ValueError, match="outside"):
            replace(found, **{name: getattr(found, name) + 1000})
    with pytest.raises(ValueError, match="more features"):
        found.apply(np.zeros((1, 2)))


def test_logistic_regression_agrees_with_scikit_learn():
    samples, queries = blobs(40), blobs(100, seed=1).features
    peer = make_pipeline(StandardScaler(), LogisticRegression(C=10, tol=1e-8, max_iter=5000))
    expected = peer.fit(np.float64(samples.features), samples.classes).predict_proba(queries)
    found = fit_classifier("logistic", 1, samples).scores(queries)[:, [0, 1, 3]]
    assert np.abs(found - expected).mean() < 0.005


def test_the_spectral_angle_agrees_with_spectral():
    pines = hsi_nlrt.load_scene("indian_pines")
    cube, labels = np.float64(pines.cube), sparse_labels(pines.labels)
    means = np.array([cube[labels == value].mean(axis=0) for value in range(1, 17)])
    expected = spectral.spectral_angles(cube, means).argmin(axis=2) + 1
    found = hsi_nlrt.classify(
        pines, labels, method="none", features="spectra", classifier="sam"
    ).map
    assert np.mean(found == expected) > 0.999
