"""Labels as a GIS holds them: shapes with fields, not yet on any grid."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays.colors import Color
from ...base.errors import DataError, FileError
from ...base.events import note
from ...base.memory import require_memory
from ...core.crs import LONGITUDE_LATITUDE
from ...core.grid import Grid

MOST_FEATURES = 2_000_000
_BYTES_EACH = 1200


@dataclass(frozen=True, eq=False)
class Drawn:
    """`shapes` are shapely geometries, or None. `fields` has a value for each of them.

    Coordinates are in `crs`; with none, in the cube's own system or in its pixels. `in_pixels`
    says that they are certainly (column, row).
    """

    source: Path
    shapes: np.ndarray
    fields: dict[str, list[Any]]
    crs: str | None = None
    in_pixels: bool = False
    files: tuple[Path, ...] = ()
    colors: dict[str, Color] = field(default_factory=dict)


def too_many_features(source: Path) -> FileError:
    return FileError(f"{source} has over {MOST_FEATURES} features. Give them as a raster.")


def in_pixels(drawn: Drawn, grid: Grid) -> np.ndarray:
    """The shapes as (column, row), from the corner of the scene."""
    import shapely

    require_memory(
        _BYTES_EACH * len(drawn.shapes), f"Placing {drawn.source.name}", "Give a raster."
    )
    points, owners = shapely.get_coordinates(drawn.shapes, return_index=True)
    if not len(points):
        raise DataError(f"{drawn.source} has no feature with coordinates.")
    placed = points.copy() if drawn.in_pixels else _placed(points, drawn, grid)
    placed[~np.isfinite(placed).all(axis=1)] = -1e9  # far outside, where it covers nothing
    shapes = np.asarray(shapely.set_coordinates(drawn.shapes.copy(), placed.clip(-1e9, 1e9)))
    shapes[owners[~np.isfinite(points).all(axis=1)]] = None
    return shapes


def from_pixels(shapes: np.ndarray, grid: Grid, crs: str | None) -> np.ndarray:
    """The reverse of `in_pixels`. With no `crs`, into the grid's own system."""
    import shapely

    def moved(points: np.ndarray) -> np.ndarray:
        if not grid.is_placed:
            return points * [1, -1]
        return np.column_stack(grid.to_map(points[:, 1], points[:, 0], crs))

    return np.asarray(shapely.transform(shapes, moved))


def _placed(points: np.ndarray, drawn: Drawn, grid: Grid) -> np.ndarray:
    name, size = drawn.source.name, np.array(grid.shape[::-1])
    if drawn.crs is None and not grid.is_placed:
        # A GIS draws such a raster below the origin.
        downward = np.sum(points[:, 1] > 0) >= np.sum(points[:, 1] < 0)
        pixels = points * [1, 1 if downward else -1]
        unlike_degrees = np.ptp(points, axis=0).max() >= 1 or (points % 1 == 0.5).all()
        if _inside(pixels, size).mean() > 0.5 and unlike_degrees:
            note(f"{grid.name} has no georeference, so x and y in {name} count pixels, from 0.")
            return pixels

    def moved(crs: str | None) -> np.ndarray:
        return np.column_stack(grid.to_pixels(points[:, 0], points[:, 1], crs, drawn.source)[::-1])

    placed = moved(drawn.crs)
    could_be_degrees = (
        drawn.crs is None and (np.abs(points) <= [360, 90])[np.isfinite(points)].all()
    )
    if could_be_degrees and grid.system is not None and not _inside(placed, size).any():
        return moved(LONGITUDE_LATITUDE)
    return placed


def _inside(pixels: np.ndarray, size: np.ndarray) -> np.ndarray:
    return np.asarray(((pixels >= 0) & (pixels <= size)).all(axis=1))
