"""Writing features, a part at a time: a layer for a GIS, or a CSV file.

Whatever the format cannot hold is named.
"""

import csv
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ...base.digest import some_of
from ...base.errors import FileError
from ...base.events import note, warn
from ...base.files import staged
from ...base.text import as_cell
from ...core.crs import LONGITUDE_LATITUDE, crs_name, in_degrees, transformer
from ..features.fields import Column, Features, FieldType, Types, as_text
from ..features.geojson import write_geojson
from ..features.geopackage import (
    check_geopackage,
    copy_other_layers,
    is_in_use,
    logs_of,
    write_into,
)
from ..features.layers import Parts, changed_columns, write_layer
from ..features.shapefile import INDICES, PARTS, check_written

# By shapely's numbers for them.
_SHAPES = {0: "Point", 1: "LineString", 3: "Polygon"}
_SHAPES |= {4: "MultiPoint", 5: "MultiLineString", 6: "MultiPolygon", 7: "GeometryCollection"}
_SHAPEFILE_SHAPES = {"POINT": {0}, "MULTIPOINT": {0, 4}, "ARC": {1, 2, 5}, "POLYGON": {3, 6}}
_SHAPEFILE_NAME_BYTES = 10
_SHAPEFILE_DIGITS = 18
_NUMBER = re.compile(r"[+-](\d+[.,]?\d*|\.\d+)(e[+-]?\d+)?", re.I)


@dataclass(frozen=True)
class Table:
    """`parts` can be read many times. Columns in the role `added` keep their names in a clash."""

    parts: Parts
    types: Types
    crs: str | None


@dataclass
class _Survey:
    """What a writer must know before the first row."""

    kinds: set[int] = field(default_factory=set)
    shapes: int = 0
    has_z: bool = False
    has_m: bool = False
    has_curves: bool = False
    is_on_earth: bool = True
    mixed: set[Column] = field(default_factory=set)
    long_integers: set[Column] = field(default_factory=set)
    key: Column | None = None


def table_files(path: Path) -> list[Path]:
    """Every file that writing `path` makes or deletes."""
    if (suffix := path.suffix.lower()) not in _WRITERS:
        *first, last = _WRITERS
        raise FileError(f"Cannot write {path}: its name must end in {', '.join(first)} or {last}.")
    if suffix == ".shp" and path.suffix not in (".shp", ".SHP"):
        raise FileError(f"Cannot write {path}: a GIS would not open it. End its name in .shp.")
    if suffix == ".gpkg":
        return [path, *logs_of(path)]
    ends = (*PARTS, *INDICES) if suffix == ".shp" else ()
    return [
        path,
        *(path.with_suffix(end.upper() if path.suffix.isupper() else end) for end in ends),
    ]


def write_table(path: Path, table: Table) -> None:
    suffix = path.suffix.lower()
    types = {k: v for k, v in table.types.items() if k.role != "shapes" or suffix == ".csv"}
    in_use = suffix == ".gpkg" and is_in_use(path)
    with staged(path, () if in_use else table_files(path)) as scratch:
        changed = _WRITERS[suffix](path, scratch, replace(table, types=types))
        if in_use:
            write_into(path, scratch)
            scratch.unlink()
    if changed:
        warn(
            f"{path.name} cannot hold every value of {_listed(changed)} exactly. A "
            f"{'.csv' if suffix == '.gpkg' else '.gpkg'} file keeps more."
        )


def moved(part: Features, source: str, target: str) -> Features:
    """Into another coordinate system. Heights stay."""
    import shapely

    def move(points: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [*transformer(source, target).transform(*points.T[:2]), *points.T[2:]]
        )

    return replace(part, shapes=shapely.transform(part.shapes, move, include_z=None), curves={})


