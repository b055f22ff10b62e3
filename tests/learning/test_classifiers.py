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
from hsi_nlrt.learning.classifiers import kernel
from hsi_nlrt.learning.classifiers.kinds import CLASSIFIERS, fit_classifier
from hsi_nlrt.learning.classifiers.samples import Samples
from tests.scenes import sparse_labels


def blobs(per_class, classes=(0, 1, 3), bands=30, spread=2.0, seed=0):
    rng, centres = np.random.default_rng(seed), np.random.default_rng(9).normal(5, 1, (4, bands))
    labels = np.repeat(classes, per_class)
    features = np.float32(centres[labels] + spread * rng.standard_normal((len(labels), bands)))
    return Samples(features, labels, 4, rng.integers(30, size=(len(labels), 2)), {}, 0)


def predicted(name, samples, features, k=1):
    return fit_classifier(name, k, samples).scores(features).argmax(axis=1)


@pytest.mark.parametrize("name", CLASSIFIERS)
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
    line = Samples(
        np.arange(1.0, 6)[:, None], np.array([3, 2, 0, 0, 2]), 4, np.zeros((5, 2), int), {}, 0
    )
    assert [predicted("knn", line, np.zeros((1, 1)), k)[0] for k in (1, 3, 4, 5)] == [3, 3, 0, 2]


def test_many_samples_are_thinned_at_little_cost(monkeypatch):
    samples, test = blobs(300), blobs(200, seed=1)
    exact = np.mean(predicted("kernel", samples, test.features) == test.classes)
    monkeypatch.setattr(kernel, "_CENTRES", 300)
    assert np.mean(predicted("kernel", samples, test.features) == test.classes) > exact - 0.02


def test_the_telling_kernel_finds_one_faint_feature_among_loud_noise():
    train, test = blobs(8, spread=50), blobs(100, spread=50, seed=1)
    for samples in (train, test):
        samples.features[:, 7] = samples.classes + samples.features[:, 7] / 500
    member = kernel.fit_telling_kernel(train, (5, 30), 0.3)
    assert np.mean(member.logits(test.features).argmax(axis=1) == test.classes) > 0.98
    # Most of the noise gets no say at all.
    say = np.linalg.norm(member.metric, axis=1) * train.features[:, 5:].std(axis=0)
    assert np.median(say) < 1e-4 * say[2]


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
