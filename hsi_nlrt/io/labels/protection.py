"""The plan of a run's outputs, checked so that no labelled points are lost."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...base.errors import FileError, InputError
from ...base.events import silenced
from ...base.files import Output, check_outputs, head_of
from ..features.geopackage import layers_in
from ..options import ReadOptions
from .class_field import tidy
from .drawn import Drawn
from .formats.tables import Sheet, fields_of
from .opening import open_unplaced
from .picked import CLASS, PICKED_BY

_HEAD_BYTES = 2**16


def check_plan(
    outputs: Iterable[Path | Output],
    inputs: Iterable[Path],
    layers: Mapping[Path, str] | None = None,
) -> None:
    """As `check_outputs`. Nor may an output replace points that somebody has begun to label.

    Of the GeoPackages in `layers`, only that layer is written.
    """
    check_outputs(outputs := list(outputs), inputs)
    for path in (each for each in outputs if isinstance(each, Path)):
        written = (layers or {}).get(path)
        for layer in _layers_of_points(path):
            if (written is None or layer in (None, written)) and not is_unfilled(path, layer):
                raise would_lose_labels(path)


def would_lose_labels(path: Path) -> FileError:
    return FileError(
        f"{path} exists, and may hold labels, which would be lost. Choose another name, or "
        "delete it."
    )


def is_unfilled(path: Path, layer: str | None) -> bool:
    """Whether these are points of `sample` or `suggest` with no label yet."""
    fields = _fields(path, layer)
    return {CLASS, PICKED_BY} <= fields.keys() and not any(map(tidy, fields[CLASS]))


def _fields(path: Path, layer: str | None) -> dict[str, list[Any]]:
    with suppress(InputError), silenced():
        if isinstance(found := open_unplaced(path, ReadOptions(layer=layer)), Sheet | Drawn):
            return fields_of(found) if isinstance(found, Sheet) else found.fields
    return {}


def _layers_of_points(path: Path) -> list[str | None]:
    """Told by the names of the fields, since a table may be large. None is a file's only layer."""
    suffix = path.suffix.lower()
    if suffix == ".gpkg":
        with suppress(OSError):
            return [name for name, columns in layers_in(path).items() if PICKED_BY in columns]
    if suffix in (".xlsx", ".ods"):
        return [None] if PICKED_BY in _fields(path, None) else []
    if suffix not in (".csv", ".tsv", ".txt", ".geojson", ".json", ".shp"):
        return []
    head = head_of(path.with_suffix(".dbf") if suffix == ".shp" else path, _HEAD_BYTES)
    return [None] if PICKED_BY.encode() in head.replace(b"\0", b"") else []  # UTF-16 too
