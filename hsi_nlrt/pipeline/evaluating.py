"""The split and classify stages of an evaluation, and its controls."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..base.archive import record
from ..base.errors import DataError
from ..base.events import note, track
from ..features.coefficients import Coefficients, PerPixel
from ..features.extractors import Linear
from ..io.label_map import LabelMap, renumber
from ..learning.classifiers import Trained, row_names, train
from ..learning.labelled import Labelled, list_labelled, require_labels, within
from ..learning.metrics import confusion_matrix, summarise_trials
from ..learning.samples import Samples
from ..learning.splits import Split, block_geometry, make_splits
from ..scene import Scene, Window
from .cache import Key
from .job import Job
from .pictures import preview_shape, preview_stride, thinned
from .preparing import Prepared
from .reading import FeatureReader
from .recipe import Recipe

CONTROLS = ("raw", "coordinates")
# Up to here, squared distances between pixels are exact in float32.
_EXACT_SIDE = 1400


@dataclass(frozen=True, eq=False)
class Protocol:
    """The labelled pixels and their splits, by size and then trial."""

    labelled: Labelled
    splits: list[list[Split]]
    blocks: tuple[int, int] | None
    key: Key


@record("scores")
@dataclass(frozen=True, eq=False)
class Scores:
    """Result rows; and a thinned map from the first trial at the last size, 0 where invalid."""

    rows: list[dict[str, Any]]
    preview: np.ndarray | None


def with_test_labels(scene: Scene, test: LabelMap) -> tuple[Scene, np.ndarray]:
    """The scene with both maps' labels, and the test map alone."""
    test, training = renumber(test, scene.class_names), require_labels(scene)
    if shared := np.count_nonzero((training > 0) & (test.values > 0)):
        raise DataError(
            f"The training and test labels overlap in {shared} pixels. A pixel that trains the "
            "classifier cannot also test it: remove them from one of the maps."
        )
    merged = replace(
        scene,
        labels=np.maximum(training, test.values),
        class_names=test.names | scene.class_names,
        _files=scene._files + test.files,
        _standard=None,
    )
    return merged, test.values


def split_labels(job: Job, prepared: Prepared, recipe: Recipe, test: np.ndarray | None) -> Protocol:
    labelled = list_labelled(prepared.scene, prepared.statistics.valid)
    blocks = None
    if recipe.split == "blocks":
        blocks = block_geometry(labelled, recipe.block_size, recipe.buffer)
        note(
            f"Training pixels come from random blocks of {blocks[0]} x {blocks[0]} pixels. Test "
            f"pixels lie outside them, with a buffer of {blocks[1]} pixels to any training pixel."
        )
    flags = None if test is None else test.reshape(-1)[labelled.pixels] > 0
    settings = (recipe.sizes, recipe.trials, recipe.seed)
    split = partial(make_splits, labelled, *settings, blocks=blocks, fixed_test=flags)
    splits, key = job.stage("split", [labelled, settings, blocks, flags], split)
    return Protocol(labelled, splits, blocks, key)


def score(
    job: Job,
    reader: FeatureReader,
    key: Key,
    protocol: Protocol,
    recipe: Recipe,
    *,
    stage: str = "classify",
    preview: bool = False,
) -> Scores:
    settings = [recipe.split, recipe.classifier, recipe.neighbors, recipe.smoothing, preview]
    compute = partial(_score, job, reader, protocol, recipe, preview)
    return job.stage(stage, [key, protocol.key, settings, reader.windows], compute)[0]


def score_controls(job: Job, prepared: Prepared, protocol: Protocol, recipe: Recipe) -> list[Any]:
    """k-NN on the band-scaled spectra, and on row and column alone."""
    recipe, rows = replace(recipe, classifier="knn", smoothing=False), []
    sources: tuple[Coefficients, ...] = (
        PerPixel(prepared.range_scaled()),
        _Coordinates((*prepared.shape[:2], 2)),
    )
    for name, source in zip(CONTROLS, sources, strict=True):
        reader = FeatureReader.plan(job, source, Linear(), 0)
        found = score(job, reader, Key(name, prepared.key), protocol, recipe, stage=name)
        rows += [{"method": name} | row for row in found.rows]
    return rows


