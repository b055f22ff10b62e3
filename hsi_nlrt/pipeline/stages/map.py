"""The map stage: a class and a confidence for every valid pixel, made by windows."""

from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from ...base.lazy import Blank
from ...base.windows import Window, overlap, read_windows, relative, window_shape
from ...core.grid import Grid
from ...core.scene import Scene
from ...features.extractors import Features
from ...io.sets.members import Part
from ...learning.adaptation import Weights
from ...learning.predictor import Predictor, Shares
from ..raster import Plane, Planes, ScratchFile
from ..runtime.cache import Key
from ..runtime.job import Job
from .applied import Applied
from .features import FeatureReader
from .legend import Areas, Legend

# So many pixels of a tile give its unfamiliar share.
_SAMPLED_IN_TILE = 2000
_BYTES_A_PIXEL = 16  # to count areas


@dataclass(frozen=True)
class PartFigures:
    areas: Areas
    unfamiliar_pixels: float


@dataclass(frozen=True)
class MapFigures:
    """`counts` are each class's pixels before any is left unclassified. `parts` are by name."""

    counts: list[int]
    shares: Shares
    light: Weights
    whole: Areas
    parts: dict[str, PartFigures]

    def with_areas(self, areas: list[Areas]) -> "MapFigures":
        """As `class_areas` gives them."""
        pairs = zip(self.parts.items(), areas[1:], strict=True)
        parts = {name: replace(each, areas=own) for (name, each), own in pairs}
        return replace(self, whole=areas[0], parts=parts)


def make_map(
    job: Job,
    scene: Scene,
    parts: list[Part],
    applied: Applied,
    legend: Legend,
    key: Key,
    *,
    confident: bool,
    probable: bool,
) -> tuple[Planes, MapFigures]:
    """`probable` asks for the probabilities of all the classes."""
    shape, reader = scene.cube.shape[:2], applied.reader
    count = len(legend.names) - (legend.least is not None)
    bands = count * probable
    scratch = ScratchFile() if (3 + 4 * bands) * prod(shape) > job.usable / 50 else None
    planes = Planes(
        Plane(shape, legend.index_type, scratch),
        Plane(shape, np.float16, scratch),
        Plane((*shape, count), np.float32, scratch) if probable else None,
    )
    before, flagged = np.zeros(count + 1, np.int64), np.zeros(len(Shares()))
    tiles, unfamiliar = [part.place for part in parts], np.zeros(len(parts))
    task = partial(_map_window, reader, applied.predictor, confident, bands, tiles)
    key = Key("map", key, confident, probable, parts)
    results = job.resumable("map", key, task, reader.windows, "Mapping")
    for window, ((found, *others), flags, by_part) in zip(reader.windows, results, strict=True):
        before += np.bincount(found.ravel(), minlength=len(before))
        flagged += flags
        unfamiliar += by_part
        images = legend.unless_unsure(found, others[0]), *others
        for plane, image in zip(planes.present, images, strict=False):
            plane.write(window, image)
    shares = Shares(*(flagged / before[1:].sum()).tolist())
    areas = class_areas(scene._grid, parts, planes.classes, legend)
    figures = map(PartFigures, areas[1:], unfamiliar.tolist())
    of_parts = {part.name: each for part, each in zip(parts, figures, strict=True)}
    return planes, MapFigures(before[1:].tolist(), shares, applied.light, areas[0], of_parts)


def class_areas(grid: Grid, parts: list[Part], classes: Plane, legend: Legend) -> list[Areas]:
    """Of the whole map, and then of each of its `parts`."""
    metres, count = grid.pixel_areas(), len(legend.names)
    places = [grid.window, *(part.place for part in parts)]
    areas = [Areas.none(count, located=metres is not None)] * len(places)
    for window in read_windows(Blank((*classes.shape, _BYTES_A_PIXEL), np.uint8)):
        found, sizes = classes[window], metres.read(window) if metres else None
        for index, place in enumerate(places):
            if shared := overlap(place, window):
                at = relative(shared, window)
                areas[index] += Areas.of(found[at], count, None if sizes is None else sizes[at])
    return areas


def map_features(
    features: Features,
    predictor: Predictor,
    inner: Window,
    probabilities: np.ndarray | None = None,
    **settings: Any,
) -> tuple[np.ndarray, np.ndarray, list[float]]:
    """Class indices from 1, or 0 if invalid; confidence; and the pixels in each of `Shares`.

    An image of `probabilities` is filled in at the valid pixels.
    """
    valid = features.valid[inner]
    indices, confidence = np.zeros(valid.shape, np.uint8), np.full(valid.shape, np.nan, np.float16)
    if not (count := int(np.count_nonzero(valid))):
        return indices, confidence, list(Shares())
    prediction = predictor.predict(features, features.indices(inner), **settings)
    indices[valid] = prediction.classes + 1
    if prediction.confidence is not None:
        confidence[valid] = prediction.confidence
    if probabilities is not None:
        probabilities[valid] = prediction.probabilities()
    return indices, confidence, [count * share for share in prediction.shares]


def _map_window(
    reader: FeatureReader,
    predictor: Predictor,
    confident: bool,
    bands: int,
    tiles: list[Window],
    window: Window,
) -> tuple[list[np.ndarray], list[float], list[float]]:
    """The images of the planes; the pixels in each of `Shares`; and each tile's unfamiliar ones."""
    features, inner = reader.read(window)
    every = np.full((*window_shape(window), bands), np.nan, np.float32)
    found, sureness, flags = map_features(
        features, predictor, inner, every if bands else None, confident=confident
    )
    if len(tiles) == 1:
        return [found, sureness, every], flags, flags[:1]
    indices, unfamiliar = np.zeros(found.shape, int), [0.0] * len(tiles)
    indices[found > 0] = features.indices(inner)
    for index, tile in enumerate(tiles):
        if shared := overlap(tile, window):
            part = relative(shared, window)
            at = indices[part][found[part] > 0]
            some = at[:: 1 + len(at) // _SAMPLED_IN_TILE]
            unfamiliar[index] = len(at) * predictor.unfamiliar_share(features, some)
    return [found, sureness, every], flags, unfamiliar
