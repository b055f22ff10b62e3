"""One layer of a GeoPackage, edited through SQLite, so that no other table is touched."""

import shutil
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import FileError
from ...base.files import staged
from ...io.georeference import crs_of, parse_crs
from ...io.labels.drawn import Drawn
from ...io.labels.picked import CLASS
from ...io.labels.vectors import pick_layer
from ...io.labels.writing import write_geopackage
from ...scene import Scene
from .records import OWN, Change, Record, fields_of, like_the_others, places

_KEY, _SHAPE = OWN + "key", OWN + "shape"
# The bytes of a geometry's envelope, by the code in its header.
_ENVELOPES = (0, 32, 48, 48, 64)
_LAYERS = """
    SELECT table_name, column_name, geometry_type_name, srs_id, z, organization,
        organization_coordsys_id, definition
    FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)
"""


@dataclass(frozen=True)
class _Layer:
    """`columns` gives the column of each of a record's keys."""

    table: str
    columns: dict[str, str]
    kind: str
    srs_id: int
    needs_z: bool
    crs: str | None


@dataclass(frozen=True, eq=False)
class GeoPackageFile:
    path: Path
    scene: Scene
    crs: str | None
    layer: str | None

    def read(self) -> tuple[list[Record], Drawn]:
        if not self.path.exists():
            return [], Drawn(self.path, np.empty(0, object), {})
        with self._opened(self.path) as (database, layer):
            records = _rows(database, layer)
        shapes = np.array([*(_geometry(record[_SHAPE]) for record in records), None], object)[:-1]
        fields = fields_of(records, list(layer.columns))
        return records, Drawn(self.path, shapes, fields, self.crs or layer.crs)

    def holds_polygons(self) -> bool:
        return not self.path.exists() or "POINT" not in self._described().kind

    def placed(self, shape: Any) -> Record:
        """In a layer of polygons, a point becomes its pixel's square."""
        import shapely

        if not self.path.exists():
            with staged(self.path) as scratch:
                write_geopackage(
                    scratch, np.empty(0, object), {CLASS: []}, crs_of(self.scene), "Unknown"
                )
        layer = self._described()
        if "LINE" in layer.kind or layer.kind.endswith("CURVE"):
            raise FileError(f"{self.path.name} holds only lines. Name a second file to edit.")
        if shape.geom_type == "Point" and layer.kind != "GEOMETRY" and "POINT" not in layer.kind:
            shape = shape.buffer(0.499, cap_style="square")
        shape = like_the_others(shape, self.read()[1], self.scene, None)
        if layer.kind.startswith("MULTI"):
            shape = (shapely.MultiPoint if "POINT" in layer.kind else shapely.MultiPolygon)([shape])
        stored = shapely.to_wkb(shapely.force_3d(shape) if layer.needs_z else shape, flavor="iso")
        return {_SHAPE: b"GP\0\1" + struct.pack("<i", layer.srs_id) + stored}

    def apply(self, changes: list[Change]) -> list[Change]:
        # A GIS that has the file open keeps a log beside it, and must not have it swapped away.
        if self.path.with_name(self.path.name + "-wal").exists():
            return self._edit(self.path, changes)
        with staged(self.path) as scratch:
            shutil.copy(self.path, scratch)
            return self._edit(scratch, changes)

    def _edit(self, file: Path, changes: list[Change]) -> list[Change]:
        with self._opened(file) as (database, layer), database:
            database.execute("BEGIN IMMEDIATE")
            table, key = _quoted(layer.table), _quoted(layer.columns[_KEY])
            places(_rows(database, layer), changes, self.path)
            keys = []
            for old, new in changes:
                if old is not None:
                    database.execute(f"DELETE FROM {table} WHERE {key} = ?", [old[_KEY]])
                keys.append(None if new is None else _insert(database, layer, new))
            database.execute(
                "UPDATE gpkg_contents SET min_x = NULL, min_y = NULL, max_x = NULL, max_y = NULL, "
                "last_change = strftime('%Y-%m-%dT%H:%M:%fZ', 'now') WHERE table_name = ?",
                [layer.table],
            )
            stored = {record[_KEY]: record for record in _rows(database, layer)}
        return [(old, stored.get(key)) for (old, _), key in zip(changes, keys, strict=True)]

    def _described(self) -> _Layer:
        with self._opened(self.path) as (_, layer):
            return layer

    @contextmanager
    def _opened(self, file: Path) -> Iterator[tuple[sqlite3.Connection, _Layer]]:
        try:
            with closing(sqlite3.connect(file, isolation_level=None)) as database:
                _add_index_functions(database)
                yield database, self._layer(database)
        except (sqlite3.Error, UnicodeError) as error:
            raise FileError(f"Cannot edit {self.path} as a GeoPackage ({error}).") from error

    def _layer(self, database: sqlite3.Connection) -> _Layer:
        layers = {row[0]: row for row in database.execute(_LAYERS)}
        chosen = self.layer if len(layers) > 1 or self.layer in layers else None
        found = layers[pick_layer(list(layers), chosen, self.path)]
        table, geometry, kind, srs_id, z, authority, code, definition = found
        columns = {
            _KEY if is_key else _SHAPE if name == geometry else name: name
            for _, name, *_, is_key in database.execute(f"PRAGMA table_info({_quoted(table)})")
        }
        system = f"EPSG:{code}" if str(authority).upper() == "EPSG" else str(definition)
        placed = srs_id > 0 and not system.startswith(("undefined", "LOCAL_CS", "ENGCRS", "None"))
        crs = parse_crs(system, self.path) if placed else None
        return _Layer(table, columns, kind.upper(), srs_id, z == 1, crs)


def _rows(database: sqlite3.Connection, layer: _Layer) -> list[Record]:
    names = ", ".join(map(_quoted, layer.columns.values()))
    rows = database.execute(f"SELECT {names} FROM {_quoted(layer.table)}")
    return [dict(zip(layer.columns, row, strict=True)) for row in rows]


def _insert(database: sqlite3.Connection, layer: _Layer, record: Record) -> int | None:
    table = _quoted(layer.table)
    for name in record.keys() - layer.columns.keys():
        database.execute(f"ALTER TABLE {table} ADD COLUMN {_quoted(name)} TEXT")
        layer.columns[name] = name
    names = ", ".join(_quoted(layer.columns[key]) for key in record)
    statement = f"INSERT INTO {table} ({names}) VALUES ({', '.join('?' * len(record))})"
    return database.execute(statement, list(record.values())).lastrowid


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _geometry(stored: Any) -> Any:
    import shapely

    if not isinstance(stored, bytes) or len(stored) < 8 or (code := stored[3] >> 1 & 7) > 4:
        return None
    return shapely.force_2d(shapely.from_wkb(stored[8 + _ENVELOPES[code] :], on_invalid="fix"))


def _add_index_functions(database: sqlite3.Connection) -> None:
    """The triggers that keep a layer's spatial index call these."""

    def bound(index: int, stored: bytes) -> float:
        return float(_geometry(stored).bounds[index])

    database.create_function("ST_IsEmpty", 1, lambda stored: not _geometry(stored))
    for index, name in enumerate(("ST_MinX", "ST_MinY", "ST_MaxX", "ST_MaxY")):
        database.create_function(name, 1, partial(bound, index))
