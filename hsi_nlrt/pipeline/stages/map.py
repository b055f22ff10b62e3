"""The map stage: a class and a confidence for every valid pixel, made by windows."""

from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Any

import numpy as np

from ...base.windows import Window, overlap, relative, whole_window
from ...features.extractors import Features
from ...io.areas import pixel_areas
from ...io.sets.members import Part
from ...learning.adaptation import Weights
from ...learning.predictor import Predictor, Shares
from ...scene import Scene
from ..raster import Plane, Planes, ScratchFile
from ..runtime.cache import Key
from ..runtime.job import Job
from .applied import Applied
from .features import FeatureReader
from .legend import Areas, Legend

# So many pixels of a tile give its unfamiliar share.
_SAMPLED_IN_TILE = 2000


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


def make_map(
    job: Job,
    scene: Scene,
    parts: list[Part],
    applied: Applied,
    legend: Legend,
    key: Key,
    *,
    confident: bool,
) -> tuple[Planes, MapFigures]:
    shape, reader, count = scene.cube.shape[:2], applied.reader, len(legend.names)
    scratch = ScratchFile() if 3 * prod(shape) > job.usable / 50 else None
    planes = Planes(Plane(shape, legend.index_type, scratch), Plane(shape, np.float16, scratch))
    before, flagged = np.zeros(count + 1, np.int64), np.zeros(len(Shares()))
    metres, places = pixel_areas(scene), [whole_window(scene.cube), *(p.place for p in parts)]
    areas = [Areas.none(count, located=metres is not None)] * len(places)
    tiles, unfamiliar = places[1:], np.zeros(len(parts))
    task = partial(_map_window, reader, applied.predictor, confident, tiles)
    key = Key("map", key, confident, parts)
    results = job.resumable("map", key, task, reader.windows, "Mapping")
    for window, (found, sureness, flags, by_part) in zip(reader.windows, results, strict=True):
        before += np.bincount(found.ravel(), minlength=len(before))
        flagged += flags
        unfamiliar += by_part
        if legend.least is not None:
            is_unsure = sureness.astype(float) < legend.least
            found = np.where(is_unsure, count, found.astype(legend.index_type))
        sizes = metres.read(window) if metres else None
        for index, place in enumerate(places):
            if shared := overlap(place, window):
                at = relative(shared, window)
                areas[index] += Areas.of(found[at], count, None if sizes is None else sizes[at])
        planes.classes.write(window, found)
        planes.confidence.write(window, sureness)
    shares = Shares(*(flagged / before[1:].sum()).tolist())
    figures = map(PartFigures, areas[1:], unfamiliar.tolist())
    of_parts = {part.name: each for part, each in zip(parts, figures, strict=True)}
    counts = before[1 : count + (legend.least is None)].tolist()
    return planes, MapFigures(counts, shares, applied.light, areas[0], of_parts)


def map_features(
    features: Features, predictor: Predictor, inner: Window, **settings: Any
) -> tuple[np.ndarray, np.ndarray, list[float]]:
    """Class indices from 1, or 0 if invalid; confidence; and the pixels in each of `Shares`."""
    valid = features.valid[inner]
    indices, confidence = np.zeros(valid.shape, np.uint8), np.full(valid.shape, np.nan, np.float16)
    if not (count := int(np.count_nonzero(valid))):
        return indices, confidence, list(Shares())
    prediction = predictor.predict(features, features.indices(inner), **settings)
    indices[valid] = prediction.classes + 1
    if prediction.confidence is not None:
        confidence[valid] = prediction.confidence
    return indices, confidence, [count * share for share in prediction.shares]


def _map_window(
    reader: FeatureReader,
    predictor: Predictor,
    confident: bool,
    tiles: list[Window],
    window: Window,
) -> tuple[np.ndarray, np.ndarray, list[float], list[float]]:
    """As `map_features`, and then the unfamiliar pixels of each tile."""
    features, inner = reader.read(window)
    found, sureness, flags = map_features(features, predictor, inner, confident=confident)
    if len(tiles) == 1:
        return found, sureness, flags, flags[:1]
    indices, unfamiliar = np.zeros(found.shape, int), [0.0] * len(tiles)
    indices[found > 0] = features.indices(inner)
    for index, tile in enumerate(tiles):
        if shared := overlap(tile, window):
            part = relative(shared, window)
            at = indices[part][found[part] > 0]
            some = at[:: 1 + len(at) // _SAMPLED_IN_TILE]
            unfamiliar[index] = len(at) * predictor.unfamiliar_share(features, some)
    return found, sureness, flags, unfamiliar
