"""The true ground area of pixels, in any coordinate system."""

from dataclasses import dataclass

import numpy as np

from ..base.windows import Window
from ..scene import Scene
from .georeference import crs_of, to_map, transformer

_LATTICE = 33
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

        steps = (_LATTICE - 1) / np.maximum(np.array(self.shape[:2]) - 1, 1)
        places = [rows * steps[0], columns * steps[1]]
        return np.asarray(map_coordinates(self.lattice, places, order=1, mode="nearest"))


def pixel_areas(scene: Scene) -> PixelAreas | None:
    """None where the scene is not placed on the Earth."""
    crs = crs_of(scene)
    if crs is None or (scene.transform is None and scene._placement is None):
        return None
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    axes = (np.linspace(0, size - 1, _LATTICE) for size in scene.cube.shape[:2])
    rows, columns = (part.reshape(-1, 1) for part in np.meshgrid(*axes, indexing="ij"))
    corners = to_map(
        scene, np.ravel(rows + np.r_[0, 0, 1, 1]), np.ravel(columns + np.r_[0, 1, 1, 0])
    )
    try:
        system = CRS.from_user_input(crs)
        earth, degrees = system.get_geod(), system.geodetic_crs
        if earth is None or degrees is None:
            return None
        per_unit = np.degrees(degrees.axis_info[0].unit_conversion_factor)  # it may count grads
        angles = transformer(crs, degrees.to_wkt()).transform(*corners)
        east, north = (per_unit * each.reshape(-1, 4) for each in angles)
    except ProjError:
        return None
    areas = np.abs(
        [earth.polygon_area_perimeter(*ring)[0] for ring in zip(east, north, strict=True)]
    )
    if not np.isfinite(areas).any():
        return None
    areas = np.where(np.isfinite(areas), areas, np.nanmedian(areas))
    if scene.transform is not None and system.is_projected:
        a, b, _, d, e, _ = scene.transform
        nominal = abs(a * e - b * d) * system.axis_info[0].unit_conversion_factor ** 2
        if np.allclose(areas, nominal, rtol=_NOMINAL, atol=0):
            areas[:] = nominal
    return PixelAreas(areas.reshape(_LATTICE, _LATTICE), scene.cube.shape)


def _interpolation(pixels: np.ndarray, size: int) -> np.ndarray:
    """(pixels, lattice points): the weights of linear interpolation."""
    at = pixels * (_LATTICE - 1) / max(size - 1, 1)
    return np.asarray((1 - np.abs(at[:, None] - np.arange(_LATTICE))).clip(0))
