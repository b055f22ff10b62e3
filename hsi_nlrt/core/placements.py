"""Where the pixels of a cube with no regular grid lie. Rows and columns count from its corner."""

from dataclasses import dataclass
from functools import cached_property
from math import isqrt
from typing import Any

import numpy as np

from ..base.gdal import gdal_session
from .crs import LONGITUDE_LATITUDE

_SEARCHED_POINTS = 2**18


@dataclass(frozen=True, eq=False)
class Swath:
    """A longitude and latitude for each pixel's centre.

    `lookup` is the product's own north-up grid, if it has one: its transform, and the row and
    column (from 1; 0 for none) of each of its pixels.
    """

    longitude: np.ndarray
    latitude: np.ndarray
    lookup: tuple[tuple[float, ...], np.ndarray, np.ndarray] | None = None
    crs = LONGITUDE_LATITUDE

    def to_map(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        place, by_row, by_column = self._around(rows, columns)
        down, across = rows - self._row(rows) - 0.5, columns - self._column(columns) - 0.5
        east, north = (place + by_row * down[:, None] + by_column * across[:, None]).T
        return east, north

    def to_pixels(self, east: np.ndarray, north: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the nearest of some centres, by Newton's steps. NaN where it cannot be told."""
        tree, starts = self._index
        asked = np.nan_to_num(
            np.column_stack([self._unwrapped(east), north]), posinf=1e6, neginf=1e6
        )
        rows, columns = starts[tree.query(asked * self._stretch)[1]].T
        for _ in range(4):
            _, by_row, by_column = self._around(rows, columns)
            gap = asked - np.column_stack(self.to_map(rows, columns))
            with np.errstate(all="ignore"):
                area = _cross(by_row, by_column)
                rows, columns = (
                    rows + _cross(gap, by_column) / area,
                    columns + _cross(by_row, gap) / area,
                )
        return rows, columns

    def _row(self, rows: np.ndarray) -> np.ndarray:
        return np.nan_to_num(rows - 0.5).clip(0, self.latitude.shape[0] - 2).astype(int)

    def _column(self, columns: np.ndarray) -> np.ndarray:
        return np.nan_to_num(columns - 0.5).clip(0, self.latitude.shape[1] - 2).astype(int)

    def _around(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, ...]:
        """A nearby centre, and the steps from it to the next row and the next column."""
        r, c = self._row(rows), self._column(columns)
        here, below, beside = (self._centres(*at) for at in ((r, c), (r + 1, c), (r, c + 1)))
        return here, below - here, beside - here

    def _centres(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        east = self._unwrapped(self.longitude[rows, columns].astype(float))
        return np.column_stack([east, self.latitude[rows, columns]])

    def _unwrapped(self, east: np.ndarray) -> np.ndarray:
        """Continuous across the date line."""
        return np.asarray((east - self._middle[0] + 180) % 360 - 180 + self._middle[0])

    @cached_property
    def _middle(self) -> tuple[float, float]:
        known = np.flatnonzero(np.isfinite(self.longitude + self.latitude))
        at = known[len(known) // 2]
        return float(self.longitude.flat[at]), float(self.latitude.flat[at])

    @property
    def _stretch(self) -> np.ndarray:
        return np.array([np.cos(np.radians(self._middle[1])), 1])

    @cached_property
    def _index(self) -> tuple[Any, np.ndarray]:
        from scipy.spatial import cKDTree

        step = 1 + isqrt(self.latitude.size // _SEARCHED_POINTS)
        at = np.argwhere(np.isfinite((self.longitude + self.latitude)[::step, ::step])) * step
        return cKDTree(self._centres(*at.T) * self._stretch), at + 0.5


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.asarray(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])


@dataclass(frozen=True, eq=False)
class ControlPoints:
    """rasterio's ground control points, with the polynomial that GDAL fits to them."""

    points: list[Any]
    crs: str

    def to_map(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        from rasterio.transform import GCPTransformer

        with gdal_session(), GCPTransformer(self.points) as fitted:
            east, north = fitted.xy(rows, columns, offset="ul")
        return np.asarray(east), np.asarray(north)

    def to_pixels(self, east: np.ndarray, north: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        from rasterio.transform import GCPTransformer

        with gdal_session(), GCPTransformer(self.points) as fitted:
            rows, columns = fitted.rowcol(east, north, op=np.positive)
        return np.asarray(rows), np.asarray(columns)
