"""One layer of a GeoPackage, edited through SQLite, so that no other table is touched."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import DataError, FileError
from ...base.files import staged
from ...core.crs import parse_crs
from ...core.grid import Grid
from ...io.labels.drawn import Drawn
from ...io.labels.formats.geopackage import quoted
from ...io.labels.formats.tables import Sheet
from ...io.labels.formats.vectors import pick_layer, reading_vectors
from ...io.labels.formats.writing import write_geopackage
from ...io.labels.picked import CLASS
from .geopackage_shapes import add_index_functions, decoded, encoded
from .records import OWN, Change, Contents, Record, fields_of, like_the_others, places

_KEY, _SHAPE = OWN + "key", OWN + "shape"
_NUMERIC = re.compile(r"INT|REAL|FLOAT|DOUBLE|BOOL", re.I)
_WAIT_SECONDS = 10
_LAYERS = """
    SELECT table_name, column_name, geometry_type_name, srs_id, z, m, organization,
        organization_coordsys_id, definition
    FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)
"""


@dataclass(frozen=True)
class _Layer:
    """`columns` gives the column of each of a record's keys, and `types` each column's type."""

    table: str
    columns: dict[str, str]
    kind: str
    srs_id: int
    needs_z: bool
    needs_m: bool
    types: dict[str, str]
    crs: str | None


@dataclass(frozen=True, eq=False)
class GeoPackageFile:
    """`new_crs` is the system that the file gets, if it does not exist yet."""

    path: Path
    crs: str | None
    layer: str | None
    new_crs: str | None

    def read(self) -> Contents:
        if not self.path.exists():
            return Contents([], Drawn(self.path, np.empty(0, object), {}), {})
        with self._opened() as (database, layer):
            records = _rows(database, layer)
        shapes = np.array([*(decoded(record[_SHAPE]) for record in records), None], object)[:-1]
        curves = [i for i, shape in enumerate(shapes) if shape is None and records[i][_SHAPE]]
        if curves:
            shapes[curves] = _as_lines(self.path, layer, [records[i][_KEY] for i in curves])
        fields = fields_of(records, list(layer.columns))
        numeric = {name for name, declared in layer.types.items() if _NUMERIC.search(declared)}
        drawn = Drawn(self.path, shapes, fields, self.crs or layer.crs)
        return Contents(records, drawn, fields, "POINT" not in layer.kind, numeric)

    def placed(self, shapes: list[Any], grid: Grid, others: Sheet | Drawn) -> list[Record]:
        """In a layer of polygons, a point becomes its pixel's square."""
        assert isinstance(others, Drawn)
        if not self.path.exists():
            with staged(self.path) as scratch:
                write_geopackage(scratch, np.empty(0, object), {CLASS: []}, self.new_crs, "Unknown")
        layer = self._described()
        if layer.kind.endswith(("STRING", "CURVE")):
            raise FileError(
                f"{self.path.name} holds only lines. Name a second file to edit: "
                "--labels more.geojson"
            )
        if not re.search("GEOM|POINT", layer.kind):
            shapes = [
                each.buffer(0.499, cap_style="square") if each.geom_type == "Point" else each
                for each in shapes
            ]
        moved = like_the_others(shapes, replace(others, crs=self.crs or layer.crs), grid, None)
        return [
            {_SHAPE: encoded(each, layer.kind, layer.srs_id, z=layer.needs_z, m=layer.needs_m)}
            for each in moved
        ]

    def copied(self, folder: Path) -> "GeoPackageFile":
        """Without the other layers, which may be large."""
        copy = replace(self, path=folder / self.path.name)
        with self._opened() as (source, layer), closing(sqlite3.connect(copy.path)) as target:
            target.execute("PRAGMA synchronous = OFF")
            for pragma in ("application_id", "user_version"):
                (value,) = source.execute(f"PRAGMA {pragma}").fetchone()
                target.execute(f"PRAGMA {pragma} = {value}")
            _copy_table(source, target, "gpkg_spatial_ref_sys")
            _copy_table(source, target, layer.table)
            for table in ("gpkg_contents", "gpkg_geometry_columns"):
                _copy_table(source, target, table)
                target.execute(f"DELETE FROM {table} WHERE table_name != ?", [layer.table])
            target.commit()
        return copy

    def apply(self, changes: list[Change]) -> list[Change]:
        with self._opened() as (database, layer), _write_ahead(database), database:
            database.execute("BEGIN IMMEDIATE")
            layer = self._layer(database)
            places(_rows(database, layer), changes, self.path)
            keys = [_change(database, layer, old, new) for old, new in changes]
            database.execute(
                "UPDATE gpkg_contents SET min_x = NULL, min_y = NULL, max_x = NULL, max_y = NULL, "
                "last_change = strftime('%Y-%m-%dT%H:%M:%fZ', 'now') WHERE table_name = ?",
                [layer.table],
            )
            stored = {record[_KEY]: record for record in _rows(database, layer)}
        return [(old, stored.get(key)) for (old, _), key in zip(changes, keys, strict=True)]

    def _described(self) -> _Layer:
        with self._opened() as (_, layer):
            return layer

    @contextmanager
    def _opened(self) -> Iterator[tuple[sqlite3.Connection, _Layer]]:
        try:
            with closing(
                sqlite3.connect(self.path, _WAIT_SECONDS, isolation_level=None)
            ) as database:
                add_index_functions(database)
                yield database, self._layer(database)
        except (sqlite3.Error, UnicodeError) as error:
            raise FileError(f"Cannot edit {self.path} as a GeoPackage ({error}).") from error

    def _layer(self, database: sqlite3.Connection) -> _Layer:
        layers = {row[0]: row for row in database.execute(_LAYERS)}
        chosen = self.layer if len(layers) > 1 or self.layer in layers else None
        found = layers[pick_layer(list(layers), chosen, self.path)]
        table, geometry, kind, srs_id, z, m, authority, code, definition = found
        about = database.execute(f"PRAGMA table_info({quoted(table)})").fetchall()
        columns = {
            _KEY if is_key else _SHAPE if name == geometry else name: name
            for _, name, *_, is_key in about
        }
        types = {name: declared for _, name, declared, *_ in about}
        system = f"EPSG:{code}" if str(authority).upper() == "EPSG" else str(definition)
        placed = srs_id > 0 and not system.startswith(("undefined", "LOCAL_CS", "ENGCRS", "None"))
        crs = parse_crs(system, self.path) if placed else None
        return _Layer(table, columns, kind.upper(), srs_id, z == 1, m == 1, types, crs)


