"""Reading objects that are shapes, with all that their table must repeat."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ...base.errors import FileError, InputError, OptionError
from ...base.events import note
from ...base.text import reading_names
from ..features import geojson
from ..features.arrow import read_features
from ..features.fields import NUMBERS, Column, Features, FieldType
from ..features.shapefile import is_cut
from ..labels.drawn import Drawn
from ..labels.formats import other_vectors, vectors
from ..labels.formats.tables import Sheet, positions_in, unmarked
from ..objects.kinds import library_of
from ..options import ReadOptions
from ..safe_files import members_of, read_member
from .polygons import Polygons

_BINARY = (".shp", ".gpkg", ".fgb")
_OTHER = (other_vectors.GEODATABASE, ".sqlite", ".tab", ".mif", ".dxf")


def open_polygons(path: Path, layer: str | None) -> Polygons | None:
    """A part at a time. None for a file that only the readers of labels can open."""
    suffix = path.suffix.lower()
    if suffix in (*_BINARY, *_OTHER):
        return _from_gdal(path, layer)
    if suffix == ".zip":
        return _from_zip(path, layer)
    return _from_geojson(path) if suffix in geojson.SUFFIXES else None


def from_labels(drawn: Drawn, found: Any, source: Any) -> Polygons:
    """Of shapes that a reader of labels has `found` in `source`."""
    if library_of(source, ["geopandas", "pandas"]):
        features = _of_frame(source, drawn)
    elif isinstance(found, Sheet):
        features = _of_sheet(found, drawn)
    else:
        features = Features.of(drawn.shapes, {Column(k): v for k, v in drawn.fields.items()})
        return Polygons([features], drawn, is_whole=False)
    return Polygons([features], drawn)


def _of_sheet(sheet: Sheet, drawn: Drawn) -> Features:
    as_text = {at[0] for kind, at in positions_in(sheet.header) if kind == "shapes"}
    columns = {}
    for index, name in enumerate(_distinct(sheet.header)):
        values = [unmarked(cells[index]) or None for _, cells in sheet.rows]
        if sheet.header[index] or any(values):
            columns[Column(name, "shapes" if index in as_text else "field")] = values
    return Features.of(drawn.shapes, columns)


def _distinct(headings: list[str]) -> list[str]:
    """A heading that comes again gets a number."""
    names: list[str] = []
    for heading in headings:
        numbered = (f"{heading or 'field'}_{number}" for number in count(2))
        free = (name for name in numbered if name not in headings and name not in names)
        names.append(next(free) if heading in names else heading)
        if heading and names[-1] != heading:
            note(f"The `objects` have several columns named {heading}, so one is {names[-1]}.")
    return names


def _of_frame(frame: Any, drawn: Drawn) -> Features:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    if library_of(frame, ["geopandas"]):
        frame = frame.drop(columns=frame.geometry.name)
    names = _distinct(list(map(str, frame.columns)))
    own = {Column(name): frame.iloc[:, index] for index, name in enumerate(names)}
    columns = {k: series.astype(object).where(series.notna(), None) for k, series in own.items()}
    features = Features.of(drawn.shapes, columns)
    kinds = {k: str(series.dtype).lower().removesuffix("ean") for k, series in own.items()}
    declared = {k: FieldType(kind) for k, kind in kinds.items() if kind in NUMBERS}
    return replace(features, types=features.types | declared)


def _from_gdal(path: Path, layer: str | None) -> Polygons:
    """The reader of labels checks the file, and tells its coordinate system."""
    suffix, options = path.suffix.lower(), ReadOptions(layer=layer)
    with reading_names(None):
        try:
            if suffix in _BINARY:
                about = vectors.read_binary(path, options, slice(0, 1))
            else:
                about = other_vectors.read(path, options)
        except OptionError as error:
            if not vectors.layers_of(path, path):
                raise FileError(f"`objects`: {path} is damaged, or has no shapes.") from error
            raise
        if cut := next(filter(is_cut, about.files), None):
            raise FileError(f"`objects`: {cut.name} is damaged or cut short. Copy it again.")
        layer = vectors.pick_layer(vectors.layers_of(path, path), layer, path)
        with vectors.reading_vectors(path):
            if suffix == ".shp" and not any(f.suffix.lower() == ".cpg" for f in about.files):
                return Polygons(_without_code_page(path), about)
            return Polygons(read_features(path.resolve(), layer), about)


def _without_code_page(path: Path) -> Iterator[Features]:
    from pyogrio import read_info

    is_stated = read_info(path.resolve())["encoding"] == "UTF-8"
    for part in read_features(path.resolve(), None, None if is_stated else "ISO-8859-1"):
        fields = vectors._redecoded({k.name: v for k, v in part.columns.items()}, path)
        columns = {Column(name): values for name, values in fields.items()}
        types = dict(zip(columns, part.types.values(), strict=True))
        yield replace(part, columns=columns, types=types)


def _from_zip(path: Path, layer: str | None) -> Polygons | None:
    members = [Path(each) for each in members_of(path)]
    layers = [each for each in members if each.suffix.lower() in _BINARY]
    if named := [each for each in layers if each.stem == layer]:
        layers, layer = named, None
    if len(layers) != 1:
        return None
    with TemporaryDirectory() as folder:
        for member in members:
            if member.with_suffix("") == layers[0].with_suffix(""):
                Path(folder, member.name).write_bytes(read_member(path, member.as_posix()))
        polygons = _from_gdal(Path(folder, layers[0].name), layer)
    polygons.about = replace(polygons.about, source=path, files=(path,))
    return polygons


def _from_geojson(path: Path) -> Polygons | None:
    """The reader of labels forgives more, and says what is wrong with a damaged file."""
    header: dict[str, Any] = {}
    try:
        polygons = Polygons(geojson.read_geojson(path, header), Drawn(path, np.empty(0), {}))
    except InputError:
        raise
    except (ValueError, OSError, RecursionError):
        return None
    crs = vectors.stated_crs(json.dumps({"crs": header.get("crs")}), path)
    polygons.about = replace(polygons.about, crs=crs, files=(path,))
    return polygons
