"""The train stage: a classifier from all the labels, checked on those that it holds out."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.archive import record
from ...base.events import note
from ...learning.labelled import Labelled
from ...learning.trained import Trained
from ...learning.training import Checks, train_and_check
from ...learning.validation.folds import Folds
from ..options import Recipe
from ..runtime.cache import Key
from ..runtime.job import Job
from .project import Modelled
from .samples import gather_lessons
from .scale import Prepared

_MOST_PER_CLASS = 5000
_MOST_KEPT_LABELS = 2**20


@record("training")
@dataclass(frozen=True, eq=False)
class Training:
    """`labelled` are the labels that it was trained on, which `folds` refers to."""

    trained: Trained
    labelled: Labelled
    folds: Folds
    checks: Checks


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
            (lesson,) = gather_lessons(job, prepared, reader, [labelled], recipe, checked=True)
        trained, checks = train_and_check(lesson)
        assert lesson.samples.folds is not None
        return Training(
            with_every_label(trained, every_label), labelled, lesson.samples.folds, checks
        )

    settings = [recipe.classifier, recipe.neighbors[0], recipe.smoothing, recipe.seed]
    units = [prepared.scene.scale, prepared.scene.offset]
    return job.stage("train", [modelled.key, every_label, settings, units, reader.windows], fit)


def with_every_label(trained: Trained, labelled: Labelled) -> Trained:
    """Labels that `capped` left out of the training are still kept in the map."""
    if trained.home.nearby is None or len(labelled.pixels) > _MOST_KEPT_LABELS:
        return trained
    positions = labelled.positions().astype(np.int32)
    nearby = replace(trained.home.nearby, positions=positions, classes=labelled.classes)
    return replace(trained, home=replace(trained.home, nearby=nearby))
