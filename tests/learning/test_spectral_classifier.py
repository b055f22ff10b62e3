import numpy as np
import pytest
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from hsi_nlrt import SpectralClassifier
from tests.scenes import make_scene


@parametrize_with_checks([SpectralClassifier()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.fixture
def table():
    scene = make_scene(20, 30, field=5, noise=400)
    return scene.cube.reshape(600, -1).astype(float), scene.labels.ravel()


def test_units_do_not_matter(table):
    spectra, classes = table
    gain, offset = np.geomspace(1e-4, 10, 24), np.linspace(-5, 5, 24)
    plain, converted = (
        SpectralClassifier().fit(each[::6], classes[::6]).predict_proba(each)
        for each in (spectra, spectra * gain + offset)
    )
    assert np.mean(plain.argmax(axis=1) == converted.argmax(axis=1)) > 0.99
    assert np.abs(plain - converted).mean() < 0.005


def test_groups_keep_near_copies_from_raising_the_weights():
    """The classes mean nothing, so any confidence comes from testing on copies of the training."""
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(60), 8)
    spectra = rng.normal(rng.normal(size=(60, 12))[groups], 0.01)
    leaky, grouped = (
        sum(SpectralClassifier().fit(spectra, groups % 3, each).weights_.values())
        for each in (None, groups.astype(str))
    )
    assert grouped < leaky / 3


def test_the_member_that_can_tell_the_classes_apart_gets_the_weight():
    rng = np.random.default_rng(0)
    spectra = rng.uniform(-1, 1, (600, 6))
    classes = spectra[:, 4] * spectra[:, 5] > 0
    columns = {"kernel": (0, 2), "logistic": (0, 6), "trees": (4, 6)}
    model = SpectralClassifier(columns=columns).fit(spectra[:400], classes[:400])
    assert model.weights_["trees"] > 3 * max(model.weights_["kernel"], model.weights_["logistic"])
    assert model.score(spectra[400:], classes[400:]) > 0.9


@pytest.mark.parametrize("cv", [3, GroupKFold(3), []])
def test_any_folds_serve(table, cv):
    spectra, classes = table
    groups = np.arange(600) // 50
    model = SpectralClassifier(cv=cv)
    scores = cross_val_score(model, spectra, classes, cv=2, params={"groups": groups})
    assert scores.min() > 0.8


@pytest.mark.parametrize("per_class", [1, 3])
def test_fewer_spectra_than_bands_and_a_constant_band(per_class):
    rng, classes = np.random.default_rng(0), np.tile(["oak", "elm", "ash"], 20)
    spectra = rng.normal(np.tile(rng.random((3, 300)), (20, 1)), 0.05)
    spectra[:, 7] = 1
    model = SpectralClassifier().fit(spectra[: 3 * per_class], classes[: 3 * per_class])
    assert model.score(spectra, classes) == 1


@pytest.mark.parametrize(
    ("parameters", "groups", "message"),
    [
        ({"members": ["svm"]}, None, "members must be some of.*svm"),
        ({"members": "trees"}, None, "members must be some of"),
        ({"C": 0}, None, "C == 0"),
        ({"cv": 1}, None, "cv == 1"),
        ({"columns": {"kernel": (0, 99)}}, None, "'kernel' some of the 24 columns"),
        ({}, [1, 2], "shape .2,.*600 samples"),
    ],
)
def test_bad_parameters_are_named(table, parameters, groups, message):
    with pytest.raises(ValueError, match=message):
        SpectralClassifier(**parameters).fit(*table, groups)
