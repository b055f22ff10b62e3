"""The features at the samples and around them: all that training knows of the ground."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest

import numpy as np

from ... import settings
from ...base.arrays.windows import Window, within
from ...base.events import track
from ...core.bands import Units
from ...core.samples import SampleTable
from ...features.extractors import Extractor, Features
from ...features.filters import WALK_LEGS, filter_sources
from ...features.spatial import default_filter
from ...learning.spatial.prior import Sources
from ...learning.training import Hyperparameters, Validation
from ...learning.validation.folds import Folds
from ..options import Recipe
from ..prepare.reader import FeatureReader
from ..prepare.scene import PreparedScene
from ..prepare.scene_set import PreparedSet
from ..runtime.job import Job
from ..runtime.plan import Tile
from .ground import ground_folds


@dataclass(frozen=True, eq=False)
class _Request:
    """The scored labels of one training set, as rising flat indices."""

    pixels: np.ndarray
    folds: Folds
    sources: Sources | None
    seed: int

    @classmethod
    def of(cls, samples: SampleTable, folds: Folds, smoothing: bool) -> "_Request":
        sources = Sources.of(samples) if smoothing else None
        return cls(samples.pixels[folds.scored], folds, sources, samples.seed)


def sample_features(
    job: Job, prepared: PreparedSet, samples: SampleTable, folds: Folds
) -> tuple[SampleTable, Validation]:
    """The table with its features, in every normalisation; and what its validation needs."""
    parts, names = [], list(samples.grids)
    for name in track(names, "Reading labelled scenes", len(names)):
        reader = prepared.for_training(job, name, samples.class_count).reader
        own, rows = samples.of_scene(name), samples.rows_of(name)
        request = _Request.of(own, folds.part(rows), prepared.recipe.smoothing)
        features, (validation,) = _read(job, reader, own.pixels, [request])
        parts.append((features, validation.features, validation.paths))
    features, around, paths = map(np.concatenate, zip(*parts, strict=True))
    units = spectra_units(prepared.recipe, prepared.model.physical_units())
    table = replace(samples, features=features, groups=folds.sites, units=units)
    return table, Validation(folds, around, paths)


def sample_splits(
    job: Job,
    prepared: PreparedScene,
    reader: FeatureReader,
    tables: list[SampleTable],
    recipe: Recipe,
) -> Iterator[tuple[SampleTable, Validation | None]]:
    """As `sample_features`, for several tables of one scene, in one pass over its windows.

    They have folds only if training needs those.
    """
    requests = []
    if hyperparameters(recipe, reader.extractor).is_validated:
        for each in tables:
            folds = ground_folds(each, [prepared.valid])
            requests.append(_Request.of(each, folds, recipe.smoothing))
    pixels = np.unique(np.concatenate([each.pixels for each in tables]))
    features, validations = _read(job, reader, pixels, requests)
    units = spectra_units(recipe, prepared.scaled.scaling.physical_units(prepared.scene._bands))
    for table, validation in zip_longest(tables, validations):
        own = features[np.searchsorted(pixels, table.pixels)]
        groups = validation.folds.sites if validation else table.groups
        yield replace(table, features=own, groups=groups, units=units), validation


def features_at(job: Job, reader: FeatureReader, pixels: np.ndarray) -> np.ndarray:
    """Of rising flat indices."""
    return _read(job, reader, pixels, [])[0]


def hyperparameters(recipe: Recipe, extractor: Extractor) -> Hyperparameters:
    k = recipe.neighbors[0]
    return Hyperparameters(recipe.classifier, k, extractor.views, recipe.smoothing)


def spectra_units(recipe: Recipe, units: Units) -> Units | None:
    """Only features that are spectra have any."""
    return units if recipe.features == "spectra" else None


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
    lengths = None
    for training, held in request.folds.rounds():
        if (asked := held[scored]).any():
            lengths, corner = sources.subset(training).paths_in_tile(features, lengths)
            paths[asked] = lengths[tuple(np.moveaxis(positions[asked] - corner, 2, 0))]
    return paths
