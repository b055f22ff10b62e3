"""Training: the classifier, then the spatial step and the calibration from held-out labels."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..base.archive import record
from ..base.arrays.windows import even_parts
from ..base.parallel.threads import in_parallel
from ..core.samples import SampleTable
from ..features.extractors import Views
from ..settings import FOLDS, MOST_TRAINING_PIXELS
from .adaptation import Weights, blended, pruned, weights_from_scenes
from .classifiers.base import Classifier
from .classifiers.groups import Splits, group_splits
from .classifiers.kinds import ENSEMBLE, MEMBERS, fit_classifier, member_columns
from .classifiers.stacking import Ensemble
from .library import WithLibrary, classifier_of_labels, starting_share
from .predictor import Postprocessing, Predictor
from .priors import fit_priors
from .spatial.prior import Sources
from .spatial.step import SpatialStep, fit_spatial_step
from .validation.calibration import Calibration, calibrate
from .validation.folds import Folds
from .validation.scenes import scene_accuracies


@dataclass(frozen=True, eq=False)
class Hyperparameters:
    """`classifier` is a name or an estimator, and `k` that of k-NN. `views` name the features."""

    classifier: Any
    k: int
    views: Views
    smoothing: bool

    @property
    def is_ensemble(self) -> bool:
        """Stored recipes call it `kernel`, so with spatial features that name means it."""
        if isinstance(self.classifier, str):
            return self.classifier == ENSEMBLE or (self.classifier == "kernel" and bool(self.views))
        from .classifiers.spectral import SpectralClassifier

        return type(self.classifier) is SpectralClassifier

    @property
    def is_validated(self) -> bool:
        """Whether held-out labels shape the map. Any other classifier's is just its own."""
        return self.smoothing or self.is_ensemble


@dataclass(frozen=True, eq=False)
class Validation:
    """Folds, and the pixels at which each fold's model is asked.

    The arrays are (scored labels, pixels, ...). A label's first pixel is its own, and any others
    are a sample of the neighbours that smoothing mixes in. `paths` lead to those pixels from the
    labels of the other folds. The folds `by_scene` hold out whole scenes, where there are several.
    """

    folds: Folds
    features: np.ndarray
    paths: np.ndarray
    by_scene: Folds | None = None

    @property
    def schemes(self) -> list[Folds]:
        return [self.folds] if self.by_scene is None else [self.folds, self.by_scene]


@record("cross-validation")
@dataclass(frozen=True, eq=False)
class CrossValidation:
    """The whole method's probabilities and confidence at the labels that the `folds` score.

    `in_new_scene` are the classes that those get when the folds `by_scene` hold out their scene.
    """

    folds: Folds
    probabilities: np.ndarray
    confidence: np.ndarray
    by_scene: Folds | None = None
    in_new_scene: np.ndarray | None = None


def train(samples: SampleTable, how: Hyperparameters, validation: Validation | None) -> Predictor:
    """For the scene of the labels alone, and with no calibration."""
    if validation is None:
        return Predictor(fit_classifier(how.classifier, how.k, samples))
    classifier, (held_out,) = _cross_validate(samples, how, validation)
    step, found = _fit_step(samples, how, validation, held_out, validation.folds.weights, True)
    priors = fit_priors(samples, validation.folds, found)[0]
    return Predictor(classifier, Postprocessing(step, priors=priors))


