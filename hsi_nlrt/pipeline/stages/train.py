"""The train stage: a classifier from all the labels, checked on those that it holds out."""

from dataclasses import dataclass, replace

import numpy as np

from ... import settings
from ...base.archive import record
from ...base.events import track
from ...features.extractors import Custom
from ...features.unplaced import coefficients_of
from ...learning.classifiers.stacking import Ensemble
from ...learning.models.spectra import LabelledSpectra
from ...learning.pooled import Pooled
from ...learning.predictor import Postprocessing, Predictor
from ...learning.training import (
    Fitted,
    TrainingSet,
    Validation,
    fit_on_mixtures,
    train_and_validate,
)
from ...learning.validation.folds import Folds, make_folds
from ...learning.validation.scenes import scene_folds
from ..findings import FittedValue
from ..options import Recipe
from ..runtime.cache import Key
from ..runtime.job import Job
from .library import library_samples, spectral_angles
from .samples import read_scene, training_set
from .scene_labels import SceneLabels, on_common_ground
from .shared_features import SharedFeatures

_MOST_KEPT = 2000


@record("training")
@dataclass(frozen=True, eq=False)
class Training:
    """The folds `by_site` and `by_scene` refer to the `pooled` labels.

    The predictor has no label for its spatial step. Each labelled scene gives it its own.
    """

    fitted: Fitted
    pooled: Pooled
    by_site: Folds
    by_scene: Folds | None
    spectra: LabelledSpectra | None


def train_on_all(
    job: Job, shared: SharedFeatures, labels: list[SceneLabels], recipe: Recipe
) -> tuple[Training, Key]:
    def fit() -> Training:
        pooled = Pooled.of([each.labelled for each in labels])
        every, seed = pooled.labelled, recipe.seed
        by_site, by_scene = make_folds(every, *on_common_ground(labels), seed), None
        if len(labels) > 1:
            by_scene = scene_folds(by_site, pooled.scenes, every.classes, seed)
        with job.timed("samples"):
            features, around, paths = _read(job, shared, labels, pooled, by_site, recipe)
        validation = Validation(by_site, around, paths, pooled.scenes[by_site.scored], by_scene)
        units = shared.model.physical_units()
        data = training_set(units, shared.model.extractor.views, every, features, recipe)
        data = with_library(data.validated(validation, shared.normalisations), shared, every.values)
        return Training(train_and_validate(data), pooled, by_site, by_scene, _kept(shared, data))

    options = [recipe.classifier, recipe.neighbors[0], recipe.smoothing, recipe.seed]
    units = [shared.model.scale, shared.model.offset, shared.normalisations, shared.light]
    options += [shared.library, shared.model.layers]
    scenes = [(e.key, e.labelled, e.member.grid.transform, e.member.grid.crs) for e in labels]
    return job.stage("train", [shared.modelled.key, scenes, options, units], fit)


def with_library(data: TrainingSet, shared: SharedFeatures, values: np.ndarray) -> TrainingSet:
    """`values` are the numbers of the classes."""
    if (library := shared.library) is None:
        return data
    count = settings.MIXTURES_BESIDE_LABELS * len(library.legend)
    return data.with_unplaced(
        library_samples(library, shared.model, values, count, data.samples.seed)
    )


def train_on_library(
    job: Job, shared: SharedFeatures, recipe: Recipe
) -> tuple[tuple[Predictor, LabelledSpectra | None], Key]:
    """With no label on a scene, nothing can show that smoothing would help. So there is none."""
    library, model = shared.library, shared.model
    assert library is not None

    def fit() -> tuple[Predictor, LabelledSpectra | None]:
        count, values = settings.MIXTURES, np.unique(library.values)
        samples = library_samples(library, model, values, count, recipe.seed)
        units = model.physical_units() if recipe.features == "spectra" else None
        views, k = model.extractor.views, recipe.neighbors[0]
        data = TrainingSet(replace(samples, units=units), views, recipe.classifier, k, None)
        after = Postprocessing(calibration=spectral_angles(model, samples))
        return Predictor(fit_on_mixtures(data), after, after), _kept(shared, data)

    options = [recipe.classifier, recipe.neighbors[0], recipe.seed]
    return job.stage(
        "train", [shared.modelled.key, library, options, model.scale, model.offset], fit
    )


def _kept(shared: SharedFeatures, data: TrainingSet) -> LabelledSpectra | None:
    model = shared.model
    if isinstance(model.extractor, Custom):
        return None
    some = data.samples.capped(_MOST_KEPT)
    parts = np.split(some.features, len(data.normalisations), axis=1)
    found = [coefficients_of(model.extractor, part, model.width) for part in parts]
    sites = np.unique(some.groups, return_inverse=True)[1]
    return LabelledSpectra(dict(zip(data.normalisations, found, strict=True)), some.classes, sites)


def _read(
    job: Job,
    shared: SharedFeatures,
    labels: list[SceneLabels],
    pooled: Pooled,
    folds: Folds,
    recipe: Recipe,
) -> list[np.ndarray]:
    """The labels' features; and the features and paths at and around the scored ones."""
    parts, classes = [], len(pooled.labelled.values)
    for index, each in enumerate(track(labels, "Reading labelled scenes", len(labels))):
        reader, own = shared.reader(job, each.member, classes), folds.part(pooled.span(index))
        features, validation = read_scene(job, reader, each.labelled, own, recipe)
        parts.append((features, validation.features, validation.paths))
    return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]


def fitted_values(predictor: Predictor) -> list[FittedValue]:
    """What cross-validation chose for the map of the labels' own scene."""
    classifier, step, rows = predictor.classifier, predictor.labelled.spatial, []
    if isinstance(classifier, Ensemble) and len(classifier.members) > 1:
        for name, weight in zip(classifier.members, classifier.weights, strict=True):
            rows.append((f"{name} weight", weight, settings.MEMBER_WEIGHT))
    if step.prior is not None:
        rows.append(("path weight", step.prior.weight, settings.PATH_WEIGHT))
        rows.append(("path range", step.prior.range, settings.PATH_RANGE * settings.TYPICAL_PATH))
    if step.smoothing is not None:
        own, around = step.smoothing.weights
        rows.append(("pixel weight", own, 1 - settings.NEIGHBOUR_WEIGHT))
        rows.append(("neighbour weight", around, settings.NEIGHBOUR_WEIGHT))
    return [FittedValue(name, round(float(value), 3), start) for name, value, start in rows]
