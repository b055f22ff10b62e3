"""Writing a table of objects, a part at a time: a layer for a GIS, or a CSV file."""

import csv
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any
from warnings import catch_warnings, simplefilter

import numpy as np

from ...base.errors import FileError
from ...base.files import staged
from ...base.text import as_cell
from ...core.crs import transformer
from ..labels.drawn import Drawn

_DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON", ".shp": "ESRI Shapefile"}
_OF_SHAPEFILES = (".shx", ".dbf", ".prj", ".cpg")

Types = dict[str, np.dtype]


def table_files(path: Path) -> list[Path]:
    """Every file that writing `path` makes."""
    if (suffix := path.suffix.lower()) not in (*_DRIVERS, ".csv"):
        raise FileError(f"Cannot write {path}: its name must end in {', '.join(_DRIVERS)} or .csv.")
    return [path, *(path.with_suffix(end) for end in _OF_SHAPEFILES if suffix == ".shp")]


def write_table(path: Path, parts: Iterable[Drawn], types: Types, crs: str | None) -> None:
    """Only the fields that have `types` are written. One that a part lacks is empty there."""
    with staged(path) as scratch:
        if path.suffix.lower() == ".csv":
            return _write_csv(scratch, parts, types, crs)
        nothing = Drawn(path, np.empty(0, object), {}, crs)
        for index, part in enumerate(chain(parts, [nothing])):
            if len(part.shapes) or not index:
                _write_layer(scratch, part, types, crs, append=index > 0)
        for log in ("-wal", "-shm"):  # a GIS would replay those of the file that this replaces
            path.with_name(path.name + log).unlink(missing_ok=True)


def _write_layer(path: Path, part: Drawn, types: Types, crs: str | None, *, append: bool) -> None:
    import shapely
    from pyogrio import raw
    from pyogrio.errors import DataLayerError, DataSourceError

    driver, blank = _DRIVERS[path.suffix.lower()], [None] * len(part.shapes)
    columns, masks = zip(
        *(_column(part.fields.get(n, blank), t) for n, t in types.items()), strict=True
    )
    try:
        with catch_warnings():
            simplefilter("ignore")  # of a scene with no coordinate system
            raw.write(
                path,
                shapely.to_wkb(_shapes_in(part, crs)),
                list(columns),
                list(types),
                list(masks),
                layer=path.stem,
                driver=driver,
                geometry_type="Unknown",
                crs=crs,
                append=append,
                dataset_options={"VERSION": "1.2"} if driver == "GPKG" and not append else None,
            )
    except (DataLayerError, DataSourceError) as error:
        raise OSError(f"GDAL failed ({error})") from error


def _column(values: list[Any], kind: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """The values, and which are empty."""
    is_empty = np.array([value is None or value != value for value in values], bool)
    column = np.full(len(values), None if kind.kind == "O" else 0).astype(kind)
    filled = [value for value, empty in zip(values, is_empty, strict=True) if not empty]
    column[~is_empty] = list(map(str, filled)) if kind.kind == "O" else filled
    return column, is_empty


def _write_csv(path: Path, parts: Iterable[Drawn], types: Types, crs: str | None) -> None:
    """With a point in each object, unless it has fields of those names."""
    import shapely

    place = [] if {"x", "y"} & {name.casefold() for name in types} else ["x", "y"]
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(as_cell, [*types, *place]))
        for part in parts:
            points, blank = (
                shapely.point_on_surface(_shapes_in(part, crs)),
                [None] * len(part.shapes),
            )
            columns = [_column(part.fields.get(name, blank), kind) for name, kind in types.items()]
            columns += [(each, np.isnan(each)) for each in shapely.bounds(points).T[: len(place)]]
            cells = (np.where(empty, "", values.astype(object)) for values, empty in columns)
            writer.writerows(map(as_cell, row) for row in zip(*cells, strict=True))


def _shapes_in(part: Drawn, crs: str | None) -> np.ndarray:
    import shapely

    if crs is None or part.crs in (None, crs):
        return part.shapes
    return shapely.transform(part.shapes, transformer(part.crs, crs).transform, interleaved=False)
