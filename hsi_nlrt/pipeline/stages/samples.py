"""The samples stage: all that training needs to know of the ground at and around the labels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ... import settings
from ...base.windows import Window
from ...features.extractors import Features, Views
from ...features.filters import WALK_LEGS, filter_sources
from ...features.spatial import default_filter
from ...learning.classifiers.samples import Samples
from ...learning.labelled import Labelled, within
from ...learning.models.model import Sensor, Units, physical_units
from ...learning.spatial.prior import Sources
from ...learning.training import TrainingSet, Validation, is_ensemble
from ...learning.validation.folds import Folds, make_folds
from ..options import Recipe
from ..runtime.job import Job
from ..runtime.plan import Tile
from .features import FeatureReader
from .scale import Prepared

MAP_POINTS = 2000


@dataclass(frozen=True, eq=False)
class _Request:
    """The scored labels of one training set, as rising flat indices."""

    pixels: np.ndarray
    folds: Folds
    sources: Sources | None
    seed: int


def training_sets(
    job: Job,
    prepared: Prepared,
    reader: FeatureReader,
    sets: list[Labelled],
    recipe: Recipe,
) -> Iterator[TrainingSet]:
    """One for each set of labels, from one pass over the windows that hold labels.

    They have folds if training needs those.
    """
    views, requests = reader.extractor.views, []
    if recipe.smoothing or is_ensemble(recipe.classifier, views):
        points = prepared.statistics.valid.scattered(MAP_POINTS)
        for each in sets:
            folds = make_folds(each, each.positions(), points, recipe.seed)
            requests.append(_request(each, folds, recipe))
    pixels = np.unique(np.concatenate([each.pixels for each in sets]))
    features, validations = _read(job, reader, pixels, requests)
    units = physical_units(prepared.scaled.scaling, Sensor.of(prepared.scene))
    for index, labelled in enumerate(sets):
        own = features[np.searchsorted(pixels, labelled.pixels)]
        data = training_set(units, views, labelled, own, recipe)
        yield data.validated(validations[index]) if requests else data


def read_scene(
    job: Job, reader: FeatureReader, labelled: Labelled, folds: Folds, recipe: Recipe
) -> tuple[np.ndarray, Validation]:
    """The features of a scene's labels, and what their validation needs."""
    request = _request(labelled, folds, recipe)
    features, (validation,) = _read(job, reader, labelled.pixels, [request])
    return features, validation


def _request(labelled: Labelled, folds: Folds, recipe: Recipe) -> _Request:
    return _Request(labelled.pixels[folds.scored], folds, _sources(labelled, recipe), recipe.seed)


def training_set(
    units: Units, views: Views, labelled: Labelled, features: np.ndarray, recipe: Recipe
) -> TrainingSet:
    """With no folds."""
    samples = Samples(
        features,
        labelled.classes,  # the only labels that a classifier ever gets
        len(labelled.values),
        recipe.seed,
        labelled.hosts,
        units=units if recipe.features == "spectra" else None,
    )
    sources = _sources(labelled, recipe)
    return TrainingSet(samples, views, recipe.classifier, recipe.neighbors[0], sources)


def features_at(job: Job, reader: FeatureReader, pixels: np.ndarray) -> np.ndarray:
    """Of rising flat indices."""
    return _read(job, reader, pixels, [])[0]


def _sources(labelled: Labelled, recipe: Recipe) -> Sources | None:
    count = len(labelled.values)
    return Sources.of(labelled.positions(), labelled.classes, count) if recipe.smoothing else None


def _read(
    job: Job, reader: FeatureReader, pixels: np.ndarray, requests: list[_Request]
) -> tuple[np.ndarray, list[Validation]]:
    """The features of the rising `pixels`, and what each request needs for its validation."""
    columns = reader.source.shape[1]
    # Backwards, so that the map starts with the window that the reader still holds.
    inside = [(tile, pixels[within(pixels, tile.area, columns)]) for tile in reader.tiles[::-1]]
    tasks = [(tile, own) for tile, own in inside if len(own)]
    parts = job.workers.map(partial(_read_tile, reader, requests), tasks, "Training features")
    (_, features), *held_out = map(_joined, zip(*parts, strict=True))
    pairs = zip(requests, held_out, strict=True)
    return features, [Validation(each.folds, around, paths) for each, (_, around, paths) in pairs]


def _joined(parts: Sequence[tuple[np.ndarray, ...]]) -> tuple[np.ndarray, ...]:
    """Each part has some indices, and arrays with a row for each. They are put in that order."""
    arrays = [np.concatenate(each) for each in zip(*parts, strict=True)]
    order = np.argsort(arrays[0])
    return tuple(array[order] for array in arrays)


def _read_tile(
    reader: FeatureReader, requests: list[_Request], task: tuple[Tile, np.ndarray]
) -> list[tuple[np.ndarray, ...]]:
    """The labels' pixels and features; then each request's labels, features and paths."""
    (tile, pixels), columns, parts = task, reader.source.shape[1], []
    for window in tile.windows[::-1]:
        if len(own := pixels[within(pixels, window, columns)]):
            features = reader.read(window)[0]
            around = [_neighbours(features, window, columns, request) for request in requests]
            parts.append([(own, features.at(reader.locate(own, window))), *around])
    of_labels, *held_out = map(_joined, zip(*parts, strict=True))
    found = [of_labels]
    for request, (scored, values, positions) in zip(requests, held_out, strict=True):
        found.append((scored, values, _held_out_paths(features, request, scored, positions)))
    return found


def _neighbours(
    features: Features, window: Window, columns: int, request: _Request
) -> tuple[np.ndarray, ...]:
    """Which scored labels lie in the window; and the features and positions at and around them."""
    inside = within(request.pixels, window, columns)
    places = (np.column_stack(np.divmod(request.pixels[inside], columns)) - features.corner)[
        :, None
    ]
    if request.sources is not None and features.edges is not None:
        # Drawn for every scored label, so that they do not depend on the windows.
        count, rng = settings.SAMPLED_NEIGHBOURS, np.random.default_rng(request.seed)
        chances = rng.random((len(request.pixels), count, WALK_LEGS))[inside].reshape(-1, WALK_LEGS)
        targets = np.repeat(places[:, 0], count, axis=0)
        drawn = filter_sources(features.edges, default_filter(), targets, chances)
        places = np.hstack([places, drawn.reshape(-1, count, 2)])
    values = features.at((places @ [features.valid.shape[1], 1]).ravel())
    return inside, values.reshape(*places.shape[:2], values.shape[1]), places + features.corner


def _held_out_paths(
    features: Features, request: _Request, scored: np.ndarray, positions: np.ndarray
) -> np.ndarray:
    """To the `positions` at and around each of some scored labels, from the other folds' labels."""
    if (sources := request.sources) is None:
        return np.empty((*positions.shape[:2], 0), np.float32)
    paths = np.empty((*positions.shape[:2], sources.class_count), np.float32)
    for training, held in request.folds.rounds():
        if (asked := held[scored]).any():
            lengths, corner = sources.subset(training).paths_in_tile(features)
            paths[asked] = lengths[tuple(np.moveaxis(positions[asked] - corner, 2, 0))]
    return paths
