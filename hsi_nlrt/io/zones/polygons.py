"""Objects that are shapes with fields. Only their bounds stay in memory."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...base.arrays.windows import Window, window_shape
from ...base.errors import DataError
from ...core.grid import Grid
from ..features.fields import Column, Features, Types, united
from ..labels.burning import pixels_of
from ..labels.drawn import Drawn, in_pixels
from ..labels.scene_column import scene_names
from .spool import FeatureSpool, Spool

_USUAL_KEY = Column("fid", "key")
# A larger polygon is taken to hold the centre of some pixel.
_SMALL_PIXELS = 16


class Polygons:
    """`about` has their source and their system. `scenes` has the rows of each text in a `scene`
    column. They are not `is_whole` if their reader leaves out heights or fields.
    """

    def __init__(self, parts: Iterable[Features], about: Drawn, *, is_whole: bool = True) -> None:
        self.about, self.is_whole = replace(about, shapes=np.empty(0, object), fields={}), is_whole
        self.shapes, self.scenes = FeatureSpool(), dict[str, list[int]]()
        self.types: Types = {}
        keys_count_rows = True
        for part in parts:
            first, fields = len(self.shapes.bounds), {k.name: v for k, v in part.columns.items()}
            for index, text in enumerate(scene_names(replace(about, fields=fields)) or (), first):
                self.scenes.setdefault(text, []).append(index)
            self.shapes.add(part)
            self.types = united(self.types, part.types)
            rows = range(first + 1, len(self.shapes.bounds) + 1)
            keys_count_rows &= part.values(_USUAL_KEY) == list(rows)
        if keys_count_rows:  # users join their tables by any other key
            self.types.pop(_USUAL_KEY, None)
        if not np.isfinite(self.shapes.bounds).any():
            raise DataError(f"`objects`: {about.source} has no feature with coordinates.")

    def on(self, grid: Grid, indices: np.ndarray) -> "PlacedPolygons":
        import shapely

        placed, indices = Spool(), indices[np.isfinite(self.shapes.bounds[indices, 0])]
        for _, shapes in self.shapes.batches(indices):
            shapes = in_pixels(replace(self.about, shapes=shapely.force_2d(shapes)), grid)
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


def _with_stand_ins(shapes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A polygon that holds no pixel's centre stands on the pixel under its middle."""
    import shapely

    is_small = (shapely.area(shapes) < _SMALL_PIXELS) & (shapely.get_dimensions(shapes) == 2)
    if len(small := np.flatnonzero(is_small)):
        empty = np.delete(small, pixels_of(shapes[small], shape)[1])
        shapes[empty] = shapely.point_on_surface(shapes[empty])
    return shapes
