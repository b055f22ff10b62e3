"""The first half of `classify`: a model from all the labels, and an estimate of its accuracy."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..base.events import note, track
from ..learning.classifiers import Trained, train
from ..learning.labelled import Labelled, list_labelled, require_labels
from ..learning.metrics import confusion_matrix, measures
from ..learning.model import Model
from ..learning.samples import Samples
from ..learning.splits import cross_validation_folds
from ..scene import Scene
from .approximating import approximate_scene
from .cache import Key
from .evaluating import smoothing_scale
from .job import Job
from .pictures import class_colors
from .planning import check_up_front
from .preparing import prepare
from .projecting import in_fixed_basis, portable_rank
from .reading import FeatureReader, fit_extractor
from .recipe import Recipe

_FOLDS = 5
_MOST_PER_CLASS = 5000


def train_model(
    job: Job, scene: Scene, recipe: Recipe
) -> tuple[Model, FeatureReader, Key, dict[str, Any]]:
    """The model; the reader and key that map this scene with it; and what to report."""
    require_labels(scene)
    check_up_front(job, recipe, scene.cube.shape)
    prepared = prepare(job, scene, recipe)
    valid = prepared.statistics.valid
    labelled = _capped(list_labelled(scene, valid), recipe.seed)
    approximated, key = approximate_scene(job, prepared, recipe)
    basis, solver = approximated.basis, approximated.solver
    rank = portable_rank(recipe, approximated, prepared.shape)
    if callable(recipe.method):
        source = approximated.coefficients(prepared)
    else:
        source = in_fixed_basis(job, prepared.scaled, valid, prepared.key, solver, rank, basis)
    extractor, key = fit_extractor(job, prepared, source, basis, Key("fixed", key), recipe)
    reader = FeatureReader.plan(job, source, extractor, len(labelled.values))
    gather = partial(reader.gather, job, labelled.pixels)
    features, key = job.stage("samples", [key, labelled.pixels, reader.windows], gather)
    samples = Samples(
        features,
        labelled.classes,
        len(labelled.values),
        labelled.positions(),
        extractor.views,
        recipe.seed,
    )

    def fit() -> tuple[Trained, dict[str, Any]]:
        learn = partial(train, recipe.classifier, k=recipe.neighbors[0])
        trained = learn(samples, smoothing=smoothing_scale(reader, recipe))
        if recipe.smoothing and trained.smoothing is None:
            note("Neighbours do not predict the training labels, so the map is not smoothed.")
        return trained, _cross_validate(samples, partial(learn, smoothing=None), trained)

    settings = [recipe.classifier, recipe.neighbors[0], recipe.smoothing, recipe.seed]
    (trained, estimate), key = job.stage("train", [key, labelled.classes, settings], fit)
    model = Model(
        band_count=scene.cube.shape[2],
        wavelengths=scene.wavelengths,
        scale=scene.scale,
        offset=scene.offset,
        scaling=prepared.scaled.scaling,
        solver=solver,
        rank=rank,
        basis=basis,
        extractor=extractor,  # type: ignore[arg-type]
        trained=trained,
        values=labelled.values,
        names=labelled.names,
        colors=class_colors(scene, labelled.values),
        recipe=recipe.settings(),
    )
    data = {"scene": prepared.describe(), "approximations": [approximated.summary]}
    return model, reader, key, data | {"estimate": estimate}


def _capped(labelled: Labelled, seed: int) -> Labelled:
    crowded = labelled.counts() > _MOST_PER_CLASS
    if not crowded.any():
        return labelled
    note(f"{_MOST_PER_CLASS} random pixels stand for each of: {labelled.listed(crowded)}.")
    rng = np.random.default_rng(seed)
    members = (np.flatnonzero(labelled.classes == label) for label in range(len(crowded)))
    kept = np.sort(np.concatenate([rng.permutation(own)[:_MOST_PER_CLASS] for own in members]))
    return replace(labelled, pixels=labelled.pixels[kept], classes=labelled.classes[kept])


def _cross_validate(samples: Samples, learn: Any, final: Trained) -> dict[str, Any]:
    folds = cross_validation_folds(samples.positions, samples.classes, _FOLDS, samples.seed)
    confusion = np.zeros((samples.class_count,) * 2, np.int64)
    for fold in track(range(_FOLDS), "Cross-validation", _FOLDS):
        if (held := folds == fold).any():
            trained = learn(samples.subset(~held))
            scores = trained.classifier.scores(samples.features[held, : trained.width])
            confusion += confusion_matrix(
                samples.classes[held], scores.argmax(axis=1), len(confusion)
            )
    how = (
        f"{_FOLDS}-fold cross-validation on the {confusion.sum()} labelled pixels. Touching pixels "
        "of a class are held out together; very large patches are cut. It describes "
        "ground like the labelled ground and as near to a label."
    )
    if final.smoothing:
        how += " The map's final smoothing is not part of it."
    if alone := np.count_nonzero(folds < 0):
        how += f" {alone} classes of one pixel are trained, but not scored."
    found = {
        name: np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]
        for name, values in measures(confusion).items()
    }
    counts = np.bincount(samples.classes, minlength=len(confusion)).tolist()
    return found | {"how": how, "training_pixels": counts, "confusion": confusion.tolist()}
