"""Folds over the ground. A place that several scenes show is held out from them all at once."""

import numpy as np

from ...core.grid import Grid
from ...core.mask import Mask
from ...core.samples import SampleTable
from ...learning.validation.folds import Folds, distance_to_labels, make_folds
from .labels import LEAST_SHARE

_MAP_POINTS = 2000
# So much of a typical class keeps its label from one date to the next.
_SAME_LABELS = 0.8


def ground_folds(samples: SampleTable, masks: list[Mask]) -> Folds:
    """Of the rows that train. `masks` are the valid pixels of the table's scenes."""
    grids, parts = samples.grids.values(), []
    step = 4 * max(max(grid.shape) for grid in grids)
    common = next((grid for grid in grids if grid.is_on_earth), None)
    tables = [samples.of_scene(name) for name in samples.grids]
    for own, valid, place in zip(tables, masks, _places(tables), strict=True):
        of_map = valid.scattered(max(_MAP_POINTS // len(masks), LEAST_SHARE))
        points = np.vstack([own.positions(), of_map])
        if own.grid is not common and len(masks) > 1:
            moved = _moved(points, own.grid, common)
            points = points - [step * (1 + place), 0] if moved is None else moved
        parts.append(np.split(points, [len(own)]))
    positions, points = map(np.concatenate, zip(*parts, strict=True))
    distance = distance_to_labels(samples, positions, points)
    return make_folds(samples.training, positions[samples.weights > 0], distance)


def _places(tables: list[SampleTable]) -> list[int]:
    """For scenes with no georeference, a number that those of the same ground share.

    Dates of one area have the same labels. Scans in a fixed holder have labels at the same pixels
    too, but of other classes.
    """
    places, groups = list(range(len(tables))), dict[bytes, list[int]]()
    for index, table in enumerate(tables):
        groups.setdefault(table.pixels.tobytes(), []).append(index)
    for first, *others in groups.values():
        classes, counts = tables[first].classes, tables[first].counts()
        kept = (np.bincount(classes, tables[i].classes == classes, len(counts)) for i in others)
        if all(np.mean(each[counts > 0] / counts[counts > 0]) >= _SAME_LABELS for each in kept):
            for index in others:
                places[index] = first
    return places


def _moved(points: np.ndarray, grid: Grid, common: Grid | None) -> np.ndarray | None:
    if common is None or not common.transform or not grid.is_on_earth:
        return None
    on_map = grid.to_map(*(points.T + 0.5))
    moved = np.column_stack(common.to_pixels(*on_map, grid.system, grid.name)) - 0.5
    return np.round(moved).astype(int) if np.isfinite(moved).all() else None
