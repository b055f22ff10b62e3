"""Objects that are shapes with fields. A large file is read a part at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays.windows import Window, window_shape
from ...base.errors import DataError, OptionError
from ...base.text import reading_names
from ...core.grid import Grid
from ..labels.burning import pixels_of
from ..labels.drawn import Drawn, in_pixels
from ..labels.formats import vectors
from ..labels.scene_column import scene_names
from ..options import ReadOptions
from .spool import BATCH, Spool

_READ_IN_PARTS = (".shp", ".gpkg", ".fgb")
# A larger polygon is taken to hold the centre of some pixel.
_SMALL_PIXELS = 16


class Polygons:
    """`types` are those of its fields. `scenes` has the rows of each text in a `scene` column."""

    def __init__(self, read: Callable[[], Iterator[Drawn]], types: dict[str, np.dtype]) -> None:
        self.read, self.types, self.shapes = read, types, Spool()
        self.scenes: dict[str, list[int]] = {}
        for drawn in read():
            for index, text in enumerate(scene_names(drawn) or (), len(self.shapes.bounds)):
                self.scenes.setdefault(text, []).append(index)
            self.shapes.append(drawn.shapes)
            self.about = replace(drawn, shapes=np.empty(0, object), fields={})
        if not np.isfinite(self.shapes.bounds).any():
            raise DataError(f"`objects`: {self.about.source} has no feature with coordinates.")

    @classmethod
    def of(cls, drawn: Drawn) -> "Polygons":
        types = {name: _type_of(values) for name, values in drawn.fields.items()}
        return cls(lambda: iter([drawn]), types)

    def on(self, grid: Grid, indices: np.ndarray) -> "PlacedPolygons":
        placed, indices = Spool(), indices[np.isfinite(self.shapes.bounds[indices, 0])]
        for _, shapes in self.shapes.batches(indices):
            shapes = in_pixels(replace(self.about, shapes=shapes), grid)
            placed.append(_with_stand_ins(shapes, grid.shape))
        return PlacedPolygons(placed, indices)


class PlacedPolygons:
    """Shapes in (column, row), and their `indices` in their file."""

    def __init__(self, shapes: Spool, indices: np.ndarray) -> None:
        self.shapes, self.indices = shapes, indices

    def cover(self, window: Window) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Flat pixels of the window, and the object on each. Objects may share pixels."""
        import shapely

        (rows, columns), bounds = window, self.shapes.bounds
        corner, shape = np.array([columns.start, rows.start]), window_shape(window)
        meets = (bounds[:, :2] < corner + shape[::-1]) & (bounds[:, 2:] >= corner)
        for some, shapes in self.shapes.batches(np.flatnonzero(meets.all(axis=1))):
            pixels, which = pixels_of(shapely.transform(shapes, lambda p: p - corner), shape)
            first = np.sort(np.unique(pixels * len(some) + which, return_index=True)[1])
            yield pixels[first], self.indices[some[which[first]]]


def is_read_in_parts(source: Any) -> bool:
    return isinstance(source, str | PathLike) and Path(source).suffix.lower() in _READ_IN_PARTS


def open_in_parts(path: Path) -> Polygons:
    import pyogrio

    try:
        first = next(_parts(path, {}))
    except OptionError as error:
        raise DataError(f"`objects`: {path} needs just one layer. Save that alone.") from error
    with vectors.reading_vectors(path):
        about = pyogrio.read_info(path, vectors.layers_of(path, path)[0])
        ids = pyogrio.raw.read(
            path, about["layer_name"], columns=[], read_geometry=False, return_fids=True
        )[1]
    kinds = (object if "list" in str(kind) else kind for kind in about["dtypes"])
    types, key = dict(zip(first.fields, map(np.dtype, kinds), strict=False)), about["fid_column"]
    # A GeoPackage's key is no field to GDAL, but users join their tables by it.
    is_own = key and (key != "fid" or not np.array_equal(ids, np.arange(1, len(ids) + 1)))
    more = {key: ids} if is_own else {}
    return Polygons(partial(_parts, path, more), dict.fromkeys(more, ids.dtype) | types)


def _parts(path: Path, more: dict[str, np.ndarray]) -> Iterator[Drawn]:
    for start in count(0, BATCH):
        with reading_names(None):
            drawn = vectors.read_binary(path, ReadOptions(), rows := slice(start, start + BATCH))
        if len(drawn.shapes) or not start:
            yield replace(
                drawn, fields={k: v[rows].tolist() for k, v in more.items()} | drawn.fields
            )
        if len(drawn.shapes) < BATCH:
            return


def _type_of(values: list[Any]) -> np.dtype:
    import pandas as pd

    kinds = {"integer": "i8", "floating": "f8", "mixed-integer-float": "f8", "boolean": "?"}
    kinds |= {"date": "M8[D]", "datetime": "M8[ms]"}
    return np.dtype(kinds.get(pd.api.types.infer_dtype(values), "O"))


def _with_stand_ins(shapes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A polygon that holds no pixel's centre stands on the pixel under its middle."""
    import shapely

    is_small = (shapely.area(shapes) < _SMALL_PIXELS) & (shapely.get_dimensions(shapes) == 2)
    if len(small := np.flatnonzero(is_small)):
        empty = np.delete(small, pixels_of(shapes[small], shape)[1])
        shapes[empty] = shapely.point_on_surface(shapes[empty])
    return shapes
