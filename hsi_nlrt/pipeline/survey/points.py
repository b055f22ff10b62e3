"""Pixels as points to label, with their coordinates."""

import numpy as np

from ...base.arrays.colors import Color, hex_color
from ...core.crs import in_degrees
from ...core.grid import Grid
from ...io.labels.picked import CHOICES, CLASS, choices_text
from ..findings import Point

# The field with the map's colour for each of the choices.
COLORS = "colors"
_DEGREE_DIGITS = 9


def colors_field(colors: dict[int, Color], names: dict[int, str]) -> dict[str, str]:
    """Empty unless each class has a colour of its own."""
    found = [hex_color(colors[value]) for value in names if value in colors]
    return {COLORS: choices_text(found)} if len(set(found)) == len(names) else {}


def as_points(
    grid: Grid, pixels: np.ndarray, names: dict[int, str], marks: list[dict[str, str]]
) -> list[Point]:
    """`names` are the classes to choose from. One that has no name of its own is its number."""
    rows, columns = np.divmod(pixels, grid.shape[1])
    places: dict[str, np.ndarray] = {}
    if grid.is_placed:
        east, north = grid.to_map(rows + 0.5, columns + 0.5)
        if grid.transform is not None:
            places |= {"x": east, "y": north}
        if (degrees := in_degrees(grid.system, east, north)) is not None:
            places["longitude"], places["latitude"] = np.round(degrees, _DEGREE_DIGITS)
    spoken = [str(value) if name == f"Class {value}" else name for value, name in names.items()]
    return [
        Point(
            id=index + 1,
            scene=None,
            row=int(rows[index]),
            column=int(columns[index]),
            to_fill={CLASS: "", **mark, CHOICES: choices_text(spoken)},
            **{name: float(f"{values[index]:.14g}") for name, values in places.items()},
        )
        for index, mark in enumerate(marks)
    ]
