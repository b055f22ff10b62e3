"""The maps of located scenes on one grid. Where they overlap, the surer wins."""

from typing import Any

import numpy as np

from ...base.arrays.lazy import reshape
from ...base.arrays.windows import enclosing, grow, overlap, window_shape
from ...base.events import note, track
from ...core.crs import crs_name
from ...core.grid import Grid
from ...core.scene import Scene
from ...core.target import Target
from ...io.north_up import north_up
from ...io.sets.mosaic_grid import mosaic_grid, occupied_windows
from ...io.warping import warped
from ..raster import Plane, Planes, ScratchFile
from .areas import Areas

_MARGIN = 2  # pixels; a border in another system is followed only roughly


def join_maps(
    maps: list[tuple[Grid, Planes]], target: Target, name: str
) -> tuple[Grid, Planes, Areas]:
    """The mosaic's grid and planes, and its classes' areas."""
    layers = [
        [_layer(grid, plane, np.nan if index else 0) for index, plane in enumerate(planes.present)]
        for grid, planes in maps
    ]
    scenes, like = [each[0]._grid for each in layers], maps[0][1]
    grid, count = mosaic_grid(scenes, name), len(target)
    metres, scratch, windows = grid.pixel_areas(), ScratchFile(), occupied_windows(scenes, grid)
    areas, pieces, overlapping = Areas.none(count, located=metres is not None), [], 0
    reaches = [grow(scene.window_in(grid), _MARGIN, grid.shape) for scene in scenes]
    for cell, indices in track(windows, "Joining maps", len(windows)):
        window = overlap(cell, enclosing(reaches[index] for index in indices)) or cell
        shape = window_shape(window)
        images = [
            np.full((*shape, *plane.shape[2:]), np.nan if index else 0, plane.dtype)
            for index, plane in enumerate(like.present)
        ]
        (classes, confidence, *_), covered = images, np.zeros(shape, int)
        for index in indices:
            own = [warped(layer, grid, window) for layer in layers[index]]
            found, sureness = own[0][:, :, 0], own[1][:, :, 0]
            wins = (found > 0) & ~(confidence >= sureness)
            for image, values in zip(images, own, strict=True):
                image[wins] = values.reshape(image.shape)[wins]
            covered += found > 0
        overlapping += int((covered > 1).sum())
        if classes.any():
            areas += Areas.of(classes, count, metres.read(window) if metres else None)
            pieces.append((window, Planes(*(Plane.of(image, scratch) for image in images))))
    if overlapping:
        note(
            f"Scenes overlap in {overlapping} pixels. There the mosaic has the class with the "
            "higher confidence."
        )
    if moved := sum(not _is_aligned(scene, grid) for scene in scenes):
        note(
            f"The mosaic is in {crs_name(grid.crs)}. {moved} of its {len(scenes)} maps are on "
            "other grids, and are resampled by nearest neighbour."
        )
    return grid, Planes.pasted(grid.shape, like, pieces), areas


def _layer(grid: Grid, plane: Any, nodata: float) -> Scene:
    return north_up(Scene._on(grid, reshape(plane, (*plane.shape, 1)[:3]), nodata=nodata))


def _is_aligned(grid: Grid, mosaic: Grid) -> bool:
    own, common = (np.take(each.transform or (), [0, 1, 3, 4]) for each in (grid, mosaic))
    covered = window_shape(grid.window_in(mosaic))
    return grid.crs == mosaic.crs and np.allclose(own, common, atol=0) and covered == grid.shape
