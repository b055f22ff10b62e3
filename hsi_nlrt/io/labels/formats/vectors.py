"""Shapefiles, GeoPackages, GeoJSON and KML, through pyogrio; and GeoDataFrames."""

import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ....base.errors import FileError, InputError, OptionError, one_line, unknown
from ....base.text import decode, read_bytes, read_text
from ....core.crs import LONGITUDE_LATITUDE, parse_crs
from ...options import ReadOptions
from ...safe_files import members_of, read_member, xml_text
from ..drawn import MOST_FEATURES, Drawn, too_many_features
from .geopackage import roll_back, with_stored_names

# GDAL goes by content, so each kind is checked, lest a file pose as one that fetches others.
_SIGNATURES = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3", ".fgb": b"fgb"}
_SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg")
# What GDAL adds to every KML feature.
_KML_OWN = {"id", "timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude"}
_KML_OWN |= {"visibility", "drawOrder", "icon", "snippet", "description", "Description"}
# GDAL reads a picture's outline as a feature.
_KML_NO_LABELS = re.compile(r"<((?:\w+:)?(?:\w+Overlay|NetworkLink))[\s>].*?</\1>", re.DOTALL)


def read_binary(path: Path, options: ReadOptions, rows: slice | None = None) -> Drawn:
    suffix = path.suffix.lower()
    try:
        with path.open("rb") as file:
            head = file.read(100)
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from error
    if not head.startswith(_SIGNATURES[suffix]):
        raise FileError(f"{path} is damaged, or is not a {suffix} file.")
    if suffix != ".shp":
        if suffix == ".gpkg":
            roll_back(path)
        layer = pick_layer(layers_of(path, path), options.layer, path)
        drawn = replace(read_layer(path, path, layer, rows=rows), files=(path,))
        return with_stored_names(drawn, layer) if suffix == ".gpkg" else drawn
    beside = {f.suffix.lower(): f for f in path.parent.iterdir() if f.stem == path.stem}
    if missing := [end for end in (".shx", ".dbf") if end not in beside]:
        raise FileError(f"{path} needs its {' and '.join(missing)} beside it. Copy all its files.")
    drawn = read_layer(path, path, None, options.encoding, rows)
    if ".cpg" not in beside and options.encoding is None:
        drawn = replace(drawn, fields=_redecoded(drawn.fields, path))
    return replace(drawn, files=(path, *(beside[end] for end in _SIDE_FILES if end in beside)))


def read_zipped(path: Path, options: ReadOptions) -> Drawn:
    """A KMZ file, or a zip file with Shapefiles."""
    members = members_of(path)
    layers = {Path(m).stem: m for m in members if m.lower().endswith((".shp", ".kml", ".gpkg"))}
    main = Path(layers[pick_layer(list(layers), options.layer, path)])
    if main.suffix.lower() == ".kml":
        return _from_kml(read_member(path, layers[main.stem]), path, options)
    with TemporaryDirectory() as folder:
        for member in members:
            if Path(member).with_suffix("") == main.with_suffix(""):
                Path(folder, Path(member).name).write_bytes(read_member(path, member))
        drawn = read_binary(Path(folder, main.name), replace(options, layer=None))
    return replace(drawn, source=path, files=(path,))


def read_kml(path: Path, options: ReadOptions) -> Drawn:
    return _from_kml(read_bytes(path), path, options)


def read_geojson(path: Path, options: ReadOptions) -> Drawn:
    text = read_text(path).strip()
    check_features(text, path)
    crs = stated_crs(text, path)
    with TemporaryDirectory() as folder:
        copy = Path(folder, "labels.geojson")
        copy.write_text(
            re.sub(r'"crs"(?=\s*:\s*\{)', '"no crs"', text, flags=re.I), "utf-8", "replace"
        )
        drawn = read_layer(f"GeoJSON:{copy}", path, None)
    return replace(drawn, crs=crs, files=(path,))


def check_features(text: str, path: Path) -> None:
    """Of GeoJSON. GDAL passes over a feature whose type is misspelt or missing, in silence."""
    if not text.startswith("{") or not re.search(r'"type"\s*:\s*"Feature', text):
        raise FileError(f"{path} is not GeoJSON with features.")
    typed, placed = (len(re.findall(p, text)) for p in (r':\s*"Feature"', r'"geometry"\s*:'))
    if typed > MOST_FEATURES:
        raise too_many_features(path)
    kinds = []
    if typed != placed:  # only then, since parsing a large file takes gigabytes
        with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
            kinds = [feature.get("type") for feature in json.loads(text)["features"]]
    for number, kind in enumerate(kinds, 1):
        if kind != "Feature":
            has = "no type" if kind is None else f"the type {str(kind)[:40]!r}"
            raise FileError(f'{path}: feature {number} has {has}. It needs "type": "Feature".')


def stated_crs(text: str, path: Path) -> str | None:
    """Of GeoJSON."""
    # GDAL would fetch a linked system, and would assume degrees where none is named.
    stated = re.search(r'"crs"\s*:\s*\{[^{}]*\{[^{}]*?"name"\s*:\s*("[^"]*")', text)
    if (
        re.search(r'"type"\s*:\s*"(link|url)[^"]*"\s*[,}]', text, re.I)
        and '"crs"' in text
        and not stated
    ):
        raise FileError(
            f"{path} links to its coordinate system. Remove that, and give `labels_crs`."
        )
    return parse_crs(stated[1].strip('"').replace("\\/", "/"), path) if stated else None


