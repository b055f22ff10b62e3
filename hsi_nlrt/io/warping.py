"""A raster on the grid of another, a window at a time."""

from dataclasses import replace

import numpy as np

from ..base.arrays.lazy import Box, LazyArray
from ..base.arrays.windows import Window, grow, overlap, window_shape
from ..base.gdal import gdal_session
from ..core.grid import Grid
from ..core.scene import Scene


def warped(raster: Scene, grid: Grid, window: Window, method: str = "nearest") -> np.ndarray:
    """(rows, columns, bands) of a window of the grid. Beyond the raster lies its nodata."""
    from rasterio.warp import Resampling, reproject

    dtype = np.float32 if raster.cube.dtype.kind == "f" else raster.cube.dtype
    found = np.full((raster.cube.shape[2], *window_shape(window)), raster.nodata, dtype)
    own, grid = _in_known_systems(raster._grid, grid)
    if (part := overlap(grid.window_in(own, window), own.window)) is not None:
        part = grow(part, 2, own.shape)
        values = np.ascontiguousarray(np.moveaxis(np.asarray(raster.cube[part]), 2, 0), dtype)
        with gdal_session():
            reproject(
                values,
                found,
                src_transform=own.cropped(part).profile()["transform"],
                src_crs=own.crs,
                src_nodata=raster.nodata,
                dst_transform=grid.cropped(window).profile()["transform"],
                dst_crs=grid.crs,
                dst_nodata=raster.nodata,
                resampling=Resampling[method],
            )
    return np.moveaxis(found, 0, 2)


class Warped(LazyArray):
    """A raster of floats, with NaN for nodata: averaged where it is finer, else interpolated."""

    _MOST_READ = 2**23

    def __init__(self, raster: Scene, grid: Grid) -> None:
        self.raster, self.grid = raster, grid
        self.shape, self.dtype = (*grid.shape, raster.cube.shape[2]), np.dtype("f4")
        own, grid = _in_known_systems(raster._grid, grid)
        self.finer = float(np.prod(np.divide(window_shape(grid.window_in(own)), grid.shape)))

    def read(self, box: Box) -> np.ndarray:
        rows, columns = box[:2]
        values = (columns.stop - columns.start) * self.shape[2] * max(1, self.finer)
        step, method = (
            max(1, int(self._MOST_READ / values)),
            "average" if self.finer > 1 else "bilinear",
        )
        strips = (
            slice(top, min(top + step, rows.stop)) for top in range(rows.start, rows.stop, step)
        )
        parts = [warped(self.raster, self.grid, (strip, columns), method) for strip in strips]
        return np.concatenate(parts)[:, :, box[2]]


def _in_known_systems(one: Grid, other: Grid) -> tuple[Grid, Grid]:
    """GDAL wants a system. Unless both are on the Earth, any will do."""
    if one.is_on_earth and other.is_on_earth:
        return one, other
    return replace(one, crs="EPSG:3857"), replace(other, crs="EPSG:3857")
