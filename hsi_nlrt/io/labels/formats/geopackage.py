"""What GDAL misses in a GeoPackage, and SQLite can tell."""

import sqlite3
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from ..drawn import Drawn


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def roll_back(path: Path) -> None:
    """A killed writer leaves a journal, which only a reader that may write can undo."""
    if path.with_name(path.name + "-journal").exists():
        with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as database:
            database.execute("SELECT count(*) FROM sqlite_master").fetchone()


def with_stored_names(drawn: Drawn, table: str) -> Drawn:
    """SQLite keeps a name that is written into a field of numbers. GDAL reads it as 0."""
    fields, address = dict(drawn.fields), drawn.source.resolve().as_uri() + "?mode=ro"
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as database:
        for name in [name for name, values in fields.items() if 0 in values]:
            rows = database.execute(f"SELECT {quoted(name)} FROM {quoted(table)} ORDER BY rowid")
            stored = [value for (value,) in rows]
            if len(stored) == len(drawn.shapes) and any(isinstance(v, str) for v in stored):
                fields[name] = stored
    return replace(drawn, fields=fields)
