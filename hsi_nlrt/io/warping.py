"""A raster on the grid of another, a window at a time."""

from dataclasses import replace

import numpy as np

from ..base.lazy import Box, LazyArray
from ..base.windows import Window, grow, overlap, whole_window, window_shape
from ..scene import Scene
from .georeference import gdal_session, shifted
from .sets.footprints import is_on_earth
from .sets.mosaic_grid import reach


def warped(raster: Scene, grid: Scene, window: Window, method: str = "nearest") -> np.ndarray:
    """(rows, columns, bands) of a window of the grid. Beyond the raster lies its nodata."""
    from rasterio import Affine
    from rasterio.warp import Resampling, reproject

    dtype = np.float32 if raster.cube.dtype.kind == "f" else raster.cube.dtype
    found = np.full((raster.cube.shape[2], *window_shape(window)), raster.nodata, dtype)
    if not (is_on_earth(grid) and is_on_earth(raster)):  # GDAL wants a system: any, for both
        raster, grid = (replace(each, crs="EPSG:3857") for each in (raster, grid))
    if (part := overlap(reach(grid, window, raster), whole_window(raster.cube))) is not None:
        part = grow(part, 2, raster.cube.shape)
        assert raster.transform is not None and grid.transform is not None
        values = np.ascontiguousarray(np.moveaxis(np.asarray(raster.cube[part]), 2, 0), dtype)
        with gdal_session():
            reproject(
                values,
                found,
                src_transform=Affine(*shifted(raster.transform, part[0].start, part[1].start)),
                src_crs=raster.crs,
                src_nodata=raster.nodata,
                dst_transform=Affine(*shifted(grid.transform, window[0].start, window[1].start)),
                dst_crs=grid.crs,
                dst_nodata=raster.nodata,
                resampling=Resampling[method],
            )
    return np.moveaxis(found, 0, 2)


class Warped(LazyArray):
    """A raster of floats, with NaN for nodata: averaged where it is finer, else interpolated."""

    _MOST_READ = 2**23

    def __init__(self, raster: Scene, grid: Scene) -> None:
        self.raster, self.grid = raster, grid
        self.shape, self.dtype = (*grid.cube.shape[:2], raster.cube.shape[2]), np.dtype("f4")
        if not (is_on_earth(grid) and is_on_earth(raster)):
            raster, grid = (replace(each, crs=None) for each in (raster, grid))
        covered = window_shape(reach(grid, whole_window(grid.cube), raster))
        self.finer = float(np.prod(np.divide(covered, self.shape[:2])))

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
