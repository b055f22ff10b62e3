"""Where a raster's pixels lie, and how large they are."""

from dataclasses import dataclass, replace
from math import ceil, floor
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays.windows import Window, whole_window, window_shape
from ..base.errors import DataError
from .areas import LATTICE, PixelAreas, quadrilateral_areas
from .crs import crs_name, transformer
from .placements import ControlPoints, Swath

Transform = tuple[float, ...]

SHIFT_TOLERANCE = 0.05  # pixels; headers round their corner coordinates
# A border bends in another system, so it is followed by so many points along each side.
_BOUNDS_POINTS = 5
_REACH_POINTS = 21


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows and columns, with their place on a map if they have one.

    A `placement` locates a grid that has no `transform`. `name` and `file` say which raster it is.
    Rows and columns count from its corner, so the centre of the first pixel is (0.5, 0.5).
    """

    shape: tuple[int, int]
    transform: Transform | None = None
    crs: str | None = None
    placement: Swath | ControlPoints | None = None
    name: str = "array"
    file: Path | None = None

    def __str__(self) -> str:
        text = f"{describe_shape(self.shape)} pixels"
        if self.transform is None:
            return text
        a, b, c, d, e, f = self.transform
        size = f"{np.hypot(a, d):.6g} x {np.hypot(b, e):.6g}"
        return f"{text} of {size} from corner ({c:.10g}, {f:.10g}) in {crs_name(self.crs)}"

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def window(self) -> Window:
        return whole_window(self)

    @property
    def is_placed(self) -> bool:
        return self.transform is not None or self.placement is not None

    @property
    def system(self) -> str | None:
        """The coordinate system of `to_map`."""
        return self.crs if self.transform or not self.placement else str(self.placement.crs)

    @property
    def is_on_earth(self) -> bool:
        return self.system is not None and not self.system.startswith(("LOCAL", "ENG"))

    def to_map(self, rows: Any, columns: Any, crs: str | None = None) -> tuple[Any, Any]:
        """East and north, in `crs` or else in its own system."""
        if self.transform is not None:
            a, b, c, d, e, f = self.transform
            east, north = a * columns + b * rows + c, d * columns + e * rows + f
        else:
            assert self.placement is not None
            east, north = self.placement.to_map(rows, columns)
        if crs is not None and self.system not in (None, crs):
            east, north = transformer(self.system, crs).transform(east, north)
        return east, north

    def to_pixels(
        self, east: Any, north: Any, crs: str | None = None, source: object = ""
    ) -> tuple[np.ndarray, np.ndarray]:
        """Fractional rows and columns. Errors name the `source` of the coordinates."""
        own = self.system
        if not self.is_placed or (crs is not None and own is None):
            lacking = "coordinate system" if self.is_placed else "georeference"
            raise DataError(
                f"{source} has map coordinates, and {self.name} has no {lacking} to place them on. "
                "Give the labels as a raster, or as a CSV with columns named row and column."
            )
        if crs is not None and own is not None and crs != own:
            from pyproj.exceptions import ProjError

            try:
                east, north = transformer(crs, own).transform(np.array(east), np.array(north))
            except ProjError as error:
                raise DataError(
                    f"{source}: cannot move coordinates from {crs_name(crs)} to "
                    f"{crs_name(own)} ({error}). Name their system with `labels_crs`."
                ) from error
        east, north = np.asarray(east, float), np.asarray(north, float)
        if self.transform is None:
            assert self.placement is not None
            return self.placement.to_pixels(east, north)
        a, b, c, d, e, f = self.transform
        with np.errstate(invalid="ignore"):
            columns, rows = np.linalg.pinv([[a, b], [d, e]]) @ np.array([east - c, north - f])
        return np.round(rows, 7), np.round(columns, 7)

    def is_same_as(self, other: "Grid") -> bool:
        """With no georeference, it is the same as any of its shape."""
        if self.shape != other.shape:
            return False
        if self.transform is None or not other.is_placed:
            return True
        corners = np.array([[0, 0, self.shape[0]], [0, self.shape[1], 0]])
        crs = self.crs if self.is_on_earth and other.crs and other.is_on_earth else None
        try:
            found = other.to_pixels(*self.to_map(*corners), crs, self.name)
        except DataError:
            return False
        return bool(np.abs(found - corners).max() <= SHIFT_TOLERANCE)

    def cropped(self, window: Window) -> "Grid":
        """The window may reach beyond it."""
        if window == self.window:
            return self
        row, column = window[0].start, window[1].start
        return replace(
            self,
            shape=window_shape(window),
            transform=self.transform and shifted(self.transform, row, column),
            name=f"{self.name} at row {row}, column {column}",
        )

    def bounds(self, crs: str | None = None, margin: float = 0.0) -> np.ndarray:
        """Left, bottom, right and top, or NaN. `margin` is a share of their size."""
        from pyproj.exceptions import ProjError

        try:
            points = np.array(self.to_map(*_lattice(self.window, _BOUNDS_POINTS), crs))
        except ProjError:
            return np.full(4, np.nan)
        points[~np.isfinite(points)] = np.nan
        low, high = np.fmin.reduce(points, axis=1), np.fmax.reduce(points, axis=1)
        return np.r_[low - margin * (high - low), high + margin * (high - low)]

    def window_in(self, other: "Grid", window: Window | None = None) -> Window:
        """The window of `other` that holds this grid, or a part of it. It may reach beyond that."""
        on_map = self.to_map(*_lattice(window or self.window, _REACH_POINTS))
        crs = self.system if self.is_on_earth else None
        points = np.array(other.to_pixels(*on_map, crs, self.name))
        if not (points := points[:, np.isfinite(points).all(axis=0)]).size:
            raise DataError(
                f"{self.name} has no place in {crs_name(other.crs)}. Name a folder instead."
            )
        rows, columns = (
            slice(floor(each.min() + SHIFT_TOLERANCE), ceil(each.max() - SHIFT_TOLERANCE))
            for each in points
        )
        return rows, columns

    def pixel_areas(self) -> PixelAreas | None:
        """None where it is not placed on the Earth."""
        if self.system is None or not self.is_placed:
            return None
        rows, columns = np.mgrid[
            0 : self.shape[0] - 1 : LATTICE * 1j, 0 : self.shape[1] - 1 : LATTICE * 1j
        ].reshape(2, -1, 1)
        corners = self.to_map(
            np.ravel(rows + np.r_[0, 0, 1, 1]), np.ravel(columns + np.r_[0, 1, 1, 0])
        )
        terms = self.transform
        nominal = None if terms is None else abs(terms[0] * terms[4] - terms[1] * terms[3])
        areas = quadrilateral_areas(*corners, self.system, nominal)
        return None if areas is None else PixelAreas(areas.reshape(LATTICE, LATTICE), self.shape)

    def profile(self) -> dict[str, Any]:
        """What `rasterio.open` needs to write on it."""
        from rasterio import Affine

        if self.transform is None and isinstance(self.placement, ControlPoints):
            return {"crs": self.placement.crs, "gcps": self.placement.points}
        return {"crs": self.crs, "transform": self.transform and Affine(*self.transform)}


def shifted(transform: Transform, row: float, column: float) -> Transform:
    """The grid whose corner lies at this row and column of another."""
    a, b, c, d, e, f = transform
    return a, b, c + a * column + b * row, d, e, f + d * column + e * row


def describe_shape(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape)) or "one value"


def _lattice(window: Window, count: int) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.meshgrid(*(np.linspace(side.start, side.stop, count) for side in window))
    return rows.ravel(), columns.ravel()
