"""Ground that several maps show, such as dates or the edges of flight lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.events import silenced, track
from ...core.crs import LONGITUDE_LATITUDE
from ...core.grid import Grid
from ...core.pieces import graph_components
from ...core.scene import Scene
from ...io.north_up import north_up
from ...io.sets.mosaic_grid import mosaic_grid, occupied_windows
from ...io.warping import warped


@dataclass(frozen=True)
class Overlap:
    """In hectares: the `ground` in two maps or more, and each class's `excess` in their sum.

    Without the excess, the maps of a place have equal shares of its area.
    """

    ground: float
    excess: np.ndarray


def find_overlap(maps: Sequence[Scene], values: np.ndarray) -> Overlap:
    """`values` are the classes, in rising order. Each map has a nodata that is none of them."""
    ground, excess = 0.0, np.zeros(len(values))
    on_earth = [each for each in maps if each._grid.is_on_earth]
    for group in _neighbours([each._grid for each in on_earth]):
        with silenced():
            layers = [north_up(on_earth[index]) for index in group]
        if len(layers := [each for each in layers if each.transform is not None]) < 2:
            continue
        grids = [each._grid for each in layers]
        common = mosaic_grid(grids, "the maps")
        if (metres := common.pixel_areas()) is None:
            continue
        shared = [each for each in occupied_windows(grids, common) if len(each[1]) > 1]
        for window, indices in track(shared, "Finding overlaps", len(shared)):
            found = [warped(layers[index], common, window)[:, :, 0] for index in indices]
            mapped = [np.isin(each, values) for each in found]
            cover, hectares = np.sum(mapped, axis=0), metres.read(window) / 1e4
            ground += float(hectares[cover > 1].sum())
            extra = hectares * (1 - 1 / cover.clip(1))
            for each, own in zip(found, mapped, strict=True):
                excess += np.bincount(np.searchsorted(values, each[own]), extra[own], len(values))
    return Overlap(ground, excess)


def _neighbours(grids: list[Grid]) -> list[np.ndarray]:
    """Groups of those whose bounds meet, by their indices."""
    import shapely

    if len(grids) < 2:
        return []
    crs = None if len({grid.system for grid in grids}) == 1 else LONGITUDE_LATITUDE
    boxes = shapely.box(*np.transpose([grid.bounds(crs) for grid in grids]))
    starts, ends = shapely.STRtree(boxes).query(boxes)
    group = graph_components(starts, ends, len(grids))
    return [np.flatnonzero(group == each) for each in np.flatnonzero(np.bincount(group) > 1)]
