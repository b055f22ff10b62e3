"""The grid of a mosaic, and the windows of it that scenes lie in."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from math import ceil, hypot

from ...base.arrays.windows import Window, enclosing, overlap
from ...base.errors import DataError
from ...core.grid import Grid, describe_shape
from ...core.placements import Swath
from .footprints import Footprints

_SIDE = 512
_MOST_PIXELS = 2**42


def cannot_be_joined(grids: Mapping[str, Grid]) -> list[str]:
    """Scenes with no grid; and those with no place on the Earth, if the others have one."""
    located, on_earth = Footprints(grids).located, any(e.is_on_earth for e in grids.values())
    return [
        name
        for name, grid in grids.items()
        if name not in located
        or not (grid.transform or isinstance(grid.placement, Swath))
        or grid.is_on_earth != on_earth
    ]


def mosaic_grid(grids: Sequence[Grid], name: str) -> Grid:
    """North-up, in the commonest coordinate system, on the finest of the grids in that."""
    crs = Counter(grid.crs for grid in grids).most_common(1)[0][0]
    transforms = (grid.transform for grid in grids if grid.crs == crs and grid.transform)
    a, b, c, d, e, f = min(transforms, key=lambda t: round(abs(t[0] * t[4] - t[1] * t[3]), 15))
    corner = Grid((1, 1), (hypot(a, d), 0.0, c, 0.0, -hypot(b, e), f), crs, name=name)
    mosaic = corner.cropped(enclosing([grid.window_in(corner) for grid in grids]))
    if mosaic.size > _MOST_PIXELS:
        raise DataError(
            "The scenes lie too far apart for one mosaic: it would have "
            f"{describe_shape(mosaic.shape)} pixels. Name a folder, for a map of each."
        )
    return replace(mosaic, name=name)


def occupied_windows(grids: Sequence[Grid], mosaic: Grid) -> list[tuple[Window, list[int]]]:
    """Each with the grids that reach into it, by their indices."""
    cells: dict[tuple[int, int], list[int]] = {}
    for index, grid in enumerate(grids):
        spans = grid.window_in(mosaic)
        for row, column in product(*(range(s.start // _SIDE, ceil(s.stop / _SIDE)) for s in spans)):
            cells.setdefault((row * _SIDE, column * _SIDE), []).append(index)
    return [
        (window, indices)
        for (top, left), indices in sorted(cells.items())
        if (window := overlap((slice(top, top + _SIDE), slice(left, left + _SIDE)), mosaic.window))
    ]
