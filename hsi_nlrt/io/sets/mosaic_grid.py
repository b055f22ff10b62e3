"""The grid of a mosaic, and the windows of it that scenes lie in."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product
from math import ceil, floor, hypot

import numpy as np

from ...base.errors import DataError
from ...base.lazy import Blank
from ...base.windows import Window, overlap, whole_window
from ...scene import Scene
from ..georeference import SHIFT_TOLERANCE, crs_name, crs_of, to_map, to_pixels
from ..placements import Swath
from .footprints import Footprints, is_on_earth

_SIDE = 512
_BORDER_POINTS = 21
_MOST_PIXELS = 2**42


def cannot_be_joined(outlines: Mapping[str, Scene]) -> list[str]:
    """Scenes with no grid; and those with no place on the Earth, if the others have one."""
    located, on_earth = Footprints(outlines).located, any(map(is_on_earth, outlines.values()))
    return [
        name
        for name, scene in outlines.items()
        if name not in located
        or not (scene.transform or isinstance(scene._placement, Swath))
        or is_on_earth(scene) != on_earth
    ]


def mosaic_grid(scenes: Sequence[Scene], name: str) -> Scene:
    """North-up, in the commonest coordinate system, on the finest grid of the scenes in that."""
    crs = Counter(scene.crs for scene in scenes).most_common(1)[0][0]
    grids = (scene.transform for scene in scenes if scene.crs == crs and scene.transform)
    a, b, c, d, e, f = min(grids, key=lambda t: round(abs(t[0] * t[4] - t[1] * t[3]), 15))
    across, down = hypot(a, d), hypot(b, e)
    grid = Scene(Blank((1, 1, 1), "u1"), crs=crs, transform=(across, 0, c, 0, -down, f), name=name)
    windows = [reach(scene, whole_window(scene.cube), grid) for scene in scenes]
    top, left = (min(window[axis].start for window in windows) for axis in (0, 1))
    height, width = (max(window[axis].stop for window in windows) for axis in (0, 1))
    if (height - top) * (width - left) > _MOST_PIXELS:
        raise DataError(
            f"The scenes lie too far apart for one mosaic: it would have {height - top} x "
            f"{width - left} pixels. Name a folder, for a map of each."
        )
    transform = across, 0, c + left * across, 0, -down, f - top * down
    return Scene(
        Blank((height - top, width - left, 1), "u1"), crs=crs, transform=transform, name=name
    )


def reach(scene: Scene, window: Window, grid: Scene) -> Window:
    """The window of `grid` that holds one of the scene's. It may reach beyond that grid."""
    axes = (np.linspace(side.start, side.stop, _BORDER_POINTS) for side in window)
    on_map = to_map(scene, *(part.ravel() for part in np.meshgrid(*axes)))
    crs = crs_of(scene) if is_on_earth(scene) else None
    points = np.array(to_pixels(grid, *on_map, crs, scene.name))
    if not (points := points[:, np.isfinite(points).all(axis=0)]).size:
        raise DataError(
            f"{scene.name} has no place in {crs_name(grid.crs)}. Name a folder instead."
        )
    rows, columns = (
        slice(floor(each.min() + SHIFT_TOLERANCE), ceil(each.max() - SHIFT_TOLERANCE))
        for each in points
    )
    return rows, columns


def occupied_windows(scenes: Sequence[Scene], grid: Scene) -> list[tuple[Window, list[int]]]:
    """Each with the scenes that reach into it, by their indices."""
    cells: dict[tuple[int, int], list[int]] = {}
    for index, scene in enumerate(scenes):
        spans = reach(scene, whole_window(scene.cube), grid)
        for row, column in product(*(range(s.start // _SIDE, ceil(s.stop / _SIDE)) for s in spans)):
            cells.setdefault((row * _SIDE, column * _SIDE), []).append(index)
    return [
        (window, indices)
        for (top, left), indices in sorted(cells.items())
        if (
            window := overlap(
                (slice(top, top + _SIDE), slice(left, left + _SIDE)), whole_window(grid.cube)
            )
        )
    ]
