"""Training: the classifier, then the spatial step and the calibration from held-out labels."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..base.archive import record
from ..base.threads import in_parallel
from ..base.windows import even_parts
from ..features.extractors import Views
from ..preprocess.light import AS_IS
from ..settings import FOLDS, MOST_TRAINING_PIXELS
from .adaptation import Weights, blended, pruned, weights_from_scenes
from .classifiers.groups import Splits, group_splits
from .classifiers.kinds import ENSEMBLE, MEMBERS, fit_classifier, member_columns
from .classifiers.samples import Classifier, Samples
from .classifiers.stacking import Ensemble
from .predictor import Postprocessing, Predictor
from .spatial.prior import Sources
from .spatial.step import SpatialStep, fit_spatial_step
from .validation.calibration import Calibration, calibrate
from .validation.folds import Folds
from .validation.scenes import scene_accuracies


@dataclass(frozen=True, eq=False)
class Validation:
    """Folds, and the pixels at which each fold's model is asked.

    The arrays are (scored labels, pixels, ...). A label's first pixel is its own, and any others
    are a sample of the neighbours that smoothing mixes in. `paths` lead to those pixels from the
    labels of the other folds. With several labelled scenes, `scenes` has that of each scored label,
    and the folds `by_scene` hold out whole scenes.
    """

    folds: Folds
    features: np.ndarray
    paths: np.ndarray
    scenes: np.ndarray | None = None
    by_scene: Folds | None = None

    @property
    def schemes(self) -> list[Folds]:
        return [self.folds] if self.by_scene is None else [self.folds, self.by_scene]


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """All that training takes. `classifier` is a name or an estimator, and `k` that of k-NN.

    `sources` are the labels by their place. With them there is a spatial step. The features of
    each of the `normalisations` lie side by side.
    """

    samples: Samples
    views: Views
    classifier: Any
    k: int
    sources: Sources | None
    validation: Validation | None = None
    normalisations: tuple[str, ...] = (AS_IS,)

    def validated(
        self, validation: Validation, normalisations: tuple[str, ...] = (AS_IS,)
    ) -> "TrainingSet":
        samples = replace(self.samples, groups=validation.folds.sites)
        return replace(self, samples=samples, validation=validation, normalisations=normalisations)

    def with_unplaced(self, more: Samples) -> "TrainingSet":
        """With samples that have no place, such as a library's. They are never held out."""
        own, count = self.samples, len(more.classes)
        samples = replace(
            own,
            features=np.vstack([own.features, np.tile(more.features, len(self.normalisations))]),
            classes=np.r_[own.classes, more.classes],
            groups=np.r_[own.groups, own.groups.max() + 1 + more.groups],
        )

        def longer(folds: Folds) -> Folds:
            return replace(folds, sites=samples.groups, fold=np.r_[folds.fold, np.full(count, -1)])

        if (validation := self.validation) is not None:
            by_scene = validation.by_scene and longer(validation.by_scene)
            validation = replace(validation, folds=longer(validation.folds), by_scene=by_scene)
        return replace(self, samples=samples, validation=validation)

    def normalised(self, name: str) -> "TrainingSet":
        """With the features of that normalisation alone."""
        assert self.validation is not None
        index, count = self.normalisations.index(name), len(self.normalisations)
        own, around = (
            np.split(part, count, axis=-1)[index]
            for part in (self.samples.features, self.validation.features)
        )
        return replace(
            self,
            samples=replace(self.samples, features=own),
            validation=replace(self.validation, features=around),
            normalisations=(name,),
        )


@record("out-of-fold")
@dataclass(frozen=True, eq=False)
class OutOfFold:
    """The whole method's probabilities and confidence at the scored labels."""

    probabilities: np.ndarray
    confidence: np.ndarray


@record("fitted")
@dataclass(frozen=True, eq=False)
class Fitted:
    """`predictor` has that of the `classifiers` whose normalisation has the greatest weight.
    It has no `sources`, since those are each scene's own.

    `by_scene` are the classes that the scored labels get when their whole scene is held out.
    """

    predictor: Predictor
    classifiers: dict[str, Classifier]
    weights: Weights
    out_of_fold: OutOfFold
    by_scene: np.ndarray | None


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
    classifier, (held_out,) = _cross_validate(data)
    step, _ = _fit_step(data, held_out, data.validation.folds.weights, with_labels=True)
    return Predictor(classifier, Postprocessing(step))


def train_and_validate(data: TrainingSet) -> Fitted:
    assert data.validation is not None
    by_site, by_scene = data.validation.folds, data.validation.by_scene
    fits = {name: _cross_validate(data.normalised(name)) for name in data.normalisations}
    of_sites, of_scenes = ({name: fit[1][at] for name, fit in fits.items()} for at in (0, -1))
    weights = _fit_light(data, of_scenes, np.ones(len(by_site.scored), bool))
    held_out = _blend(of_sites, weights)
    first = data.normalised(next(iter(pruned(weights))))
    unlabelled, found = _fit_postprocessing(first, by_site, held_out, with_labels=False)
    labelled, in_new_scene = unlabelled, None
    if data.sources is not None:
        labelled, found = _fit_postprocessing(first, by_site, held_out, with_labels=True)
    if by_scene is not None:
        for _, held in by_scene.rounds():  # no scene helps to choose its own weights
            held_out[held] = _blend(of_scenes, _fit_light(data, of_scenes, ~held))[held]
        unlabelled, of_new = _fit_postprocessing(first, by_scene, held_out, with_labels=False)
        in_new_scene = of_new.probabilities.argmax(axis=1)
    classifiers = {name: fit[0] for name, fit in fits.items()}
    predictor = Predictor(classifiers[first.normalisations[0]], labelled, unlabelled)
    predictor = predictor.with_sources(data.sources and data.sources.subset(np.empty(0, int)))
    return Fitted(predictor, classifiers, weights, found, in_new_scene)


