"""The true ground area of pixels, in any coordinate system."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays.windows import Window
from .crs import transformer

LATTICE = 33
# A projected pixel keeps its nominal area where that is everywhere this close, as in a UTM zone.
_NOMINAL = 0.003


@dataclass(frozen=True, eq=False)
class PixelAreas:
    """Square metres, on a lattice over the scene. They change slowly, so they are interpolated."""

    lattice: np.ndarray
    shape: tuple[int, ...]

    def read(self, window: Window) -> np.ndarray:
        down, across = (
            _interpolation(np.arange(part.start, part.stop), size)
            for part, size in zip(window, self.shape, strict=False)
        )
        return np.asarray(down @ self.lattice @ across.T)

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        from scipy.ndimage import map_coordinates

        steps = (LATTICE - 1) / np.maximum(np.array(self.shape[:2]) - 1, 1)
        places = [rows * steps[0], columns * steps[1]]
        return np.asarray(map_coordinates(self.lattice, places, order=1, mode="nearest"))


def quadrilateral_areas(
    east: np.ndarray, north: np.ndarray, crs: str, nominal: float | None
) -> np.ndarray | None:
    """Square metres within each four corners; None in a system that is not one of the Earth.

    `nominal` is their area in the system's own units, where all have the same.
    """
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    try:
        system = CRS.from_user_input(crs)
        earth, degrees = system.get_geod(), system.geodetic_crs
        if earth is None or degrees is None:
            return None
        per_unit = np.degrees(degrees.axis_info[0].unit_conversion_factor)  # it may count grads
        angles = transformer(crs, degrees.to_wkt()).transform(east, north)
        east, north = (per_unit * each.reshape(-1, 4) for each in angles)
    except ProjError:
        return None
    areas = np.abs(
        [earth.polygon_area_perimeter(*ring)[0] for ring in zip(east, north, strict=True)]
    )
    if not np.isfinite(areas).any():
        return None
    areas = np.where(np.isfinite(areas), areas, np.nanmedian(areas))
    if nominal is not None and system.is_projected:
        nominal *= system.axis_info[0].unit_conversion_factor ** 2
        if np.allclose(areas, nominal, rtol=_NOMINAL, atol=0):
            areas[:] = nominal
    return areas


def _interpolation(pixels: np.ndarray, size: int) -> np.ndarray:
    """(pixels, lattice points): the weights of linear interpolation."""
    at = pixels * (LATTICE - 1) / max(size - 1, 1)
    return np.asarray((1 - np.abs(at[:, None] - np.arange(LATTICE))).clip(0))
