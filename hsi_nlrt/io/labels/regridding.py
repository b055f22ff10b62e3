"""Bringing a raster of classes onto a cube's grid."""

import numpy as np

from ...base.errors import DataError
from ...base.events import note
from ...base.windows import read_windows, window_shape
from ...scene import Scene
from ..georeference import crs_of, describe_grid, same_grid, to_map, to_pixels, values_at

# Along each side of a pixel, at most this many points of a finer raster are looked at.
_MOST_SAMPLES = 5


def check_placeable(raster: Scene, scene: Scene, what: str = "The labels") -> None:
    """Without a georeference on both sides nothing is guessed."""
    if same_grid(raster, scene):
        return
    if raster.transform is not None and (scene.transform or scene._placement):
        return
    shape, hint = tuple(raster.cube.shape[:2]), "Give both a georeference, or the same shape."
    if shape == tuple(scene.cube.shape[1::-1]) and shape[0] != shape[1]:
        hint = "They look transposed."
    elif shape == tuple(scene.cube.shape[1:]) and shape[0] != scene.cube.shape[0]:
        hint = "If the cube is stored with its bands first, pass `band_axis=0`."
    raise DataError(f"{what} are not on the cube's grid. {_both(raster, scene)} {hint}")


def onto_grid(values: np.ndarray, raster: Scene, scene: Scene) -> np.ndarray:
    """As `regridded`, for a raster that is meant for this scene."""
    if (moved := regridded(values, raster, scene)) is not values:
        if values.any() and not moved.any():
            raise DataError(f"No label falls on the cube. {_both(raster, scene)}")
        note(f"{raster.name} was resampled to the cube's grid. {_both(raster, scene)}")
    return moved


def regridded(values: np.ndarray, raster: Scene, scene: Scene) -> np.ndarray:
    """0 outside the raster. A pixel takes the commonest label of the finer ones within it."""
    if same_grid(raster, scene):
        return values
    moved = np.zeros(scene.cube.shape[:2], values.dtype)
    crs = crs_of(scene) if raster.crs else None
    middle = np.array(moved.shape)[:, None] / 2 + [[0, 1, 0], [0, 0, 1]]
    rows, columns = to_pixels(raster, *to_map(scene, *middle), crs, scene.name)
    side = np.hypot(rows[1:] - rows[0], columns[1:] - columns[0]).max()
    count = int(np.clip(np.nan_to_num(np.ceil(side - 0.01)), 1, _MOST_SAMPLES))
    steps = (np.arange(count) + 0.5) / count
    for window in read_windows(np.broadcast_to(0, (*moved.shape, 8 * count**2))):
        down, across = np.mgrid[window][..., None, None]
        asked = np.broadcast_arrays(down + steps[:, None], across + steps)
        at = to_pixels(raster, *to_map(scene, *(part.ravel() for part in asked)), crs, scene.name)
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


def _both(raster: Scene, scene: Scene) -> str:
    return f"{raster.name} is {describe_grid(raster)}; {scene.name} is {describe_grid(scene)}."
