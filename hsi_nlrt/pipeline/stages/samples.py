"""The samples stage: all that training needs to know of the ground at and around the labels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from ...base.windows import Window
from ...features.extractors import Features, Views
from ...features.filters import WALK_LEGS
from ...learning.classifiers.kinds import is_blend
from ...learning.classifiers.samples import Probes, Samples
from ...learning.labelled import Labelled, within
from ...learning.nearby import paths_from
from ...learning.recruits import needs_recruits
from ...learning.spatial.smoothing import NEIGHBOURS, neighbours_of
from ...learning.training import Lesson
from ...learning.validation.folds import Folds, make_folds
from ..options import Recipe
from ..runtime.job import Job
from .features import FeatureReader
from .ground import sample_ground
from .scale import Prepared

_GROUND_POINTS = 2000


@dataclass(frozen=True, eq=False)
class _Request:
    """One training set."""

    labelled: Labelled
    folds: Folds | None
    smoothing: bool
    seed: int


def gather_lessons(
    job: Job,
    prepared: Prepared,
    reader: FeatureReader,
    sets: list[Labelled],
    recipe: Recipe,
    *,
    checked: bool,
) -> Iterator[Lesson]:
    """A lesson for each training set, from one pass over the windows that hold labels."""
    views, valid = reader.extractor.views, prepared.statistics.valid
    blends, smoothing = is_blend(recipe.classifier, views), recipe.smoothing and bool(views)
    places = valid.scattered(_GROUND_POINTS) if checked or blends or smoothing else None
    requests = [
        _Request(
            each,
            None
            if places is None
            else make_folds(each.positions(), each.classes, each.pieces, places, recipe.seed),
            smoothing,
            recipe.seed,
        )
        for each in sets
    ]
    pixels = np.unique(np.concatenate([each.pixels for each in sets]))
    features, probes = _read(job, reader, pixels, requests)
    ground = cache(partial(sample_ground, job, valid, reader))
    for request, found in zip(requests, probes, strict=True):
        own = features[np.searchsorted(pixels, request.labelled.pixels)]
        lesson, folds = plain_lesson(prepared, views, request.labelled, own, recipe), request.folds
        samples = replace(lesson.samples, folds=folds, probes=found)
        if blends and smoothing and folds and needs_recruits(samples.classes, folds.sites):
            samples = replace(samples, ground=ground())
        yield replace(lesson, samples=samples)


def plain_lesson(
    prepared: Prepared, views: Views, labelled: Labelled, features: np.ndarray, recipe: Recipe
) -> Lesson:
    """With no folds."""
    samples = Samples(
        features,
        labelled.classes,  # the only labels that a classifier ever gets
        len(labelled.values),
        labelled.positions(),
        views,
        recipe.seed,
        units=_physical_units(prepared) if recipe.features == "spectra" else None,
    )
    smoothing = recipe.smoothing and bool(views)
    return Lesson(samples, recipe.classifier, recipe.neighbors[0], labelled.shape, smoothing)


def features_at(job: Job, reader: FeatureReader, pixels: np.ndarray) -> np.ndarray:
    """Of rising flat indices."""
    return _read(job, reader, pixels, [])[0]


def _physical_units(prepared: Prepared) -> tuple[np.ndarray, np.ndarray]:
    scaling, scene = prepared.scaled.scaling, prepared.scene
    scale = 1.0 if scene.scale is None else scene.scale[scaling.bands]
    offset = 0.0 if scene.offset is None else scene.offset[scaling.bands]
    return scale / scaling.gain, scaling.shift * scale + offset


def _read(
    job: Job, reader: FeatureReader, pixels: np.ndarray, requests: list[_Request]
) -> tuple[np.ndarray, list[Probes | None]]:
    """The features of the rising `pixels`; and the probes of each request that has folds."""
    columns = reader.source.shape[1]
    # Backwards, so that the map starts with the window that the reader still holds.
    held = [(w, at) for w in reader.windows[::-1] if len(at := within(pixels, w, columns))]
    tasks = [(window, pixels[at]) for window, at in held]
    parts = list(
        job.workers.map(partial(_read_window, reader, requests), tasks, "Training features")
    )
    features = _in_order([at for _, at in held], [values for values, _ in parts])
    probes: list[Probes | None] = []
    for index, request in enumerate(requests):
        if request.folds is None:
            probes.append(None)
            continue
        indices, *arrays = zip(*(found[index] for _, found in parts), strict=True)
        probes.append(Probes(*(_in_order(indices, array) for array in arrays)))
    return features, probes


def _in_order(indices: Sequence[np.ndarray], parts: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate(parts)[np.argsort(np.concatenate(indices))]


def _read_window(
    reader: FeatureReader, requests: list[_Request], task: tuple[Window, np.ndarray]
) -> tuple[np.ndarray, list[tuple[np.ndarray, ...]]]:
    window, pixels = task
    features = reader.read(window)[0]
    probes = [_probes(features, window, request) for request in requests]
    return features.at(reader.locate(pixels, window)), probes


def _probes(features: Features, window: Window, request: _Request) -> tuple[np.ndarray, ...]:
    """Which checked labels lie in the window; and their probes' features, positions and paths."""
    labelled, folds = request.labelled, request.folds
    if folds is None:
        return ()
    inside = within(labelled.pixels[folds.checked], window, labelled.shape[1])
    places = (labelled.positions(folds.checked[inside]) - features.corner)[:, None]
    paths = np.empty((len(inside), 1, 0), np.float32)
    if request.smoothing and features.edges is not None:
        # Drawn for every checked label, so that they do not depend on the windows.
        rng = np.random.default_rng(request.seed)
        chances = rng.random((len(folds.checked), NEIGHBOURS, WALK_LEGS))[inside]
        targets = np.repeat(places[:, 0], NEIGHBOURS, axis=0)
        drawn = neighbours_of(features.edges, targets, chances.reshape(-1, WALK_LEGS))
        places = np.hstack([places, drawn.reshape(-1, NEIGHBOURS, 2)])
        count, positions = len(labelled.values), labelled.positions()
        paths = np.empty((*places.shape[:2], count), np.float32)
        for training, scored in folds.rounds():
            if (asked := scored[inside]).any():
                found = paths_from(features, positions[training], labelled.classes[training], count)
                paths[asked] = found[places[asked, :, 0], places[asked, :, 1]]
    values = features.at((places @ [features.valid.shape[1], 1]).ravel())
    return (
        inside,
        values.reshape(*places.shape[:2], values.shape[1]),
        places + features.corner,
        paths,
    )
