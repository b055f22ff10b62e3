"""The area that each class of a map covers."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays.colors import hex_color
from ...base.arrays.lazy import Blank
from ...base.arrays.windows import overlap, read_windows, relative
from ...core.grid import Grid
from ...core.target import Target
from ...io.sets.members import Part
from ..findings import MapClass
from ..raster import Plane

_BYTES_A_PIXEL = 16  # to count areas


@dataclass(frozen=True)
class Areas:
    """Of each class. There are no hectares where a scene has no place on the Earth."""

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


def class_areas(grid: Grid, parts: list[Part], classes: Plane, count: int) -> list[Areas]:
    """Of the whole map, and then of each of its `parts`."""
    metres = grid.pixel_areas()
    places = [grid.window, *(part.place for part in parts)]
    areas = [Areas.none(count, located=metres is not None)] * len(places)
    for window in read_windows(Blank((*classes.shape, _BYTES_A_PIXEL), np.uint8)):
        found, sizes = classes[window], metres.read(window) if metres else None
        for index, place in enumerate(places):
            if shared := overlap(place, window):
                at = relative(shared, window)
                areas[index] += Areas.of(found[at], count, None if sizes is None else sizes[at])
    return areas


def rounded(hectares: float) -> float:
    """Without the error that a sum over many pixels gathers."""
    return float(f"{hectares:.10g}")


def class_rows(target: Target, areas: Areas, *, by_hectares: bool) -> list[MapClass]:
    """The percentages go `by_hectares` where pixels may overlap or differ in size."""
    sizes = areas.hectares if by_hectares and areas.hectares else areas.pixels
    described = zip(target.values.tolist(), target.names, target.colors, strict=True)
    return [
        MapClass(
            value,
            name,
            hex_color(color),
            pixels=areas.pixels[index],
            percent=100 * sizes[index] / (sum(sizes) or 1),
            hectares=None if areas.hectares is None else rounded(areas.hectares[index]),
        )
        for index, (value, name, color) in enumerate(described)
    ]