def _geopackage(path: Path, scratch: Path, table: Table) -> set[Column]:
    found = _survey(table)
    # The usual key is written as the key, so it needs no field as well.
    fields = [k for k in table.types if not k == found.key == Column("fid", "key")]
    names = _names(path, fields, str.casefold)
    _remark(path, found.mixed)
    ours = [k.name for k in names if k.role == "added" and k.name != "scene"]
    layer, others = copy_other_layers(path, scratch, ours)
    taken = {name.casefold() for name in names.values()}
    key, geometry = (_unused(name, taken, str.casefold) for name in ("fid", "geom"))
    parts, written, types = table.parts, names, table.types
    if (own := found.key) is not None:  # the features keep their ids
        ids = Column("", "key")
        written, types = names | {ids: key}, types | {ids: types[own]}

        def parts() -> Iterator[Features]:
            return (replace(p, columns=p.columns | {ids: p.values(own)}) for p in table.parts())

    kind = _SHAPES.get(min(found.kinds)) if len(found.kinds) == 1 else None
    is_plain = kind and not (found.has_m or found.has_curves)
    write_layer(
        scratch,
        parts,
        written,
        types,
        geometry,
        driver="GPKG",
        layer=layer,
        crs=table.crs,
        geometry_type=f"{kind}{' Z' * found.has_z}" if is_plain else "Unknown",
        dataset_options={"VERSION": "1.2"},  # older GIS programs warn of later ones
        layer_options={"FID": key, "GEOMETRY_NAME": geometry},
    )
    check_geopackage(scratch, layer, geometry, others, found.shapes)
    return changed_columns(scratch, layer, table.parts, names, table.types)


def _shapefile(path: Path, scratch: Path, table: Table) -> set[Column]:
    names, found = _names(path, table.types, str.casefold, _SHAPEFILE_NAME_BYTES), _survey(table)
    kind = next((name for name, kinds in _SHAPEFILE_SHAPES.items() if found.kinds <= kinds), None)
    if kind is None:
        kinds = ", ".join(_SHAPES.get(each, "LineString") for each in sorted(found.kinds))
        raise FileError(
            f"Cannot write {path}: a Shapefile holds only points, only lines or only polygons, "
            f"and these are {kinds}. Write a .gpkg file."
        )
    texts = {k for k, own in table.types.items() if own.kind in ("json", "binary", "datetime")}
    _remark(path, texts | found.mixed | found.long_integers, curves=found.has_curves)
    types = table.types | dict.fromkeys(texts | found.long_integers, FieldType("text"))
    file = scratch.with_suffix(".shp")
    write_layer(
        file,
        table.parts,
        names,
        types,
        "the geometry",  # too long for a field's name
        driver="ESRI Shapefile",
        crs=table.crs,
        geometry_type="Unknown",
        layer_options={"SHPT": kind + "Z" * found.has_z + "M" * found.has_m},
    )
    ends = [end for end in (".shp", *PARTS) if end != ".prj" or table.crs is not None]
    for end in ends:
        check_written(file.with_suffix(end))
    changed = changed_columns(file, file.stem, table.parts, names, types)
    for end in ends if path.suffix.isupper() else ():
        file.with_suffix(end).rename(file.with_suffix(end.upper()))
    return changed


def _geojson(path: Path, scratch: Path, table: Table) -> set[Column]:
    members = {k: k.name for k in table.types if k.role == "member"}
    names = members | _names(path, [k for k in table.types if k not in members], str)
    found, crs, parts = _survey(table), table.crs, table.parts()
    binary = {k for k, own in table.types.items() if own.kind == "binary"}
    _remark(path, binary, curves=found.has_curves, measures=found.has_m)
    code = crs and crs_name(crs)
    if crs and code and not re.fullmatch(r"\w+:\w+", code):
        if found.is_on_earth:
            note(f"GeoJSON cannot name the system {code}, so {path.name} is in degrees.")
            parts = (moved(part, crs, LONGITUDE_LATITUDE) for part in parts)
        else:
            warn(f"GeoJSON cannot name the system {code}, so {path.name} states none.")
        code = None
    is_default = code in (LONGITUDE_LATITUDE, "OGC:CRS84")
    return write_geojson(scratch, parts, names, None if is_default else code)


def _csv(path: Path, scratch: Path, table: Table) -> set[Column]:
    """With a point in each feature, unless it has fields of those names."""
    import shapely

    names = _names(path, table.types, str)
    place = [] if {"x", "y"} & {name.casefold() for name in names.values()} else ["x", "y"]
    _remark(path, {k for k, own in table.types.items() if own.kind == "binary"})
    with scratch.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(as_cell, [*names.values(), *place]))
        for part in table.parts():
            points = shapely.bounds(shapely.point_on_surface(part.shapes)).T[: len(place)]
            columns = [*map(part.values, names), *points.tolist()]
            writer.writerows(map(_cell, row) for row in zip(*columns, strict=True))
    return set()


