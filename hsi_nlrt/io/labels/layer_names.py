"""A layer that is named with its file, as QGIS writes it: project.gpkg|layername=parcels."""

from os import PathLike, fspath
from pathlib import Path
from typing import Any

from ...base.errors import OptionError
from ...base.events import note
from ...base.files import head_of
from .formats.vectors import layer_kinds

_MARK = "|layername="


def split_layer(source: str | PathLike[str]) -> tuple[Path, str | None]:
    file, mark, layer = fspath(source).partition(_MARK)
    if "|" in layer:
        raise OptionError(f"{source}: only a layer's name may follow the file's, and no filter.")
    return Path(file).expanduser(), layer if mark else None


def with_layer(file: Path, layer: str) -> str:
    return f"{file}{_MARK}{layer}"


def polygon_layer(file: Path) -> str | None:
    """Of a database with several layers, the only one that has polygons."""
    is_geodatabase = file.suffix.lower() == ".gdb" and file.is_dir()
    if not is_geodatabase and head_of(file, 15) != b"SQLite format 3":
        return None
    kinds = layer_kinds(file, file)
    # A layer of no stated kind may hold polygons too.
    areas = [name for name, kind in kinds.items() if "Point" not in kind and "Line" not in kind]
    return areas[0] if len(areas) == 1 < len(kinds) else None


def as_areas(source: Any) -> Any:
    """A source of masks or objects, with the layer that it must mean."""
    if not isinstance(source, str | PathLike):
        return source
    file, layer = split_layer(source)
    if layer is not None or (layer := polygon_layer(file)) is None:
        return source
    note(f"Of the layers of {file.name}, only {layer} has polygons, so that one is used.")
    return with_layer(file, layer)
