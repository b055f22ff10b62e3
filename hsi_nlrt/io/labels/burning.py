"""Which pixels shapes cover. Shapes are in (column, row), and pixels are flat indices."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.target import label_dtype

_BATCH = 2**21
_CELLS = 2**16
# Keeps a centre that lies on the border of two polygons from falling in both, or in neither.
_NUDGE = 1e-6
_POINT, _LINE, _RING, _POLYGON = range(4)


def simple_parts(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points, lines and polygons; and the index of the shape that each is part of."""
    import shapely

    single = np.isin(shapely.get_type_id(shapes), range(_POLYGON + 1))  # these need no copy
    parts, within = shapely.get_parts(shapes[~single], return_index=True)
    parts = np.concatenate([shapes[single], parts])
    owners = np.concatenate([np.flatnonzero(single), np.flatnonzero(~single)[within]])
    while (shapely.get_type_id(parts) > _POLYGON).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        owners = owners[within]
    kept = ~shapely.is_empty(parts)
    return parts[kept], owners[kept]


def covered(parts: np.ndarray, shape: tuple[int, ...]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """In batches: pixels under a point, along a line or centred in a polygon, and which part."""
    import shapely

    is_area = shapely.get_type_id(parts) == _POLYGON
    thin = np.flatnonzero(~is_area)
    visible = shapely.clip_by_rect(parts[thin], -1, -1, shape[1] + 1, shape[0] + 1)
    points, index = shapely.get_coordinates(shapely.segmentize(visible, 0.25), return_index=True)
    pixels, inside = _pixels_at(points, shape)
    yield pixels[inside], thin[index[inside]]

    areas = np.flatnonzero(is_area)
    bounds = np.ceil(shapely.bounds(parts[areas]) - 0.5 - _NUDGE).clip(0, shape[1::-1] * 2)
    left, top, right, bottom = bounds.astype(np.int64).T
    counts = (right - left) * (bottom - top)
    ends = np.cumsum(counts)
    shapely.prepare(parts[areas[counts > 16]])
    for first in range(0, int(counts.sum()), _BATCH):
        tried = np.arange(first, min(first + _BATCH, ends[-1]))
        which = np.searchsorted(ends, tried, side="right")
        rows, columns = np.divmod(tried - (ends - counts)[which], (right - left)[which])
        rows, columns = rows + top[which], columns + left[which]
        hit = shapely.contains_xy(parts[areas[which]], columns + 0.5 + _NUDGE, rows + 0.5 + _NUDGE)
        yield rows[hit] * shape[1] + columns[hit], areas[which[hit]]


def pixels_of(shapes: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The pixels that the shapes cover, and the index of the shape that covers each."""
    parts, owners = simple_parts(shapes)
    pixels, which = map(np.concatenate, zip(*covered(parts, shape), strict=True))
    return pixels, owners[which]


def burn(
    shapes: np.ndarray, values: np.ndarray, shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The label map; which shapes reached a pixel; and the pixels that two classes claim."""
    import shapely

    parts, owners = simple_parts(shapes)
    labels = np.zeros(shape[0] * shape[1], label_dtype(int(values.max(initial=0))))
    classes, reached = values[owners], np.zeros(len(parts), bool)
    disputed = [np.empty(0, np.int64)]
    for pixels, which in covered(parts, shape):
        reached[which], earlier = True, labels[pixels]
        labels[pixels] = classes[which]
        clash = ((earlier > 0) & (earlier != classes[which])) | (labels[pixels] != classes[which])
        disputed.append(pixels[clash])
    conflicts = np.unique(np.concatenate(disputed))
    labels[conflicts] = 0

    is_area = shapely.get_type_id(parts) == _POLYGON
    small = is_area & ((shapely.area(parts) < 1) | ~reached)
    if small.any():
        # A feature with nothing but small parts is a plot. In any other they may be mere slivers.
        is_plot = ~np.isin(owners, owners[~small])
        polygons = parts[is_area]
        broken = ~shapely.is_valid(polygons)
        polygons[broken] = shapely.make_valid(polygons[broken])
        areas = _Areas(polygons, classes[is_area], shape)
        settled, inside = areas.settle(labels, small[is_area], is_plot[is_area])
        reached[np.flatnonzero(small)[inside]] = True
        conflicts = np.setdiff1d(conflicts, settled)
    return (
        labels.reshape(shape[:2]),
        np.isin(np.arange(len(shapes)), owners[reached]),
        conflicts,
    )


@dataclass(frozen=True, eq=False)
class _Areas:
    polygons: np.ndarray
    classes: np.ndarray
    shape: tuple[int, ...]

    def settle(
        self, labels: np.ndarray, small: np.ndarray, is_plot: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Give each pixel with a small polygon to the class that covers most of it.

        Returns those pixels, and which small polygons lie in the scene.
        """
        import shapely

        spots = shapely.bounds(shapely.point_on_surface(self.polygons[small]))[:, :2]
        homes, inside = _pixels_at(spots, self.shape)
        pixels = np.unique(homes[inside])
        tree, batches = shapely.STRtree(self.polygons), 1 + len(pixels) // _CELLS
        found = [self._coverage(batch, tree) for batch in np.array_split(pixels, batches)]
        winners, totals = map(np.concatenate, zip(*found, strict=True))
        wanted = np.isin(pixels, homes[inside & is_plot[small]]) | (labels[pixels] > 0)
        chosen = wanted | (totals >= 0.5)
        labels[pixels[chosen]] = winners[chosen]
        return pixels[chosen], inside

    def _coverage(self, pixels: np.ndarray, tree: Any) -> tuple[np.ndarray, np.ndarray]:
        """The class that covers most of each pixel, and the share that all of them cover."""
        import shapely
        from scipy.sparse import coo_array

        if not len(pixels):
            return pixels, pixels
        rows, columns = np.divmod(pixels, self.shape[1])
        cells = shapely.box(columns, rows, columns + 1, rows + 1)
        cell, polygon = tree.query(cells)
        bounds, corners = shapely.bounds(self.polygons[polygon]), np.c_[columns, rows][cell]
        cut = ((bounds[:, :2] < corners) | (bounds[:, 2:] > corners + 1)).any(axis=1)
        shares = shapely.area(self.polygons[polygon])
        shares[cut] = shapely.area(
            shapely.intersection(self.polygons[polygon[cut]], cells[cell[cut]])
        )
        values, index = np.unique(self.classes[polygon], return_inverse=True)
        table = coo_array((shares + 1e-12, (cell, index)), (len(pixels), len(values))).tocsr()
        return values[np.ravel(table.argmax(axis=1))], np.ravel(table.sum(axis=1))


def _pixels_at(points: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    columns, rows = np.floor(np.nan_to_num(points, nan=-1)).astype(np.int64).T
    inside = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
    return rows * shape[1] + columns, inside