def _cell(value: Any) -> Any:
    if isinstance(value, int | float | None):
        return None if value != value else value
    text = as_text(value)
    return text if _NUMBER.fullmatch(text) else as_cell(text)


def _survey(table: Table) -> _Survey:
    import shapely

    found, last = _Survey(), -np.inf
    found.key = next((column for column in table.types if column.role == "key"), None)
    integers = [column for column, own in table.types.items() if own.kind == "int64"]
    texts = [column for column, own in table.types.items() if own.kind == "text"]
    for part in table.parts():
        found.mixed |= {
            k for k in texts if not all(isinstance(v, str | None) for v in part.values(k))
        }
        shapes = part.shapes[shapely.get_num_coordinates(part.shapes) > 0]
        found.kinds |= set(shapely.get_type_id(shapes).tolist())
        found.shapes += int(np.isfinite(shapely.bounds(shapes)).all(axis=1).sum())
        found.has_z |= bool(shapely.has_z(shapes).any())
        found.has_m |= bool(shapely.has_m(shapes).any())
        found.has_curves |= bool(part.curves)
        found.is_on_earth &= in_degrees(table.crs, *shapely.bounds(shapes).T[:2]) is not None
        for column in integers:
            if any(len(str(value)) > _SHAPEFILE_DIGITS for value in part.values(column)):
                found.long_integers.add(column)
        for key in part.values(found.key) if found.key else ():
            if key is None or key <= last:  # a GIS lists features by their ids
                found.key = None
                break
            last = key
    return found


def _names(
    path: Path, columns: Collection[Column], fold: Callable[[str], str], most: int | None = None
) -> dict[Column, str]:
    """A name for each, of at most `most` bytes. Those that `fold` makes equal are one name."""

    def wanted(column: Column) -> str:
        if most and column.name == "OGC_FID":  # GDAL would take it for the rows' numbers
            return "ogc_fid"
        return "input_fid" if column == Column("fid", "key") else column.name or "field"

    names: dict[Column, str] = {}
    taken: set[str] = set()
    for column in sorted(columns, key=lambda k: (k.role != "added", k.role != "field")):
        if fold(name := wanted(column)) not in taken and _cut(name, most) == name:
            names[column] = name
            taken.add(fold(name))
    added = {fold(column.name) for column in columns if column.role == "added"}
    for column in [column for column in columns if column not in names]:
        name = "input_" * (fold(wanted(column)) in added) + wanted(column)
        names[column] = _unused(name, taken, fold, most)
        taken.add(fold(names[column]))
    if renamed := [
        f"{k.name or 'with no name'} is {names[k]}" for k in columns if names[k] != k.name
    ]:
        note(f"In {path.name}, your field {', and '.join(renamed)}.")
    return {column: names[column] for column in columns}


def _unused(name: str, taken: set[str], fold: Callable[[str], str], most: int | None = None) -> str:
    ends = (f"_{number}" * (number > 1) for number in count(1))
    names = (_cut(name, most and most - len(end)) + end for end in ends)
    return next(each for each in names if fold(each) not in taken)


def _cut(name: str, most: int | None) -> str:
    """GDAL also takes colons and closing spaces out of a Shapefile's names."""
    if most is None:
        return name
    return name.replace(":", "_").encode(errors="replace")[:most].decode(errors="ignore").rstrip()


def _remark(
    path: Path, texts: set[Column], *, curves: bool = False, measures: bool = False
) -> None:
    if texts:
        note(f"{path.name} holds {_listed(texts)} as text, since its format has no such type.")
    if curves:
        warn(f"{path.name} cannot hold curves, so it has short straight lines for them.")
    if measures:
        warn(f"{path.name} cannot hold the shapes' measures (M). A .gpkg file keeps them.")


def _listed(columns: set[Column]) -> str:
    return some_of(sorted(column.name for column in columns), 20)


_WRITERS: dict[str, Callable[[Path, Path, Table], set[Column]]] = {
    ".gpkg": _geopackage,
    ".geojson": _geojson,
    ".shp": _shapefile,
    ".csv": _csv,
}
