"""Bringing a raster of classes onto a cube's grid."""

import numpy as np

from ...base.arrays.windows import read_windows, values_at, window_shape
from ...base.errors import DataError
from ...base.events import note
from ...core.grid import Grid

# Along each side of a pixel, at most this many points of a finer raster are looked at.
_MOST_SAMPLES = 5


def check_placeable(raster: Grid, grid: Grid, what: str = "The labels") -> None:
    """Without a georeference on both sides nothing is guessed."""
    if raster.is_same_as(grid):
        return
    if raster.transform is not None and grid.is_placed:
        return
    shape, hint = raster.shape, "Give both a georeference, or the same shape."
    if shape == grid.shape[::-1] and shape[0] != shape[1]:
        hint = "They look transposed."
    elif grid.shape[0] != shape[0] == grid.shape[1]:
        hint = "If the cube is stored with its bands first, pass `band_axis=0`."
    raise DataError(f"{what} are not on the cube's grid. {_both(raster, grid)} {hint}")


def onto_grid(values: np.ndarray, raster: Grid, grid: Grid) -> np.ndarray:
    """As `regridded`, for a raster that is meant for this scene."""
    if (moved := regridded(values, raster, grid)) is not values:
        if values.any() and not moved.any():
            raise DataError(f"No label falls on the cube. {_both(raster, grid)}")
        note(f"{raster.name} was resampled to the cube's grid. {_both(raster, grid)}")
    return moved


def regridded(values: np.ndarray, raster: Grid, grid: Grid) -> np.ndarray:
    """0 outside the raster. A pixel takes the commonest label of the finer ones within it."""
    if raster.is_same_as(grid):
        return values
    moved = np.zeros(grid.shape, values.dtype)
    crs = grid.system if raster.crs else None
    middle = np.array(moved.shape)[:, None] / 2 + [[0, 1, 0], [0, 0, 1]]
    rows, columns = raster.to_pixels(*grid.to_map(*middle), crs, grid.name)
    side = np.hypot(rows[1:] - rows[0], columns[1:] - columns[0]).max()
    count = int(np.clip(np.nan_to_num(np.ceil(side - 0.01)), 1, _MOST_SAMPLES))
    steps = (np.arange(count) + 0.5) / count
    for window in read_windows(np.broadcast_to(0, (*moved.shape, 8 * count**2))):
        down, across = np.mgrid[window][..., None, None]
        asked = np.broadcast_arrays(down + steps[:, None], across + steps)
        at = raster.to_pixels(*grid.to_map(asked[0].ravel(), asked[1].ravel()), crs, grid.name)
        found = values_at(values, *at).reshape(-1, count**2)
        moved[window] = _commonest(found).reshape(window_shape(window))
    return moved


def _commonest(samples: np.ndarray) -> np.ndarray:
    """Of each row, not counting 0."""
    if samples.shape[1] == 1:
        return samples[:, 0]
    present = np.union1d(samples, [0])
    counts = np.array(
        [np.count_nonzero(samples == value, axis=1) * bool(value) for value in present]
    )
    return np.asarray(present[counts.argmax(axis=0)])


def _both(raster: Grid, grid: Grid) -> str:
    return f"{raster.name} is {raster}; {grid.name} is {grid}."
