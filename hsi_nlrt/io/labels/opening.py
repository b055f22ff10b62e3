"""The table of label formats: which reader a file or an object gets."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import DataError, FileError
from ...base.events import note
from ...base.text import reading_names
from ...core.crs import parse_crs
from ...core.scene import Scene
from ..containers.container import Container
from ..cubes.formats import open_file
from ..objects.kinds import library_of, open_object
from ..options import ReadOptions
from .drawn import Drawn
from .formats import envi_roi, other_vectors, tables, vectors
from .layer_names import split_layer

# A path is that of ENVI's regions, which are read onto their scene.
Unplaced = tables.Sheet | Drawn | Scene | Container | Path

_VECTORS: dict[str, Callable[[Path, ReadOptions], Drawn]] = {
    **dict.fromkeys((".shp", ".gpkg", ".fgb"), vectors.read_binary),
    **dict.fromkeys((".zip", ".kmz"), vectors.read_zipped),
    **dict.fromkeys((".geojson", ".json"), vectors.read_geojson),
    ".kml": vectors.read_kml,
    **dict.fromkeys(other_vectors.SUFFIXES, other_vectors.read),
}
_ONE_LAYER = (".csv", ".tsv", ".txt", ".shp", ".geojson", ".json")
_NOT_READ = {".xls": "Save it as .xlsx or CSV.", ".roi": "In ENVI, save it as XML or as text."}


def open_unplaced(source: Any, options: ReadOptions) -> Unplaced:
    """As far as a file can be read without knowing its scene."""
    found: Unplaced
    if library := library_of(source, ["geopandas", "pandas"]):
        if not hasattr(source, "columns"):
            raise DataError("A Series has no positions or no classes. Pass a whole frame.")
        read = tables.from_dataframe if library == "pandas" else vectors.from_geodataframe
        found = read(source)
    elif isinstance(source, str | PathLike):
        source, layer = split_layer(source)
        options = options if layer is None else replace(options, layer=layer)
        with reading_names(options.encoding):
            found = _open_path(source, options)
    else:
        found = open_object(source) or Scene(_as_plane(source), name="the label array")
    _remark_unused(source, found, options)
    crs = given_crs(options)
    return replace(found, crs=crs) if crs and isinstance(found, Drawn) else found


def given_crs(options: ReadOptions) -> str | None:
    return options.labels_crs and parse_crs(options.labels_crs, "`labels_crs`")


def _remark_unused(source: Any, found: Unplaced, options: ReadOptions) -> None:
    is_file = isinstance(source, str | PathLike)
    suffix, has_fields = (
        Path(source).suffix.lower() if is_file else "",
        isinstance(found, tables.Sheet | Drawn),
    )
    used = {
        "class_field": has_fields or options.class_field == "value",
        "labels_crs": has_fields or suffix == ".xml",
        "labels_variable": isinstance(found, Container),
        "layer": has_fields and is_file and suffix not in _ONE_LAYER,
    }
    name = Path(source).name if is_file else "these labels"
    for option, is_used in used.items():
        if not is_used and getattr(options, option) is not None:
            note(f"`{option}` does not apply to {name}, and is not used for it.")


def _as_plane(array: Any) -> np.ndarray:
    return np.atleast_3d(np.ma.filled(array, 0))


def _open_path(path: Path, options: ReadOptions) -> Unplaced:
    suffix = path.suffix.lower()
    if not path.exists():
        raise FileError(f"{path}: no such file.")
    if suffix in _NOT_READ:
        raise FileError(f"{path}: {suffix} files are not read. {_NOT_READ[suffix]}")
    if suffix in _VECTORS:
        return _VECTORS[suffix](path, options)
    if suffix in (".xlsx", ".ods"):
        return tables.read_sheets(path, options.layer)
    if suffix == ".xml":
        return path
    if suffix in (".csv", ".tsv", ".txt"):
        return path if envi_roi.is_text_export(path) else tables.read_csv(path)
    return open_file(path)
