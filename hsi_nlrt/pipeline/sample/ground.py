"""Where the samples of several scenes lie on the ground."""

import numpy as np

from ...core.grid import Grid
from ...core.mask import Mask
from ...core.samples import SampleTable
from .labels import LEAST_SHARE

MAP_POINTS = 2000


def on_common_ground(samples: SampleTable, masks: list[Mask]) -> tuple[np.ndarray, np.ndarray]:
    """Their positions, and those of points from all over the maps, in the pixels of one grid.

    Scenes of the same ground coincide there, so that a place is held out from them all at once.
    Without a georeference, that is told by their having labels at the very same pixels.
    """
    grids = samples.grids.values()
    step = 4 * max(max(grid.shape) for grid in grids)
    common = next((grid for grid in grids if grid.is_on_earth), None)
    places, parts = dict[bytes, int](), []
    for (name, grid), valid in zip(samples.grids.items(), masks, strict=True):
        own = samples.of_scene(name)
        of_map = valid.scattered(max(MAP_POINTS // len(masks), LEAST_SHARE))
        points = np.vstack([own.positions(), of_map])
        if grid is not common and len(masks) > 1:
            if (moved := _moved(points, grid, common)) is None:
                place = places.setdefault(own.pixels.tobytes(), len(places))
                moved = points - [step * (1 + place), 0]
            points = moved
        parts.append(np.split(points, [len(own)]))
    positions, map_points = map(np.concatenate, zip(*parts, strict=True))
    return positions, map_points


def _moved(points: np.ndarray, grid: Grid, common: Grid | None) -> np.ndarray | None:
    if common is None or not common.transform or not grid.is_on_earth:
        return None
    on_map = grid.to_map(*(points.T + 0.5))
    moved = np.column_stack(common.to_pixels(*on_map, grid.system, grid.name)) - 0.5
    return np.round(moved).astype(int) if np.isfinite(moved).all() else None
