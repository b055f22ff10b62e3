"""What the editable formats share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ...base.errors import DataError, FileError
from ...core.crs import LONGITUDE_LATITUDE
from ...core.grid import Grid
from ...io.labels.drawn import Drawn, from_pixels, in_pixels
from ...io.labels.formats.tables import Sheet
from ...io.labels.formats.writing import geojson_crs

# A feature as its file holds it. A key that starts with OWN is the format's, and no field.
Record = dict[str, Any]
OWN = "\0"
# The record that goes and the one that comes. Either may be None.
Change = tuple[Record | None, Record | None]


@dataclass(frozen=True, eq=False)
class Contents:
    """`table` has the same features as `records`, as `classify` would read them.

    `fields` have no position among them. The declared type of the `numeric` ones holds no name.
    """

    records: list[Record]
    table: Sheet | Drawn
    fields: dict[str, list[Any]]
    holds_polygons: bool = True
    numeric: set[str] = field(default_factory=set)


class LabelFile(Protocol):
    """`read` and `apply` open the file afresh, so that another program's edits are kept."""

    @property
    def path(self) -> Path: ...

    def read(self) -> Contents: ...

    def placed(self, shapes: list[Any], grid: Grid, others: Sheet | Drawn) -> list[Record]:
        """Records with no fields, for points or polygons in the scene's (column, row).

        They are in the same coordinates as the `others`, which are a part of the file's table.
        """

    def copied(self, folder: Path) -> "LabelFile":
        """All that `read` and `apply` need of it, under the same name in another folder."""

    def apply(self, changes: list[Change]) -> list[Change]:
        """All or none. Returns the changes with the new records as they are stored."""


def identity(record: Record) -> str:
    """Unchanged by a new, empty column."""
    return repr(sorted((key, value) for key, value in record.items() if value not in (None, "")))


def changed(records: list[Record], changes: list[Change], path: Path) -> list[Record]:
    """A record that is replaced keeps its place."""
    result: list[Record | None] = list(records)
    for (_, new), index in zip(changes, places(records, changes, path), strict=True):
        if index is None:
            result.append(new)
        else:
            result[index] = new
    return [record for record in result if record is not None]


def places(records: list[Record], changes: list[Change], path: Path) -> list[int | None]:
    """Where each record that goes is."""
    found: dict[str, list[int]] = {}
    for index, record in enumerate(records):
        found.setdefault(identity(record), []).append(index)
    try:
        return [None if old is None else found[identity(old)].pop() for old, _ in changes]
    except LookupError as error:
        raise FileError(f"That label has changed in {path.name}, so nothing was done.") from error


def fields_of(records: list[Record], names: list[str] | None = None) -> dict[str, list[Any]]:
    names = names or list(dict.fromkeys(key for record in records for key in record))
    return {
        name: [_plain(record.get(name)) for record in records]
        for name in names
        if not name.startswith(OWN)
    }


def like_the_others(shapes: list[Any], drawn: Drawn, grid: Grid, crs: str | None) -> np.ndarray:
    """Shapes in pixels, in the coordinates of the file's own; in `crs` if it has none yet."""
    import shapely

    if (drawn.crs or crs) and not grid.is_placed:
        raise DataError(
            f"{drawn.source.name} has places on a map, and {grid.name} has no georeference. "
            "Name another file for its labels."
        )
    known = np.flatnonzero(~shapely.is_missing(drawn.shapes) & ~shapely.is_empty(drawn.shapes))
    if drawn.crs is not None or not len(known):
        return from_pixels(np.array(shapes), grid, drawn.crs or crs)
    ways: list[Callable[[np.ndarray], np.ndarray]] = [lambda s: from_pixels(s, grid, None)]
    if not grid.is_placed:
        ways.append(lambda s: s)
    elif geojson_crs(grid):
        ways.append(lambda s: from_pixels(s, grid, LONGITUDE_LATITUDE))
    pixels = in_pixels(drawn, grid)[known]
    # By their bounds, since a shape at the top edge touches its mirror image.
    bounds = shapely.bounds(drawn.shapes[known])
    gaps = [np.nanmedian(np.abs(shapely.bounds(way(pixels)) - bounds).sum(axis=1)) for way in ways]
    return ways[int(np.argmin(gaps))](np.array(shapes))


def _plain(value: Any) -> Any:
    return str(value) if isinstance(value, list | dict) else value
