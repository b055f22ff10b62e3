"""Accuracy on each split, for a recipe and for the controls."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...base.archive import record
from ...base.arrays.images import preview_shape, preview_stride, thinned
from ...base.arrays.windows import Window, within
from ...base.events import track
from ...features.coefficients import Coefficients, PerPixel
from ...features.extractors import Linear
from ...learning.classifiers.kinds import row_names
from ...learning.predictor import Predictor
from ...learning.training import train
from ...learning.validation.metrics import (
    SURVEY_GROUPS,
    ClassScores,
    measures,
    resurveyed,
    summarise,
)
from ...learning.validation.splits import Size
from ..findings import Accuracy
from ..options import Recipe
from ..prepare.reader import FeatureReader
from ..prepare.scene import PreparedScene
from ..runtime.cache import Key
from ..runtime.job import Job
from ..sample.features import hyperparameters, sample_splits
from .split import Design

CONTROLS = ("raw", "coordinates", "logistic")
# Up to here, squared distances between pixels are exact in float32.
_EXACT_SIDE = 1400


@record("scores")
@dataclass(frozen=True, eq=False)
class Scores:
    """Result rows; and a thinned map from the first trial at the last size, 0 where invalid."""

    rows: list[Accuracy]
    preview: np.ndarray | None


def score(
    job: Job,
    prepared: PreparedScene,
    reader: FeatureReader,
    key: Key,
    design: Design,
    recipe: Recipe,
    method: str,
    *,
    stage: str = "classify",
    preview: bool = False,
) -> Scores:
    settings = [
        method,
        prepared.scene.scale,
        prepared.scene.offset,
        recipe.split,
        recipe.classifier,
        recipe.neighbors,
        recipe.smoothing,
        preview,
    ]
    compute = partial(_score, job, prepared, reader, design, recipe, method, preview)
    return job.stage(stage, [key, design.key, settings, reader.windows], compute)[0]


def score_controls(
    job: Job, prepared: PreparedScene, design: Design, recipe: Recipe
) -> list[Accuracy]:
    """k-NN on the band-scaled spectra, and on row and column alone; and logistic regression."""
    spectra, places = PerPixel(prepared.range_scaled()), _Coordinates((*prepared.shape[:2], 2))
    sources: tuple[Coefficients, ...] = (spectra, places, spectra)
    rows = []
    for name, source, classifier in zip(CONTROLS, sources, ("knn", "knn", "logistic"), strict=True):
        plain = replace(recipe, features="singular", classifier=classifier, smoothing=False)
        reader, key = FeatureReader.plan(job, source, Linear(), 0), Key(name, prepared.key)
        rows += score(job, prepared, reader, key, design, plain, name, stage=name).rows
    return rows


@dataclass(frozen=True)
class _Coordinates:
    shape: tuple[int, ...]

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        dtype = np.float32 if max(self.shape) <= _EXACT_SIDE else np.float64
        values = np.ascontiguousarray(np.moveaxis(np.mgrid[window], 0, 2), dtype)
        return values, np.ones(values.shape[:2], bool)


def _score(
    job: Job,
    prepared: PreparedScene,
    reader: FeatureReader,
    design: Design,
    recipe: Recipe,
    method: str,
    preview: bool,
) -> Scores:
    samples, count = design.samples, design.samples.class_count
    splits = [split for by_trial in design.splits for split in by_trial]
    sets = [samples.alone(split.train) for split in splits]
    how = hyperparameters(recipe, reader.extractor)
    data = track(sample_splits(job, prepared, reader, sets, recipe), "Trials", len(splits))
    trained = (train(table, how, validation) for table, validation in data)

    # With one window, each model can be dropped as soon as it is scored.
    once = len(reader.windows) == 1 and job.workers.client is None
    shown = len(splits) - recipe.trials if preview else None
    models = trained if once else list(trained)
    task = partial(_score_window, reader, models, design, recipe.neighbors, shown)
    picture = np.zeros(preview_shape(samples.grid.shape), np.uint8)
    stride = preview_stride(samples.grid.shape)
    confusions = by_group = np.zeros(1, np.int64)
    results = job.workers.map(task, reader.windows, "Scoring")
    for window, (counted, grouped, part) in zip(reader.windows, results, strict=True):
        confusions, by_group = confusions + counted, by_group + grouped
        if part is not None:
            picture[thinned(window, stride)[1]] = part

    names = row_names(recipe.classifier, recipe.neighbors)
    confusions = confusions.reshape(len(recipe.sizes), recipe.trials, len(names), count, count)
    sizes = [[len(split.train) for split in by_trial] for by_trial in design.splits]
    rows = [
        accuracy_row(
            method,
            name,
            recipe.split,
            size,
            sizes[s],
            samples.target.values,
            confusions[s, :, n],
            by_group[s, n],
        )
        for n, name in enumerate(names)
        for s, size in enumerate(recipe.sizes)
    ]
    return Scores(rows, picture if preview else None)


def accuracy_row(
    method: str,
    classifier: str,
    split: str,
    size: Size,
    training_pixels: list[int],
    values: np.ndarray,
    confusions: np.ndarray,
    by_group: np.ndarray,
) -> Accuracy:
    """From each trial's `training_pixels` and confusion matrix. `values` are the classes'."""
    found, again = measures(confusions), measures(resurveyed(by_group))
    return Accuracy(
        method=method,
        classifier=classifier,
        split=split,
        samples=size if isinstance(size, int) else None,
        fraction=size if isinstance(size, float) else None,
        training_pixels=float(np.mean(training_pixels)),
        test_pixels=float(confusions.sum() / len(confusions)),
        trials=len(confusions),
        oa=summarise(found["oa"], again["oa"]),
        aa=summarise(found["aa"], again["aa"]),
        kappa=summarise(found["kappa"], again["kappa"], (-1, 1)),
        oa_trials=found["oa"].tolist(),
        classes=[
            ClassScores(
                value,
                *(summarise(found[k][:, i], again[k][:, i]) for k in ("producer", "user", "f1")),
            )
            for i, value in enumerate(values.tolist())
        ],
        confusion=confusions.sum(axis=0).tolist(),
        _resampled_oa=again["oa"],
    )


def _score_window(
    reader: FeatureReader,
    models: Iterable[Predictor],
    design: Design,
    ks: tuple[int, ...],
    shown: int | None,
    window: Window,
) -> tuple[np.ndarray | int, np.ndarray | int, np.ndarray | None]:
    """Confusions for each split; their sums for each size, by survey group; and the preview."""
    samples, count = design.samples, design.samples.class_count
    inside = within(samples.pixels, window, samples.grid.shape[1])
    if not len(inside) and shown is None:
        return 0, 0, None
    features, inner = reader.read(window)
    at = reader.locate(samples.pixels[inside], window)
    rows = samples.classes[inside].astype(int) * SURVEY_GROUPS + design.groups[inside]
    splits = [(size, split) for size, by_trial in enumerate(design.splits) for split in by_trial]
    confusions, picture = [], None
    by_group: list[Any] = [0] * len(design.splits)
    for index, (model, (size, split)) in enumerate(zip(models, splits, strict=True)):
        test = split.is_test(inside)
        cells = [rows[test] * count + found for found in model.classes(features, at[test], ks)]
        counted = np.array(
            [np.bincount(each, minlength=SURVEY_GROUPS * count**2) for each in cells]
        )
        counted = counted.reshape(-1, count, SURVEY_GROUPS, count)
        confusions.append(counted.sum(axis=2))
        by_group[size] += counted
        if index == shown:
            indices = np.arange(features.valid.size).reshape(features.valid.shape)[inner]
            picked = indices[thinned(window, preview_stride(samples.grid.shape))[0]]
            classes = model.classes(features, picked.ravel(), ks[:1])[0].reshape(picked.shape)
            picture = (classes + 1) * features.valid.ravel()[picked]
    return np.array(confusions), np.array(by_group), picture
