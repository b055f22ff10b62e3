"""Sets of pixels as runs and as polygons, and the cutting of one shape out of another."""

from typing import Any

import numpy as np

from ...io.labels.burning import pixels_of, simple_parts

# A corner that went to the map and back misses its pixel's corner by less than this.
_ROUNDING = 0.01


def runs_of(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """(runs, 3): a row, a first column, and the column after the last. Of pixels in order."""
    is_first = np.r_[True, (np.diff(rows) != 0) | (np.diff(columns) != 1)]
    is_last = np.roll(is_first, -1)
    return np.column_stack([rows[is_first], columns[is_first], columns[is_last] + 1])


def pixels_in(runs: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The rising flat indices of those pixels of the runs that lie in a scene of this shape."""
    runs = runs[(runs[:, 0] >= 0) & (runs[:, 0] < shape[0])]
    ends = runs[:, :1] * shape[1] + runs[:, 1:].clip(0, shape[1])
    return np.unique(np.concatenate([np.empty(0, int), *(np.arange(*each) for each in ends)]))


def outline_of_pixels(pixels: np.ndarray, columns: int) -> Any:
    """Along the edges of the pixels. It may have holes, and several parts."""
    import shapely

    rows, first, stop = runs_of(*np.divmod(pixels, columns)).T
    return shapely.union_all(shapely.box(first, rows, stop, rows + 1)).simplify(0)


def polygons_in(shape: Any) -> list[Any]:
    return [part for part in simple_parts(np.array([shape]))[0] if part.geom_type == "Polygon"]


def is_whole_pixels(shape: Any) -> bool:
    """Whether it is an area whose outline runs along the edges of pixels."""
    import shapely

    if not shape.geom_type.endswith("Polygon"):
        return False
    rings = shapely.get_rings(shapely.get_parts(shape))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    steps = np.abs(np.diff(corners, axis=0))[np.diff(ring) == 0]
    is_on_grid = (np.abs(corners - corners.round()) < _ROUNDING).all()
    return bool(is_on_grid and (steps.min(axis=1) < _ROUNDING).all())


def overlapping(shapes: np.ndarray, region: Any) -> np.ndarray:
    """Which shapes reach into the region. To touch its outline is not enough."""
    import shapely

    inner = region.buffer(-_ROUNDING, join_style="mitre")
    shapely.prepare(inner)
    return np.asarray(shapely.intersects(inner, shapes))


def as_whole_pixels(area: Any) -> Any:
    """The outline of the pixels that an area labels: those whose centres it holds."""
    import shapely

    if is_whole_pixels(area):
        return area
    first, last = np.floor(area.bounds).astype(int).reshape(2, 2)
    columns, rows = (last - first + 1).tolist()
    moved = shapely.transform(area, lambda corners: corners - first)
    if not len(pixels := np.unique(pixels_of(np.array([moved]), (rows, columns))[0])):
        return shapely.Polygon()
    return shapely.transform(outline_of_pixels(pixels, columns), lambda corners: corners + first)


def cut(shape: Any, region: Any) -> Any:
    """What is left of an area outside a region of whole pixels. Of a point or a line, nothing."""
    import shapely

    if is_whole_pixels(shape):
        shape = shapely.transform(shape, np.round)
    parts = np.array(polygons_in(shapely.make_valid(shape)), object)
    is_cut = overlapping(parts, region)
    rest = (each for part in parts[is_cut] for each in polygons_in(part.difference(region)))
    return shapely.union_all([*parts[~is_cut], *map(_readable, rest)])


def clipped(area: Any, size: tuple[int, int]) -> Any:
    """Its part in a scene of these rows and columns. Empty if that holds no pixel's centre."""
    import shapely

    inside = shapely.intersection(area, shapely.box(0, 0, *size[::-1]))
    return shapely.union_all([_readable(part) for part in polygons_in(inside)])


def _readable(polygon: Any) -> Any:
    """A reader gives any small polygon a pixel. So a small one becomes the pixels that it had."""
    return polygon.simplify(0) if _is_wide(polygon) else as_whole_pixels(polygon)


def _is_wide(polygon: Any) -> bool:
    """Whether it holds a pixel's centre wherever it lies."""
    return not polygon.buffer(-(0.5**0.5)).is_empty