def from_geodataframe(frame: Any) -> Drawn:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    table = frame.drop(columns=frame.geometry.name).astype(object)
    fields = {str(k): _hashable(v.where(v.notna(), None)) for k, v in table.items()}
    crs = frame.crs.to_wkt() if frame.crs else None
    return Drawn(Path("the GeoDataFrame"), np.array(frame.geometry.array), fields, crs)


def pick_layer(names: list[str], chosen: str | None, path: Path) -> str:
    if chosen is not None and chosen not in names:
        raise unknown(f"layer of {path}:", chosen, names)
    if chosen is None and len(names) != 1:
        if not names:
            raise OptionError(f"{path} holds no layer of labels.")
        raise OptionError(
            f"{path} has several layers: {', '.join(names)}. Pick one with `layer` if these are "
            f'labels. For any input, write "{path}|layername={names[0]}", with the quotes.'
        )
    return chosen or names[0]


@contextmanager
def reading_vectors(source: Path) -> Iterator[None]:
    from pyogrio.errors import DataLayerError, DataSourceError
    from shapely.errors import ShapelyError

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyogrio")
            yield
    except InputError:
        raise
    except (DataLayerError, DataSourceError, ShapelyError, ValueError, LookupError) as error:
        raise FileError(f"Cannot read {source}; it is damaged ({one_line(error)}).") from error


def layers_of(file: Path, source: Path) -> list[str]:
    return list(layer_kinds(file, source))


def layer_kinds(file: Path, source: Path) -> dict[str, str]:
    """The kind of shapes in each layer that has any."""
    import pyogrio

    with reading_vectors(source):
        return {name: kind for name, kind in pyogrio.list_layers(file.resolve()) if kind}


def read_layer(
    file: Path | str,
    source: Path,
    layer: str | None,
    encoding: str | None = None,
    rows: slice | None = None,
) -> Drawn:
    import shapely
    from pyogrio import raw, read_info

    with reading_vectors(source):
        name = file if isinstance(file, str) else file.resolve()
        limit = {}
        if rows is not None:
            limit = {"skip_features": rows.start, "max_features": rows.stop - rows.start}
        elif (
            isinstance(file, Path) and not 0 <= read_info(name, layer)["features"] <= MOST_FEATURES
        ):
            # Not for every file, since pyogrio first makes room for all that a limit allows.
            limit = {"max_features": MOST_FEATURES + 1}
        about, _, shapes, columns = raw.read(name, layer, encoding, force_2d=True, **limit)
        if shapes is None or not len(shapes):
            return Drawn(source, np.empty(0, object), {})
        if len(shapes) > MOST_FEATURES:
            raise too_many_features(source)
        geometries = shapely.from_wkb(shapes, on_invalid="fix")
    fields = dict(zip(about["fields"], map(_hashable, columns), strict=True))
    stated = about["crs"] and not re.match(r"(LOCAL_CS|ENGCRS|GEOGCS..Undefined)", about["crs"])
    return Drawn(source, geometries, fields, parse_crs(about["crs"], source) if stated else None)


def _hashable(column: Any) -> list[Any]:
    return [str(v) if isinstance(v, np.ndarray | list | dict) else v for v in column.tolist()]


def _from_kml(data: bytes, path: Path, options: ReadOptions) -> Drawn:
    """Its folders are layers. All are read, and the folder's name becomes a field."""
    text = xml_text(data, path)
    if not re.match(r"(<!--.*?-->\s*)*<(\w+:)?kml", text, re.DOTALL) or "<OGRVRT" in text:
        raise FileError(f"{path} is damaged, or is not KML.")
    with TemporaryDirectory() as folder:
        copy = Path(folder, "labels.kml")
        copy.write_text(_KML_NO_LABELS.sub("", text), "utf-8", "replace")
        with reading_vectors(path):
            import pyogrio

            names = [name for name, _ in pyogrio.list_layers(copy)]
        if options.layer is not None and path.suffix.lower() == ".kml":
            chosen = pick_layer(list(dict.fromkeys(map(_folder_name, names))), options.layer, path)
            names = [name for name in names if _folder_name(name) == chosen]
        layers = {name: read_layer(copy, path, name) for name in names}
    keys = dict.fromkeys(k for each in layers.values() for k in each.fields if k not in _KML_OWN)
    fields: dict[str, list[Any]] = {key: [] for key in (*keys, "folder")}
    for name, layer in layers.items():
        blank = {"folder": _folder_name(name)}
        for key, values in fields.items():
            values += layer.fields.get(key) or [blank.get(key)] * len(layer.shapes)
    shapes = np.concatenate([np.empty(0, object), *(layer.shapes for layer in layers.values())])
    return Drawn(path, shapes, fields, LONGITUDE_LATITUDE, files=(path,))


def _folder_name(layer: str) -> str:
    """GDAL numbers the later folders of one name."""
    return re.sub(r" \(#\d+\)$", "", layer)


def _redecoded(fields: dict[str, list[Any]], path: Path) -> dict[str, list[Any]]:
    """With no code page on record, GDAL passes each byte on as a Latin-1 letter."""
    texts = list({v for values in (fields, *fields.values()) for v in values if isinstance(v, str)})
    try:
        stored = "\x1f".join(texts).encode("latin-1")
    except UnicodeError:  # the table's header named one after all
        return fields
    if stored.isascii():
        return fields
    mended = dict(zip(texts, decode(stored, path).split("\x1f"), strict=False))
    return {mended[key]: [mended.get(v, v) for v in values] for key, values in fields.items()}
