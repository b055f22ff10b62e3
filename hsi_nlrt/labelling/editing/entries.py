"""The features of a file of labels, and finding those at a place."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..files.records import Record
from .regions import overlapping

# In `picked_by`: a stroke or a grown region. By its outline, it could be a polygon from a GIS.
PAINTED = "painted"


@dataclass(frozen=True, eq=False)
class Entry:
    """The feature of this `index` in the file. `name` is its class, or empty.

    `shape` is in a member's (column, row).
    """

    id: str
    index: int
    record: Record
    name: str
    picked_by: str
    shape: Any = None

    @property
    def key(self) -> str:
        """Alike for features with the same record."""
        return self.id.partition("-")[0]

    @property
    def is_in_one_pixel(self) -> bool:
        return bool(self.shape) and np.array_equal(*np.floor(self.shape.bounds).reshape(2, 2))

    def is_other_than(self, name: str) -> bool:
        """A point that still waits for its class is of no other class."""
        return bool(self.name) and self.name.casefold() != name.casefold()


def shapes_of(entries: list[Entry]) -> np.ndarray:
    return np.array([entry.shape for entry in entries], object)


def in_pixel(entries: list[Entry], corner: np.ndarray) -> list[Entry]:
    """Those that lie in this pixel alone."""
    import shapely

    bounds = shapely.bounds(shapes_of(entries)).reshape(-1, 2, 2)
    return [entries[i] for i in np.flatnonzero((np.floor(bounds) == corner).all(axis=(1, 2)))]


def in_region(entries: list[Entry], region: Any) -> list[Entry]:
    """Those that reach into it."""
    import shapely

    shapes = shapes_of(entries)
    # A point on a pixel's edge labels the pixel after that edge.
    points = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
    shapes[points] = shapely.transform(shapes[points], lambda places: np.floor(places) + 0.5)
    return [entries[i] for i in np.flatnonzero(overlapping(shapes, region))]
