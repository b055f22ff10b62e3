"""A raster that is stacked on a cube, such as heights: opened, and brought onto the cube's grid."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays.lazy import Box, LazyArray, Reordered
from ..base.errors import DataError, FileError
from ..base.events import note, silenced
from ..core.grid import Grid
from ..core.nodata import is_fill, is_nodata
from ..core.scene import Scene
from .containers.container import Container
from .containers.variables import read_cube, read_plane
from .cubes.formats import open_file
from .objects.kinds import open_object
from .products.kinds import open_delivered, read_product
from .warping import Warped


def open_layer(source: Any, shape: tuple[int, ...]) -> Scene:
    """In physical units, with NaN for nodata. `shape` helps to find it among a file's variables."""
    with silenced():
        found = source if isinstance(source, Scene) else _content(source)
        if isinstance(found, Container):
            found = read_product(found, None) or _variable(found, shape)
    return replace(found, cube=_Physical(found), nodata=np.nan, labels=None)


def _content(source: Any) -> Scene | Container:
    if not isinstance(source, str | PathLike):
        return open_object(source) or Scene(np.ma.atleast_3d(source), name="the stacked array")
    if not (path := Path(source).expanduser()).exists():
        raise FileError(f"`stack`: {source}: no such file.")
    return open_delivered(path) or open_file(path)


def _variable(content: Container, shape: tuple[int, ...]) -> Scene:
    rasters = [each for each in content.variables if len(each.extent) > 1]
    if len(rasters) > 1 and not any(len(each.extent) > 2 for each in rasters):
        rasters = [each for each in rasters if sorted(each.extent) == sorted(shape)] or rasters
    if len(rasters) != 1:
        names = ", ".join(each.name for each in rasters) or "none"
        raise FileError(
            f"`stack` needs a file with one raster, and those of {content.path} are: {names}. "
            "Save the one that you want in a file of its own."
        )
    if len(rasters[0].extent) > 2:
        return read_cube(content, rasters[0].name, None)
    return read_plane(content, rasters[0].name, shape)


def on_grid(rasters: list[Scene], grid: Grid) -> Scene:
    """One raster of them all. Where they overlap, the first counts."""
    cubes = []
    for raster in (in_order_of(rasters[0], each) for each in rasters):
        both = f"{raster.name} is {raster._grid}; {grid.name} is {grid}."
        if raster._grid.is_same_as(grid):
            cubes.append(raster.cube)
        elif raster.transform is None or grid.transform is None:
            raise DataError(
                f"`stack` is not on the cube's grid. {both} Give both a georeference, or the "
                "same shape."
            )
        else:
            note(f"{raster.name} is resampled to the grid of {grid.name}.")
            cubes.append(Warped(raster, grid))
    return replace(rasters[0], cube=_FirstKnown(cubes))


def in_order_of(first: Scene, raster: Scene) -> Scene:
    """The raster, with its bands in the order of the `first` one's."""
    if raster is first:
        return raster
    if raster.cube.shape[2] != first.cube.shape[2]:
        raise DataError(f"`stack`: {raster.name} and {first.name} differ in their number of bands.")
    order = first._bands.order_in(raster._bands)
    cube = Reordered(raster.cube, order)
    return replace(raster, cube=cube, wavelengths=first.wavelengths, _band_names=first._band_names)


class _Physical(LazyArray):
    def __init__(self, raster: Scene) -> None:
        self.cube, self.nodata = raster.cube, raster.nodata
        self.scale = 1 if raster.scale is None else raster.scale
        self.offset = 0 if raster.offset is None else raster.offset
        self.shape, self.dtype = tuple(raster.cube.shape), np.dtype(np.float32)

    def read(self, box: Box) -> np.ndarray:
        stored = np.asarray(self.cube[box[0], box[1]])
        missing = is_nodata(stored, self.nodata) | is_fill(stored, self.nodata)[:, :, None]
        values = np.where(missing, np.nan, stored) * self.scale + self.offset
        return np.asarray(values[:, :, box[2]], np.float32)


class _FirstKnown(LazyArray):
    def __init__(self, cubes: list[Any]) -> None:
        self.cubes, self.shape, self.dtype = cubes, cubes[0].shape, cubes[0].dtype

    def read(self, box: Box) -> np.ndarray:
        values = self.cubes[0][box]
        for cube in self.cubes[1:]:
            values = np.where(np.isnan(values), cube[box], values)
        return np.asarray(values)
