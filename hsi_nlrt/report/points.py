"""Points to label, as a file that a spreadsheet, a GIS and `labels` all read."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import FileError, InputError
from ..base.events import silenced
from ..base.files import check_outputs, staged
from ..base.plain import as_plain
from ..io.georeference import crs_of
from ..io.labels.class_field import tidy
from ..io.labels.drawn import Drawn, from_pixels
from ..io.labels.picked import CLASS, PICKED_BY
from ..io.labels.sources import open_labels
from ..io.labels.writing import geojson_crs, geojson_text, write_geopackage
from ..io.options import ReadOptions
from ..pipeline.findings import Picked
from ..scene import Scene
from .text_files import to_csv, with_mark

Rows = list[dict[str, Any]]


def check_points_file(path: Path, scene: Scene, inputs: Iterable[Path]) -> None:
    """Only points that nobody has begun to label are overwritten."""
    if path.suffix.lower() not in _WRITERS:
        raise FileError(f"Cannot write {path}: its name must end in {', '.join(_WRITERS)}.")
    check_outputs([path], inputs)
    if path.exists() and path.stat().st_size and not _is_unfilled(path, scene):
        raise FileError(
            f"{path} exists, and may hold labels, which would be lost. Choose another name, or "
            "delete it."
        )


def write_points(path: Path, picked: Picked) -> None:
    with staged(path) as scratch:
        _WRITERS[path.suffix.lower()](scratch, as_plain(picked.results), picked._grid)


def _is_unfilled(path: Path, scene: Scene) -> bool:
    try:
        with silenced():
            found = open_labels(path, scene, ReadOptions())
    except InputError:
        return False
    if not isinstance(found, Drawn) or not {CLASS, PICKED_BY} <= found.fields.keys():
        return False
    return not any(map(tidy, found.fields[CLASS]))


def _centres(rows: Rows) -> np.ndarray:
    import shapely

    return np.asarray(shapely.points([(row["column"] + 0.5, row["row"] + 0.5) for row in rows]))


def _csv(path: Path, rows: Rows, scene: Scene) -> None:
    path.write_text(with_mark(to_csv(rows)), "utf-8", newline="")


def _geojson(path: Path, rows: Rows, scene: Scene) -> None:
    shapes = from_pixels(_centres(rows), scene, geojson_crs(scene))
    features = [
        {"type": "Feature", "properties": row, "geometry": shape.__geo_interface__}
        for row, shape in zip(rows, shapes, strict=True)
    ]
    path.write_text(geojson_text({"type": "FeatureCollection", "features": features}), "utf-8")


def _geopackage(path: Path, rows: Rows, scene: Scene) -> None:
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    write_geopackage(
        path, from_pixels(_centres(rows), scene, None), columns, crs_of(scene), "Point"
    )


_WRITERS: dict[str, Callable[[Path, Rows, Scene], None]] = {
    ".csv": _csv,
    ".geojson": _geojson,
    ".gpkg": _geopackage,
}