def _fit_light(data: TrainingSet, held_out: dict[str, np.ndarray], counted: np.ndarray) -> Weights:
    """From the `counted` labels, each in the fold that held its scene out."""
    assert data.validation is not None
    folds, scenes = data.validation.by_scene, data.validation.scenes
    if folds is None or scenes is None:
        return weights_from_scenes({name: np.empty(0) for name in held_out})
    truth, accuracies = data.samples.classes[folds.scored], {}
    for name, found in held_out.items():
        right = found.mean(axis=1).argmax(axis=1) == truth
        by_scene = scene_accuracies(right, folds.weights * counted, scenes)
        accuracies[name] = np.array(list(by_scene.values()))
    return weights_from_scenes(accuracies)


def _blend(held_out: dict[str, np.ndarray], weights: Weights) -> np.ndarray:
    kept = pruned(weights)
    return blended([held_out[name] for name in kept], list(kept.values()))


def refit(old: Predictor, data: TrainingSet) -> Predictor:
    """A quick update for other labels. It keeps all that came from cross-validation."""
    classifier = _fit_with_folds(data)[0]
    if isinstance(classifier, Ensemble) and isinstance(old.classifier, Ensemble):
        classifier = replace(classifier, weights=old.classifier.weights)

    def updated(part: Postprocessing) -> Postprocessing:
        assert isinstance(part.calibration, Calibration)
        step, calibration = part.spatial, part.calibration.for_samples(data.samples, rescaled=False)
        if step.prior is not None and data.sources is not None:
            step = replace(step, prior=replace(step.prior, unplaced=data.sources.absent))
        return Postprocessing(step, calibration)

    predictor = Predictor(classifier, updated(old.labelled), updated(old.unlabelled))
    return predictor.with_sources(data.sources)


def fit_on_mixtures(data: TrainingSet) -> Classifier:
    """The ensemble goes without its trees, whose steps fit the gradual mixtures badly.

    It is the mean of one fit for each part of the mixtures, since one fit varies with their draw.
    """
    from .classifiers.spectral import SpectralClassifier

    samples, count = data.samples, len(data.samples.classes)
    parts = [samples.subset(np.arange(count)[p]) for p in even_parts(count, MOST_TRAINING_PIXELS)]
    if not (isinstance(data.classifier, str) and is_ensemble(data.classifier, data.views)):
        return _fit_with_splits(replace(data, samples=parts[0]), [])[0]
    classifier = SpectralClassifier(members=MEMBERS[:2], random_state=samples.seed % 2**32)
    data = replace(data, classifier=classifier, sources=None)
    fits: list[Any] = [_fit_with_splits(replace(data, samples=part), [])[0] for part in parts]
    return Ensemble.mean(fits)


def fit_on_sites(data: TrainingSet) -> Classifier:
    """For samples with no place. The ensemble holds out their groups to weigh its members."""
    samples, splits = data.samples, []
    if is_ensemble(data.classifier, data.views):
        splits = group_splits(samples.groups, samples.classes, FOLDS, samples.seed)
    return _fit_with_splits(data, splits)[0]


def _fit_with_folds(data: TrainingSet) -> list[Classifier]:
    schemes = data.validation.schemes if data.validation else []
    splits = [(np.flatnonzero(a), folds.scored[b]) for folds in schemes for a, b in folds.rounds()]
    return _fit_with_splits(data, splits)


def _fit_with_splits(data: TrainingSet, splits: Splits) -> list[Classifier]:
    """The classifier of all the labels, and then one for each split."""
    samples = data.samples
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
    """The classifier, and out-of-fold probabilities: (schemes, scored labels, pixels, classes)."""
    assert data.validation is not None
    classifier, *of_folds = _fit_with_folds(data)
    features, schemes, count = (
        data.validation.features,
        data.validation.schemes,
        data.samples.class_count,
    )
    found = np.full((len(schemes), *features.shape[:2], count), 1 / count, np.float32)
    rounds = [
        (own, held) for own, folds in zip(found, schemes, strict=True) for _, held in folds.rounds()
    ]
    for model, (own, held) in zip(of_folds, rounds, strict=True):
        own[held] = model.scores(np.concatenate(features[held])).reshape(own[held].shape)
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
    data: TrainingSet, folds: Folds, held_out: np.ndarray, *, with_labels: bool
) -> tuple[Postprocessing, OutOfFold]:
    assert data.validation is not None
    views = data.views
    step, found = _fit_step(data, held_out, folds.weights, with_labels=with_labels)
    # A label that helped to choose the weights would flatter them, so each fold gets its own.
    for _, held in folds.rounds():
        own = _fit_step(data, held_out, folds.weights * ~held, with_labels=with_labels)[1]
        found[held] = own[held]
    columns = views.get("local" if with_labels else "pixel", (0, data.samples.features.shape[1]))
    paths = None if step.prior is None else step.prior.relative_paths(data.validation.paths[:, 0])
    calibration, confidence = calibrate(data.samples, folds, columns, found, paths)
    return Postprocessing(step, calibration), OutOfFold(found, confidence)