def train_and_validate(
    samples: SampleTable,
    how: Hyperparameters,
    validation: Validation,
    normalisations: tuple[str, ...],
    library: tuple[Classifier, np.ndarray] | None = None,
) -> tuple[Predictor, dict[str, Classifier], Weights, CrossValidation]:
    """The features of the `normalisations` lie side by side. Each gets a classifier and a weight.

    The predictor has the heaviest. It has no `sources`, since those are each scene's own. `library`
    is the classifier of one, with flags of the classes that it knows.
    """
    by_site, by_scene = validation.folds, validation.by_scene
    parts = dict(zip(normalisations, _split(samples, validation, len(normalisations)), strict=True))
    fits = {name: _cross_validate(own, how, around) for name, (own, around) in parts.items()}
    if library is not None:
        share, alone = starting_share(samples), Sources.of(samples).absent
        truth = samples.classes[by_site.scored]
        for name, (classifier, held_out) in fits.items():
            both = WithLibrary(classifier, *library, share, share, alone)
            fits[name] = both.fitted(held_out, parts[name][1].features, truth, by_site.weights)
    of_sites, of_scenes = ({name: fit[1][at] for name, fit in fits.items()} for at in (0, -1))
    weights = _fit_light(samples, by_scene, of_scenes, True)
    held_out, first = _blend(of_sites, weights), next(iter(pruned(weights)))
    fit_after = partial(_fit_postprocessing, parts[first][0], how, parts[first][1])
    labelled, found = unlabelled, _ = fit_after(by_site, held_out, with_labels=False)
    if how.smoothing:
        labelled, found = fit_after(by_site, held_out, with_labels=True)
    if by_scene is not None:
        for _, held in by_scene.rounds():  # no scene helps to choose its own weights
            own = _fit_light(samples, by_scene, of_scenes, ~held)
            held_out[held] = _blend(of_scenes, own)[held]
        unlabelled, of_new = fit_after(by_scene, held_out, with_labels=False)
        found = replace(found, by_scene=by_scene, in_new_scene=of_new.probabilities.argmax(axis=1))
    classifiers = {name: fit[0] for name, fit in fits.items()}
    predictor = Predictor(classifiers[first], labelled, unlabelled)
    no_labels = Sources.of(samples.subset(slice(0, 0)))
    return predictor.with_sources(no_labels), classifiers, weights, found


def refit(
    old: Predictor, samples: SampleTable, how: Hyperparameters, same_classes: bool
) -> Predictor:
    """A quick update for other labels. It keeps what came from cross-validation."""
    classifier, sources = _fit_with_splits(samples, how, [])[0], Sources.of(samples)
    earlier = classifier_of_labels(old.classifier)
    if isinstance(classifier, Ensemble) and isinstance(earlier, Ensemble):
        classifier = replace(classifier, weights=earlier.weights)
    if same_classes and isinstance(old.classifier, WithLibrary):
        classifier = replace(old.classifier, of_labels=classifier, alone=sources.absent)

    def updated(part: Postprocessing) -> Postprocessing:
        assert isinstance(part.calibration, Calibration)
        step, calibration = part.spatial, part.calibration.for_samples(samples, rescaled=False)
        if step.prior is not None:
            step = replace(step, prior=replace(step.prior, unplaced=sources.absent))
        return Postprocessing(step, calibration, part.priors if same_classes else None)

    predictor = Predictor(classifier, updated(old.labelled), updated(old.unlabelled))
    return predictor.with_sources(sources)


def fit_on_mixtures(samples: SampleTable, how: Hyperparameters) -> Classifier:
    """The ensemble goes without its trees, whose steps fit the gradual mixtures badly.

    It is the mean of one fit for each part of the mixtures, since one fit varies with their draw.
    """
    from .classifiers.spectral import SpectralClassifier

    parts = [samples.subset(part) for part in even_parts(len(samples), MOST_TRAINING_PIXELS)]
    if not (isinstance(how.classifier, str) and how.is_ensemble):
        return _fit_with_splits(parts[0], how, [])[0]
    classifier = SpectralClassifier(members=MEMBERS[:2], random_state=samples.seed % 2**32)
    how = replace(how, classifier=classifier, smoothing=False)
    fits: list[Any] = [_fit_with_splits(part, how, [])[0] for part in parts]
    return Ensemble.mean(fits)


def fit_on_groups(samples: SampleTable, how: Hyperparameters) -> Classifier:
    """For samples with no place. The ensemble holds out their groups to weigh its members."""
    splits = []
    if how.is_ensemble:
        splits = group_splits(samples.groups, samples.classes, FOLDS, samples.seed)
    return _fit_with_splits(samples, how, splits)[0]


def _split(
    samples: SampleTable, validation: Validation, count: int
) -> Iterator[tuple[SampleTable, Validation]]:
    """For each of so many normalisations."""
    parts = (np.split(each.features, count, axis=-1) for each in (samples, validation))
    for own, around in zip(*parts, strict=True):
        yield replace(samples, features=own), replace(validation, features=around)


