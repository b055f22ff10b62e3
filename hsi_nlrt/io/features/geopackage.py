"""Writing one layer of a GeoPackage, beside those that it has."""

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ...base.errors import FileError
from ...base.events import note
from ..labels.formats.geopackage import quoted

_BUSY_SECONDS = 10


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path, _BUSY_SECONDS)) as database:
            yield database
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            raise _locked(path) from error
        raise OSError(f"SQLite failed ({error})") from error


def _locked(path: Path) -> FileError:
    return FileError(f"Another program is editing {path}. Save or drop the edits there.")


def layers_in(path: Path) -> dict[str, set[str]]:
    """Each with its columns, rasters and plain tables too. Empty for any other format."""
    if not path.is_file():
        return {}
    with path.open("rb") as file:
        if file.read(15) != b"SQLite format 3":
            return {}
    with _opened(path) as database:
        # A table need not be listed in gpkg_contents for a GIS to show it.
        tables = database.execute(
            "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND NOT (name GLOB "
            "'gpkg_*' OR name GLOB 'rtree_*' OR name GLOB 'sqlite_*')"
        ).fetchall()
        columns = "SELECT name FROM pragma_table_info(?)"
        return {name: {c for (c,) in database.execute(columns, [name])} for (name,) in tables}


def new_layer(path: Path, ours: Collection[str]) -> str:
    """The name for a layer that is to be written.

    The layer is named after the file. It replaces one of that name which is alone, or which has
    the columns that are `ours`.
    """
    layers = layers_in(path)
    taken = {name.casefold() for name, own in layers.items() if not own.issuperset(ours)}
    taken = set() if [*map(str.casefold, layers)] == [path.stem.casefold()] else taken
    stem = "layer_" * path.stem.lower().startswith(("gpkg", "sqlite_", "rtree_")) + path.stem
    names = (stem, *(f"{stem}_{number}" for number in range(2, len(layers) + 2)))
    layer = next(name for name in names if name.casefold() not in taken)
    return next((name for name in layers if name.casefold() == layer.casefold()), layer)


def copy_other_layers(path: Path, scratch: Path, ours: Collection[str]) -> tuple[str, set[str]]:
    """The name for the new layer, and the layers that stay."""
    layer = new_layer(path, ours)
    others = set(layers_in(path)) - {layer}
    if others or is_in_use(path):
        with _opened(path) as old, _opened(scratch) as new:
            _copy(old, new, path)  # unlike a copy of the file, it has what a GIS has only logged
            new.execute("PRAGMA journal_mode = DELETE")
    if others:
        note(f"{path.name} gets the layer {layer}, and keeps {', '.join(sorted(others))}.")
    return layer, others


def logs_of(path: Path) -> list[Path]:
    """SQLite would replay these over any file that took the place of theirs."""
    return [Path(f"{path}{end}") for end in ("-wal", "-shm", "-journal")]


def is_in_use(path: Path) -> bool:
    """A GIS goes on writing to the file that it opened, so that file must not be replaced."""
    return bool(layers_in(path)) and any(log.exists() for log in logs_of(path))


def write_into(path: Path, finished: Path) -> None:
    """In one transaction, so a failure leaves the file as it was."""
    with _opened(finished) as new, _opened(path) as old:
        _copy(new, old, path)


def _copy(source: sqlite3.Connection, target: sqlite3.Connection, path: Path) -> None:
    def give_up(status: int, *_: int) -> None:  # Python would try again for ever
        if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            raise _locked(path)

    source.backup(target, progress=give_up)


def check_geopackage(path: Path, layer: str, geometry: str, others: set[str], shapes: int) -> None:
    """GDAL builds the index as it closes the file, and a failure then is only in its log."""
    with _opened(path) as database:
        is_sound = database.execute("PRAGMA quick_check").fetchone() == ("ok",)
        index = quoted(f"rtree_{layer}_{geometry}_rowid")
        (indexed,) = database.execute(f"SELECT count(*) FROM {index}").fetchone()
        (counted,) = database.execute(
            "SELECT feature_count FROM gpkg_ogr_contents WHERE table_name = ?", [layer]
        ).fetchone() or (0,)
    if not is_sound or indexed < shapes or counted is None or not others <= layers_in(path).keys():
        raise OSError("the new file is incomplete")
