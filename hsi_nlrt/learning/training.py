"""Training: the classifier, then the spatial step and the calibration from held-out labels."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..base.archive import record
from ..base.threads import in_parallel
from ..features.extractors import Views
from .classifiers.kinds import ENSEMBLE, fit_classifier, member_columns
from .classifiers.samples import Classifier, Samples
from .classifiers.stacking import Ensemble
from .predictor import Postprocessing, Predictor
from .spatial.prior import Sources
from .spatial.step import SpatialStep, fit_spatial_step
from .validation.calibration import Prototypes, calibrate
from .validation.folds import Folds


@dataclass(frozen=True, eq=False)
class Validation:
    """Folds, and the pixels at which each fold's model is asked.

    The arrays are (scored labels, pixels, ...). A label's first pixel is its own, and any others
    are a sample of the neighbours that smoothing mixes in. `paths` lead to those pixels from the
    labels of the other folds.
    """

    folds: Folds
    features: np.ndarray
    paths: np.ndarray


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """All that training takes. `classifier` is a name or an estimator, and `k` that of k-NN.

    `sources` are the labels by their place. With them there is a spatial step.
    """

    samples: Samples
    views: Views
    classifier: Any
    k: int
    sources: Sources | None
    validation: Validation | None = None


@record("out-of-fold")
@dataclass(frozen=True, eq=False)
class OutOfFold:
    """The whole method's probabilities and confidence at the scored labels."""

    probabilities: np.ndarray
    confidence: np.ndarray


def is_ensemble(classifier: Any, views: Views) -> bool:
    """Stored recipes call the ensemble `kernel`, so with spatial features that name means it."""
    if isinstance(classifier, str):
        return classifier == ENSEMBLE or (classifier == "kernel" and bool(views))
    from .classifiers.spectral import SpectralClassifier

    return type(classifier) is SpectralClassifier


def train(data: TrainingSet) -> Predictor:
    """For the scene of the labels alone, and with no calibration."""
    if data.sources is None and not is_ensemble(data.classifier, data.views):
        return Predictor(fit_classifier(data.classifier, data.k, data.samples))
    assert data.validation is not None
    classifier, held_out = _cross_validate(data)
    step, _ = _fit_step(data, held_out, data.validation.folds.weights, with_labels=True)
    return Predictor(classifier, Postprocessing(step))


def train_and_validate(data: TrainingSet) -> tuple[Predictor, OutOfFold]:
    classifier, held_out = _cross_validate(data)
    unlabelled, found = _fit_postprocessing(data, held_out, with_labels=False)
    labelled = unlabelled
    if data.sources is not None:
        labelled, found = _fit_postprocessing(data, held_out, with_labels=True)
    return Predictor(classifier, labelled, unlabelled), found


def refit(old: Predictor, data: TrainingSet) -> Predictor:
    """A quick update for other labels. It keeps all that came from cross-validation."""
    classifier = _fit_with_folds(data)[0]
    if isinstance(classifier, Ensemble) and isinstance(old.classifier, Ensemble):
        classifier = replace(classifier, weights=old.classifier.weights)

    def updated(part: Postprocessing) -> Postprocessing:
        assert part.calibration is not None
        prototypes = Prototypes.of(data.samples, part.calibration.prototypes.columns)
        return replace(part, calibration=replace(part.calibration, prototypes=prototypes))

    predictor = Predictor(classifier, updated(old.labelled), updated(old.unlabelled))
    return predictor if data.sources is None else predictor.with_sources(data.sources)


def _fit_with_folds(data: TrainingSet) -> list[Classifier]:
    """The classifier of all the labels, and then one for each fold."""
    samples, folds = data.samples, data.validation and data.validation.folds
    splits = [(np.flatnonzero(a), folds.scored[b]) for a, b in folds.rounds()] if folds else []
    if not is_ensemble(data.classifier, data.views):
        sets = [samples, *(samples.subset(training) for training, _ in splits)]
        most = None if isinstance(data.classifier, str) else 1  # it may not bear threads
        return list(in_parallel(partial(fit_classifier, data.classifier, data.k), sets, most))
    from .classifiers.spectral import SpectralClassifier

    is_named = isinstance(data.classifier, str)
    given = {"random_state": samples.seed % 2**32} if is_named else data.classifier.get_params()
    with_neighbours = data.sources is not None
    columns = member_columns(data.views, with_neighbours=with_neighbours) if data.views else None
    estimator = SpectralClassifier(**given | {"columns": columns, "cv": splits})
    estimator.fit(samples.features, samples.classes, groups=samples.groups)
    return [e.for_classes(estimator.classes_, samples.class_count) for e in estimator._ensembles]


def _cross_validate(data: TrainingSet) -> tuple[Classifier, np.ndarray]:
    """The classifier, and its out-of-fold probabilities as (scored labels, pixels, classes)."""
    assert data.validation is not None
    classifier, *of_folds = _fit_with_folds(data)
    features = data.validation.features
    found = np.empty((*features.shape[:2], data.samples.class_count), np.float32)
    for model, (_, held) in zip(of_folds, data.validation.folds.rounds(), strict=True):
        found[held] = model.scores(np.concatenate(features[held])).reshape(found[held].shape)
    return classifier, found


def _fit_step(
    data: TrainingSet, held_out: np.ndarray, label_weights: np.ndarray, *, with_labels: bool
) -> tuple[SpatialStep, np.ndarray]:
    if data.sources is None or data.validation is None:
        return SpatialStep(), held_out[:, 0].copy()
    truth = data.samples.classes[data.validation.folds.scored]
    labels = (data.sources, data.validation.paths) if with_labels else None
    return fit_spatial_step(held_out, truth, label_weights, labels)


def _fit_postprocessing(
    data: TrainingSet, held_out: np.ndarray, *, with_labels: bool
) -> tuple[Postprocessing, OutOfFold]:
    assert data.validation is not None
    folds, views = data.validation.folds, data.views
    step, found = _fit_step(data, held_out, folds.weights, with_labels=with_labels)
    # A label that helped to choose the weights would flatter them, so each fold gets its own.
    for _, held in folds.rounds():
        found[held] = _fit_step(data, held_out, folds.weights * ~held, with_labels=with_labels)[1][
            held
        ]
    columns = views.get("local" if with_labels else "pixel", (0, data.samples.features.shape[1]))
    paths = None if step.prior is None else step.prior.relative_paths(data.validation.paths[:, 0])
    calibration, confidence = calibrate(data.samples, folds, columns, found, paths)
    return Postprocessing(step, calibration), OutOfFold(found, confidence)