def _fit_light(
    samples: SampleTable, folds: Folds | None, held_out: dict[str, np.ndarray], counted: Any
) -> Weights:
    """From the `counted` labels, each in the fold that held its scene out."""
    if folds is None:
        return weights_from_scenes({name: np.empty(0) for name in held_out})
    truth, scenes, accuracies = samples.classes[folds.scored], samples.scenes[folds.scored], {}
    for name, found in held_out.items():
        right = found.mean(axis=1).argmax(axis=1) == truth
        by_scene = scene_accuracies(right, folds.weights * counted, scenes)
        accuracies[name] = np.array(list(by_scene.values()))
    return weights_from_scenes(accuracies)


def _blend(held_out: dict[str, np.ndarray], weights: Weights) -> np.ndarray:
    kept = pruned(weights)
    return blended([held_out[name] for name in kept], list(kept.values()))


def _fit_with_splits(
    samples: SampleTable, how: Hyperparameters, splits: Splits
) -> list[Classifier]:
    """The classifier of all the samples, and then one for each split."""
    if not how.is_ensemble:
        sets = [samples, *(samples.subset(training) for training, _ in splits)]
        most = None if isinstance(how.classifier, str) else 1  # it may not bear threads
        return list(in_parallel(partial(fit_classifier, how.classifier, how.k), sets, most))
    from .classifiers.spectral import SpectralClassifier

    is_named = isinstance(how.classifier, str)
    given = {"random_state": samples.seed % 2**32} if is_named else how.classifier.get_params()
    columns = member_columns(how.views, with_neighbours=how.smoothing) if how.views else None
    estimator = SpectralClassifier(**given | {"columns": columns, "cv": splits})
    estimator.fit(samples.features, samples.classes, groups=samples.groups)
    return [e.for_classes(estimator.classes_, samples.class_count) for e in estimator._ensembles]


def _cross_validate(
    samples: SampleTable, how: Hyperparameters, validation: Validation
) -> tuple[Classifier, np.ndarray]:
    """The classifier, and out-of-fold probabilities: (schemes, scored labels, pixels, classes)."""
    features, schemes, count = validation.features, validation.schemes, samples.class_count
    found = np.full((len(schemes), *features.shape[:2], count), 1 / count, np.float32)
    rounds, splits = [], []
    for own, folds in zip(found, schemes, strict=True):
        for training, held in folds.rounds(len(samples)):
            rounds.append((own, held))
            splits.append((np.flatnonzero(training), folds.scored[held]))
    classifier, *of_folds = _fit_with_splits(samples, how, splits)
    for model, (own, held) in zip(of_folds, rounds, strict=True):
        own[held] = model.scores(np.concatenate(features[held])).reshape(own[held].shape)
    return classifier, found


def _fit_step(
    samples: SampleTable,
    how: Hyperparameters,
    validation: Validation,
    held_out: np.ndarray,
    label_weights: np.ndarray,
    with_labels: bool,
) -> tuple[SpatialStep, np.ndarray]:
    if not how.smoothing:
        return SpatialStep(), held_out[:, 0].copy()
    labels = (Sources.of(samples), validation.paths) if with_labels else None
    truth = samples.classes[validation.folds.scored]
    return fit_spatial_step(held_out, truth, label_weights, labels, starting_share(samples))


def _fit_postprocessing(
    samples: SampleTable,
    how: Hyperparameters,
    validation: Validation,
    folds: Folds,
    held_out: np.ndarray,
    *,
    with_labels: bool,
) -> tuple[Postprocessing, CrossValidation]:
    fit_step = partial(_fit_step, samples, how, validation, held_out, with_labels=with_labels)
    step, found = fit_step(folds.weights)
    # A label that helped to choose the weights would flatter them, so each fold gets its own.
    for _, held in folds.rounds():
        found[held] = fit_step(folds.weights * ~held)[1][held]
    priors = None
    if how.is_validated:
        priors, found = fit_priors(samples, folds, found)
    columns = how.views.get("local" if with_labels else "pixel", (0, samples.features.shape[1]))
    paths = None if step.prior is None else step.prior.relative_paths(validation.paths[:, 0])
    calibration, confidence = calibrate(samples, folds, columns, found, paths)
    return Postprocessing(step, calibration, priors), CrossValidation(folds, found, confidence)