def _rows(database: sqlite3.Connection, layer: _Layer) -> list[Record]:
    names = ", ".join(map(quoted, layer.columns.values()))
    rows = database.execute(f"SELECT {names} FROM {quoted(layer.table)}")
    return [dict(zip(layer.columns, row, strict=True)) for row in rows]


def _copy_table(source: sqlite3.Connection, target: sqlite3.Connection, table: str) -> None:
    query = "SELECT sql FROM sqlite_master WHERE type = 'table' AND name = ? COLLATE NOCASE"
    if (found := source.execute(query, [table]).fetchone()) is None:
        raise sqlite3.DatabaseError(f"{table} is no table")
    target.execute(found[0])
    rows = source.execute(f"SELECT * FROM {quoted(table)}")
    marks = ", ".join("?" * len(rows.description))
    target.executemany(f"INSERT INTO {quoted(table)} VALUES ({marks})", rows)


def _change(
    database: sqlite3.Connection, layer: _Layer, old: Record | None, new: Record | None
) -> int | None:
    """Returns the key of the new record."""
    table, key = quoted(layer.table), quoted(layer.columns[_KEY])
    if new is None:
        database.execute(f"DELETE FROM {table} WHERE {key} = ?", [old and old[_KEY]])
        return None
    for name in [name for name in new if name not in layer.columns]:
        database.execute(f"ALTER TABLE {table} ADD COLUMN {quoted(name)} TEXT")
        layer.columns[name] = name
    for name, value in new.items():
        width = re.fullmatch(r"TEXT *\((\d+)\)", layer.types.get(name, ""), re.I)
        if width and len(str(value or "")) > int(width[1]) and value != (old or {}).get(name):
            raise DataError(f"The field {name} holds at most {width[1]} letters. {value} has more.")
    if old is not None:
        for name in [name for name in layer.columns if new.get(name) != old.get(name)]:
            statement = f"UPDATE {table} SET {quoted(layer.columns[name])} = ? WHERE {key} = ?"
            database.execute(statement, [new.get(name), old[_KEY]])
        return int(old[_KEY])
    names = ", ".join(quoted(layer.columns[name]) for name in new)
    statement = f"INSERT INTO {table} ({names}) VALUES ({', '.join('?' * len(new))})"
    return database.execute(statement, list(new.values())).lastrowid


@contextmanager
def _write_ahead(database: sqlite3.Connection) -> Iterator[None]:
    """After a kill, a reader can use a write-ahead log, but cannot roll back SQLite's journal."""

    def switch(mode: str) -> str:
        # By way of MEMORY, the switch itself is one write, and leaves no journal.
        database.execute("PRAGMA journal_mode = MEMORY")
        return str(database.execute(f"PRAGMA journal_mode = {mode}").fetchone()[0])

    if database.execute("PRAGMA journal_mode").fetchone()[0] == "wal":
        yield
        return
    try:
        is_switched = switch("WAL") == "wal"
    except sqlite3.OperationalError:  # some network drives cannot
        is_switched = False
    if not is_switched:
        switch("DELETE")
    try:
        yield
    finally:
        database.execute("PRAGMA busy_timeout = 0")
        with suppress(sqlite3.OperationalError):  # another program has opened it meanwhile
            switch("DELETE")


def _as_lines(path: Path, layer: _Layer, keys: list[int]) -> np.ndarray:
    """GDAL replaces the curves of these features by short straight lines."""
    import shapely
    from pyogrio import raw

    with reading_vectors(path):
        found = raw.read(path.resolve(), layer.table, columns=[], fids=keys, force_2d=True)
        return np.asarray(shapely.from_wkb(found[2], on_invalid="fix"))
