from dataclasses import replace

import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from hsi_nlrt.learning import kernel
from hsi_nlrt.learning.classifiers import CLASSIFIERS, train
from hsi_nlrt.learning.samples import Samples, gaussian_kernel


def blobs(per_class, classes=(0, 1, 3), bands=30, spread=2.0, seed=0):
    rng, centres = np.random.default_rng(seed), np.random.default_rng(9).normal(5, 1, (4, bands))
    labels = np.repeat(classes, per_class)
    features = np.float32(centres[labels] + spread * rng.standard_normal((len(labels), bands)))
    return Samples(features, labels, 4, rng.integers(30, size=(len(labels), 2)), {}, 0)


def predicted(name, samples, features, k=1):
    return train(name, samples, k, None).classifier.scores(features).argmax(axis=1)


@pytest.mark.parametrize("name", CLASSIFIERS)
@pytest.mark.parametrize("per_class", [1, 4])
def test_fewer_samples_than_bands(name, per_class):
    test = blobs(50, spread=0.3, seed=1)
    scores = train(name, blobs(per_class, spread=0.3), 5, None).classifier.scores(test.features)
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


def test_held_out_predictions_equal_refitting():
    samples = blobs(30)
    views = {"shape": (0, 15), "pooled": (15, 30)}
    check = kernel.HeldOut(replace(samples, features=samples.features / 15, views=views))
    setting, found = kernel._SETTINGS["shape"], check.predict("shape", "pooled")
    points, queries = (np.float64(check.samples.view(name)) * setting.gamma**0.5 for name in views)
    assert max(map(len, check.groups)) > 1
    for group in check.groups:
        rest = np.setdiff1d(np.arange(90), group)
        among = gaussian_kernel(points[rest], points[rest]) + setting.ridge * np.eye(len(rest))
        weights = np.linalg.solve(among, check.targets[rest])
        np.testing.assert_allclose(
            found[group], gaussian_kernel(queries[group], points[rest]) @ weights, atol=1e-8
        )


def test_many_samples_train_through_few_centres(monkeypatch):
    samples, test = blobs(300), blobs(200, seed=1)
    exact = np.mean(predicted("kernel", samples, test.features) == test.classes)
    monkeypatch.setattr(kernel, "_CENTRES", 100)
    assert np.mean(predicted("kernel", samples, test.features) == test.classes) > exact - 0.02
