"""A map's classes: their values, names and colours, and the area that each one covers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.colors import Color, hex_color
from ...base.lazy import Blank
from ...core.grid import Grid
from ...core.scene import Scene, label_dtype
from ...learning.models.model import Model
from ..findings import MapClass
from ..raster import Planes, Raster

UNCLASSIFIED = "Unclassified"
_UNCLASSIFIED_COLOR = (200, 200, 200)


@dataclass(frozen=True)
class Areas:
    """Of each class of a legend. There are no hectares where a scene has no place on the Earth."""

    pixels: list[int]
    hectares: list[float] | None

    @classmethod
    def none(cls, count: int, *, located: bool = True) -> "Areas":
        return cls([0] * count, [0.0] * count if located else None)

    @classmethod
    def of(cls, indices: np.ndarray, count: int, square_metres: np.ndarray | None) -> "Areas":
        pixels = np.bincount(indices.ravel(), minlength=count + 1)[1:].tolist()
        if square_metres is None:
            return cls(pixels, None)
        metres = np.bincount(indices.ravel(), square_metres.ravel(), count + 1)[1:]
        return cls(pixels, (metres / 1e4).tolist())

    def __add__(self, other: "Areas") -> "Areas":
        pixels = np.add(self.pixels, other.pixels).tolist()
        if self.hectares is None or other.hectares is None:
            return Areas(pixels, None)
        return Areas(pixels, np.add(self.hectares, other.hectares).round(10).tolist())


@dataclass(frozen=True, eq=False)
class Legend:
    """A map's planes hold indices into it, from 1.

    Pixels with a confidence under `least` get a last class of their own.
    """

    names: dict[int, str]
    colors: dict[int, Color]
    least: float | None

    @classmethod
    def of(cls, model: Model, least: float | None) -> "Legend":
        values = model.values.tolist()
        names = dict(zip(values, model.names, strict=True))
        colors = dict(zip(values, model.colors, strict=True))
        if least is not None:
            names[max(values) + 1], colors[max(values) + 1] = UNCLASSIFIED, _UNCLASSIFIED_COLOR
        return cls(names, colors, least)

    @property
    def index_type(self) -> np.dtype:
        return label_dtype(len(self.names))

    def unless_unsure(self, indices: np.ndarray, confidence: np.ndarray) -> np.ndarray:
        if self.least is None:
            return indices
        is_unsure = confidence.astype(float) < self.least
        return np.where(is_unsure, len(self.names), indices.astype(self.index_type))

    def rasters(self, planes: Planes, grid: Grid) -> tuple[Raster, ...]:
        """The classes, the confidence, and any probabilities."""
        table = np.array([0, *self.names], label_dtype(max(self.names)))
        like = _on_grid(
            grid, table.dtype, nodata=0, class_names=self.names, class_colors=self.colors
        )
        confidence = Raster(planes.confidence, _on_grid(grid, np.float32, nodata=np.nan))
        if planes.probabilities is None:
            return Raster(planes.classes, like, table), confidence
        names = tuple(self.names.values())[: planes.probabilities.shape[2]]
        bands = _on_grid(grid, np.float32, len(names), nodata=np.nan, _band_names=names)
        return Raster(planes.classes, like, table), confidence, Raster(planes.probabilities, bands)

    def rows(self, areas: Areas) -> list[MapClass]:
        return [
            MapClass(
                value,
                name,
                hex_color(self.colors[value]),
                pixels=areas.pixels[index],
                percent=100 * areas.pixels[index] / max(1, sum(areas.pixels)),
                hectares=None if areas.hectares is None else areas.hectares[index],
            )
            for index, (value, name) in enumerate(self.names.items())
        ]


def _on_grid(grid: Grid, dtype: Any, bands: int = 1, **about: Any) -> Scene:
    return Scene._on(grid, Blank((*grid.shape, bands), dtype), **about)
