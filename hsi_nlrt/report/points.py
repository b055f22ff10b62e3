"""Points to label, as a file that a spreadsheet, a GIS and `labels` all read."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..base.csv_text import to_csv, with_mark
from ..base.errors import FileError
from ..base.files import check_outputs, staged
from ..base.plain import as_plain
from ..core.grid import Grid
from ..io.features.fields import Column, Features
from ..io.features.geopackage import layers_in
from ..io.labels.drawn import from_pixels
from ..io.labels.formats.writing import geojson_crs, geojson_text
from ..io.labels.picked import CLASS, PICKED_BY
from ..io.labels.protection import is_unfilled, would_lose_labels
from ..io.zones.table import Table, write_table
from ..pipeline.findings import Picked

Rows = list[dict[str, Any]]
Grids = Mapping[Any, Grid]


def check_points_file(path: Path, grids: Grids, inputs: Iterable[Path]) -> None:
    """Only points that nobody has begun to label are overwritten."""
    if path.suffix.lower() not in _WRITERS:
        raise FileError(f"Cannot write {path}: its name must end in {', '.join(_WRITERS)}.")
    if path.suffix.lower() != ".csv" and len({grid.is_on_earth for grid in grids.values()}) > 1:
        raise FileError(
            f"Cannot write {path}: only some scenes have a georeference. Write a .csv file."
        )
    check_outputs([path], inputs)
    layers = {}
    with suppress(OSError):  # a damaged file is refused below
        layers = layers_in(path)
    layer = next((name for name in layers if name.casefold() == path.stem.casefold()), None)
    if layers and layer is None:  # the points become one more layer of this GeoPackage
        return
    if path.exists() and path.stat().st_size and not is_unfilled(path, layer):
        raise would_lose_labels(path)


def write_points(path: Path, picked: Picked) -> None:
    _WRITERS[path.suffix.lower()](path, as_plain(picked.results), picked._grids)


def _first(grids: Grids) -> Grid:
    return next(iter(grids.values()))


def _centres(rows: Rows, grids: Grids, crs: str | None) -> np.ndarray:
    """With no `crs`, each in its own scene's."""
    import shapely

    points = shapely.points([(row["column"] + 0.5, row["row"] + 0.5) for row in rows])
    names = [row.get("scene") for row in rows]
    for name in set(names):
        own = np.array([each == name for each in names])
        points[own] = from_pixels(points[own], grids[name], crs)
    return np.asarray(points)


def _csv(path: Path, rows: Rows, grids: Grids) -> None:
    with staged(path) as scratch:
        scratch.write_text(with_mark(to_csv(rows)), "utf-8", newline="")


def _geojson(path: Path, rows: Rows, grids: Grids) -> None:
    shapes = _centres(rows, grids, geojson_crs(_first(grids)))
    features = [
        {"type": "Feature", "properties": row, "geometry": shape.__geo_interface__}
        for row, shape in zip(rows, shapes, strict=True)
    ]
    with staged(path) as scratch:
        scratch.write_text(
            geojson_text({"type": "FeatureCollection", "features": features}), "utf-8"
        )


def _geopackage(path: Path, rows: Rows, grids: Grids) -> None:
    columns = {
        Column(name, "added" if name in (CLASS, PICKED_BY) else "field"): [r[name] for r in rows]
        for name in rows[0]
        if all(name in row for row in rows)
    }
    crs = (first := _first(grids)).system
    points = Features.of(_centres(rows, grids, crs if first.is_on_earth else None), columns)
    write_table(path, Table(lambda: [points], points.types, crs))


_WRITERS: dict[str, Callable[[Path, Rows, Grids], None]] = {
    ".csv": _csv,
    ".geojson": _geojson,
    ".gpkg": _geopackage,
}