@dataclass(frozen=True)
class _Coordinates:
    shape: tuple[int, ...]

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        dtype = np.float32 if max(self.shape) <= _EXACT_SIDE else np.float64
        values = np.ascontiguousarray(np.moveaxis(np.mgrid[window], 0, 2), dtype)
        return values, np.ones(values.shape[:2], bool)


def smoothing_scale(reader: FeatureReader, recipe: Recipe) -> tuple[float, float] | None:
    return getattr(reader.extractor, "score_scale", None) if recipe.smoothing else None


def _score(
    job: Job, reader: FeatureReader, protocol: Protocol, recipe: Recipe, preview: bool
) -> Scores:
    labelled, count = protocol.labelled, len(protocol.labelled.values)
    splits = [split for by_trial in protocol.splits for split in by_trial]
    used = np.unique(np.concatenate([split.train for split in splits]))
    features = reader.gather(job, labelled.pixels[used])

    def trained() -> Iterator[Trained]:
        for split in track(splits, "Trials", len(splits)):
            samples = Samples(
                features[np.searchsorted(used, split.train)],
                labelled.classes[split.train],  # the only labels that a classifier ever gets
                count,
                labelled.positions(split.train),
                reader.extractor.views,
                recipe.seed,
            )
            yield train(
                recipe.classifier, samples, recipe.neighbors[0], smoothing_scale(reader, recipe)
            )

    # With one window, each model can be dropped as soon as it is scored.
    once = len(reader.windows) == 1 and job.workers.client is None
    shown = len(splits) - recipe.trials if preview else None
    models = trained() if once else list(trained())
    task = partial(_score_window, reader, models, splits, labelled, recipe.neighbors, shown)
    picture, stride = (
        np.zeros(preview_shape(labelled.shape), np.uint8),
        preview_stride(labelled.shape),
    )
    confusions = np.zeros(1, np.int64)
    results = job.workers.map(task, reader.windows, "Scoring")
    for window, (counted, part) in zip(reader.windows, results, strict=True):
        confusions = confusions + counted
        if part is not None:
            picture[thinned(window, stride)[1]] = part

    names = row_names(recipe.classifier, recipe.neighbors)
    confusions = confusions.reshape(len(recipe.sizes), recipe.trials, len(names), count, count)
    rows = [
        {
            "classifier": name,
            "split": recipe.split,
            "samples": size if isinstance(size, int) else None,
            "fraction": size if isinstance(size, float) else None,
            "training_pixels": float(np.mean([len(split.train) for split in protocol.splits[s]])),
            "test_pixels": float(confusions[s, :, n].sum() / recipe.trials),
            **summarise_trials(confusions[s, :, n], labelled.values.tolist()),
        }
        for n, name in enumerate(names)
        for s, size in enumerate(recipe.sizes)
    ]
    return Scores(rows, picture if preview else None)


def _score_window(
    reader: FeatureReader,
    models: Iterable[Trained],
    splits: list[Split],
    labelled: Labelled,
    ks: tuple[int, ...],
    shown: int | None,
    window: Window,
) -> tuple[np.ndarray | int, np.ndarray | None]:
    inside = within(labelled.pixels, window, labelled.shape[1])
    if not len(inside) and shown is None:
        return 0, None
    features, inner = reader.read(window)
    at, truth = reader.locate(labelled.pixels[inside], window), labelled.classes[inside]
    confusions, picture = [], None
    for index, (model, split) in enumerate(zip(models, splits, strict=True)):
        test = split.is_test(inside)
        predictions = model.labels(features, at[test], ks)
        confusions.append(
            [confusion_matrix(truth[test], p, len(labelled.values)) for p in predictions]
        )
        if index == shown:
            indices = np.arange(features.valid.size).reshape(features.valid.shape)[inner]
            picked = indices[thinned(window, preview_stride(labelled.shape))[0]]
            classes = model.labels(features, picked.ravel(), ks[:1])[0].reshape(picked.shape)
            picture = (classes + 1) * features.valid.ravel()[picked]
    return np.array(confusions), picture
