"""The train stage: a classifier from all the labels, checked on those that it holds out."""

from dataclasses import dataclass

import numpy as np

from ... import settings
from ...base.archive import record
from ...base.events import note
from ...learning.classifiers.stacking import Ensemble
from ...learning.labelled import Labelled
from ...learning.predictor import Predictor
from ...learning.spatial.prior import Sources
from ...learning.training import OutOfFold, train_and_validate
from ...learning.validation.folds import Folds
from ..findings import FittedValue
from ..options import Recipe
from ..runtime.cache import Key
from ..runtime.job import Job
from .project import Modelled
from .samples import training_sets
from .scale import Prepared

_MOST_PER_CLASS = 5000
_MOST_KEPT_LABELS = 2**20


@record("training")
@dataclass(frozen=True, eq=False)
class Training:
    """`labelled` are the labels that it was trained on, which `folds` refers to."""

    predictor: Predictor
    labelled: Labelled
    folds: Folds
    out_of_fold: OutOfFold


def capped(labelled: Labelled, seed: int) -> Labelled:
    crowded = labelled.counts() > _MOST_PER_CLASS
    if not crowded.any():
        return labelled
    note(f"{_MOST_PER_CLASS} random pixels stand for each of: {labelled.listed(crowded)}.")
    rng = np.random.default_rng(seed)
    members = (np.flatnonzero(labelled.classes == label) for label in range(len(crowded)))
    kept = np.concatenate([rng.permutation(own)[:_MOST_PER_CLASS] for own in members])
    return labelled.subset(np.sort(kept))


def train_on_all(
    job: Job, prepared: Prepared, modelled: Modelled, every_label: Labelled, recipe: Recipe
) -> tuple[Training, Key]:
    reader, labelled = modelled.reader, capped(every_label, recipe.seed)

    def fit() -> Training:
        with job.timed("samples"):
            (data,) = training_sets(job, prepared, reader, [labelled], recipe, validated=True)
        predictor, out_of_fold = train_and_validate(data)
        assert data.validation is not None
        predictor = with_every_label(predictor, every_label)
        return Training(predictor, labelled, data.validation.folds, out_of_fold)

    options = [recipe.classifier, recipe.neighbors[0], recipe.smoothing, recipe.seed]
    units = [prepared.scene.scale, prepared.scene.offset]
    areas = [tile.area for tile in reader.tiles]
    return job.stage("train", [modelled.key, every_label, options, units, areas], fit)


def with_every_label(predictor: Predictor, labelled: Labelled) -> Predictor:
    """Labels that `capped` left out of the training are still kept in the map."""
    if predictor.sources is None or len(labelled.pixels) > _MOST_KEPT_LABELS:
        return predictor
    count = len(labelled.values)
    return predictor.with_sources(Sources.of(labelled.positions(), labelled.classes, count))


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
