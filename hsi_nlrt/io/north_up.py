"""A swath's raster on a north-up grid, so that it opens in its place in a GIS."""

from dataclasses import replace
from math import ceil

import numpy as np

from ..base.arrays.lazy import Box, LazyArray
from ..base.arrays.windows import values_at, window_shape
from ..base.events import note
from ..core.crs import parse_crs
from ..core.grid import Grid, Transform
from ..core.placements import Swath
from ..core.scene import Scene


class _Resampled(LazyArray):
    """By nearest neighbour, so that classes stay classes."""

    def __init__(self, layer: Scene, grid: Grid) -> None:
        self.swath, self.grid, self.fill = layer._placement, grid, layer.nodata
        self.values = np.asarray(layer.cube)
        self.shape, self.dtype = (*grid.shape, self.values.shape[2]), self.values.dtype
        self.chunk_shape = (128, 128, self.shape[2])

    def read(self, box: Box) -> np.ndarray:
        if self.swath.lookup is not None:
            rows, columns = (plane[box[:2]] - 1.0 for plane in self.swath.lookup[1:])
        else:
            east, north = self.grid.to_map(*np.mgrid[box[:2]] + 0.5)
            rows, columns = self.swath.to_pixels(east.ravel(), north.ravel())
        found = values_at(self.values, rows.ravel(), columns.ravel(), self.fill)
        return found.reshape(*window_shape((box[0], box[1])), -1)[:, :, box[2]]


def north_up(layer: Scene) -> Scene:
    """A map of a swath, in longitude and latitude. Any other scene is returned as it is."""
    swath = layer._placement
    if not isinstance(swath, Swath):
        return layer
    if swath.lookup is not None:
        transform, shape = swath.lookup[0], (swath.lookup[1].shape[0], swath.lookup[1].shape[1])
    else:
        transform, shape = _grid_around(swath)
    note(f"{layer.name} is a swath, so its map is resampled to a north-up grid in degrees.")
    cube, crs = _Resampled(layer, Grid(shape, transform)), parse_crs(swath.crs, layer.name)
    return replace(layer, cube=cube, transform=transform, crs=crs, _placement=None)


def _grid_around(swath: Swath) -> tuple[Transform, tuple[int, int]]:
    """With pixels of about the swath's own size."""
    height, width = swath.latitude.shape
    lattice = np.meshgrid(np.linspace(0, height, 65), np.linspace(0, width, 65), indexing="ij")
    east, north = (part.reshape(65, 65) for part in swath.to_map(*(a.ravel() for a in lattice)))
    stretch = np.cos(np.radians(np.nanmedian(north)))
    steps = [
        np.nanmedian(np.hypot(np.diff(east, axis=axis) * stretch, np.diff(north, axis=axis)))
        * 64
        / size
        for axis, size in enumerate((height, width))
    ]
    down, across = float(min(steps)), float(min(steps) / stretch)
    west, top = float(np.nanmin(east)), float(np.nanmax(north))
    shape = ceil((top - np.nanmin(north)) / down), ceil((np.nanmax(east) - west) / across)
    return (across, 0, west, 0, -down, top), shape
