"""Windows: the rectangles that a scene is read and written by."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

Window = tuple[slice, slice]
_WINDOW_ENTRIES = 2**22


def whole_window(cube: Any) -> Window:
    return slice(0, cube.shape[0]), slice(0, cube.shape[1])


def window_shape(window: Window) -> tuple[int, int]:
    return window[0].stop - window[0].start, window[1].stop - window[1].start


def relative(inner: Window, outer: Window) -> Window:
    """`inner`, in the coordinates of an array that holds `outer`."""
    rows, columns = (
        slice(a.start - b.start, a.stop - b.start) for a, b in zip(inner, outer, strict=True)
    )
    return rows, columns


def overlap(one: Window, other: Window) -> Window | None:
    rows, columns = (
        slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(one, other, strict=True)
    )
    return (rows, columns) if rows.start < rows.stop and columns.start < columns.stop else None


def enclosing(windows: Iterable[Window]) -> Window:
    rows, columns = (
        slice(min(side.start for side in sides), max(side.stop for side in sides))
        for sides in zip(*windows, strict=True)
    )
    return rows, columns


def grow(window: Window, margin: int, shape: tuple[int, ...]) -> Window:
    rows, columns = (
        slice(max(0, part.start - margin), min(size, part.stop + margin))
        for part, size in zip(window, shape, strict=False)
    )
    return rows, columns


def even_parts(size: int, longest: int) -> list[slice]:
    count = -(-size // max(1, longest))
    return [slice(i * size // count, (i + 1) * size // count) for i in range(count)]


def read_windows(cube: Any, within: Window | None = None) -> list[Window]:
    """Small windows that cover `within`, cut along the file's own tiles where it has them."""
    rows, columns = within or whole_window(cube)
    tile_rows, tile_columns = (getattr(cube, "chunk_shape", None) or (1, cube.shape[1]))[:2]
    pixels = max(2, _WINDOW_ENTRIES // cube.shape[2])
    width = columns.stop - columns.start
    if tile_rows * width > pixels:
        width = max(1, pixels // (tile_rows * tile_columns)) * tile_columns
        width = min(width + width % 2, 2 * pixels)
    height = max(1, pixels // (width * tile_rows)) * tile_rows
    height = min(height, max(1, 4 * pixels // width))
    across = [columns] if width >= columns.stop - columns.start else _cut(columns, width)
    return [(r, c) for r in _cut(rows, height) for c in across]


def _cut(part: slice, step: int) -> list[slice]:
    starts = range(part.start - part.start % step, part.stop, step)
    return [slice(max(start, part.start), min(start + step, part.stop)) for start in starts]


def values_at(
    plane: np.ndarray, rows: np.ndarray, columns: np.ndarray, fill: Any = 0
) -> np.ndarray:
    """Of the pixels that hold these fractional positions."""
    inside = (rows >= 0) & (rows < plane.shape[0]) & (columns >= 0) & (columns < plane.shape[1])
    found = np.full((len(rows), *plane.shape[2:]), fill, plane.dtype)
    found[inside] = plane[rows[inside].astype(int), columns[inside].astype(int)]
    return found


def within(pixels: np.ndarray, window: Window, columns: int) -> np.ndarray:
    """Which of the rising flat `pixels` lie in `window`, as indices into them."""
    first, last = np.searchsorted(pixels, [window[0].start * columns, window[0].stop * columns])
    across = pixels[first:last] % columns
    return first + np.flatnonzero((across >= window[1].start) & (across < window[1].stop))


def read_pixels(
    cube: Any, pixels: np.ndarray, reduce: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """`reduce` of the spectra at rising flat indices, which are never all held at once."""
    indices, parts = [], []
    for window in read_windows(cube):
        if len(inside := within(pixels, window, cube.shape[1])):
            rows, columns = np.divmod(pixels[inside], cube.shape[1])
            top, left = rows.min(), columns.min()
            box = np.asarray(cube[top : rows.max() + 1, left : columns.max() + 1])
            indices.append(inside)
            parts.append(reduce(box[rows - top, columns - left]))
    return np.concatenate(parts)[np.argsort(np.concatenate(indices))]
