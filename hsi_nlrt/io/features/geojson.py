"""GeoJSON, a feature at a time. GDAL would retype and reformat its values, and drop its ids."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from itertools import islice
from math import isfinite
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from .fields import BATCH, Column, Features, JsonText, as_text, kind_of, type_of

SUFFIXES = (".geojson", ".json", ".geojsonl", ".geojsons")
_STANDARD = ("type", "geometry", "properties", "bbox", "crs")
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d{1,3})?(Z|[+-]\d\d:(00|15|30|45))?)?")
_NOT_SPACE = re.compile(r"[^\s\x1e]")
_CHUNK = 2**20


class _Scanner:
    """Python's `json` parses only whole values, and a whole collection would take gigabytes."""

    def __init__(self, file: TextIO) -> None:
        self._file, self._text, self._at, self._decoder = file, "", 0, json.JSONDecoder()

    def peek(self) -> str:
        """The next sign; empty at the end."""
        while not (found := _NOT_SPACE.search(self._text, self._at)):
            if not self._read_more():
                return ""
        self._at = found.start()
        return found[0]

    def skip(self, sign: str) -> None:
        if self.peek() != sign:
            raise ValueError(f"expected {sign}")
        self._at += 1

    def entries(self, opening: str, closing: str) -> Iterator[None]:
        """Stops before each entry of an array or an object."""
        self.skip(opening)
        while self.peek() != closing:
            yield
            if self.peek() != closing:
                self.skip(",")
        self.skip(closing)

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text, self._at)
            except ValueError:
                if not self._read_more():
                    raise
                continue
            if self._text[end : end + 1].strip("eE.") or not self._read_more():  # a cut number
                self._at = end
                return value

    def _read_more(self) -> bool:
        if more := self._file.read(max(_CHUNK, len(self._text) - self._at)):
            self._text, self._at = self._text[self._at :] + more, 0
        return bool(more)


def read_geojson(path: Path, header: dict[str, Any]) -> Iterator[Features]:
    """`header` gets the collection's other members. Raises ValueError for all but plain GeoJSON."""
    with path.open(encoding="utf-8-sig") as file:
        found = _features(_Scanner(file), header)
        while some := list(islice(found, BATCH)):
            yield _batch(some)


def _features(scanner: _Scanner, header: dict[str, Any]) -> Iterator[tuple[Any, dict[Column, Any]]]:
    while scanner.peek():
        members = {}
        for _ in scanner.entries("{", "}"):
            name = str(scanner.value())
            scanner.skip(":")
            if name == "features":
                yield from (_feature(scanner.value()) for _ in scanner.entries("[", "]"))
            else:
                members[name] = scanner.value()
        header.update(members)
        if members.get("type") != "FeatureCollection":
            yield _feature(members)


def _feature(found: Any) -> tuple[Any, dict[Column, Any]]:
    import shapely

    if not isinstance(found, dict) or found.get("type") != "Feature":
        raise ValueError("not a feature")
    if not isinstance(properties := found.get("properties") or {}, dict):
        raise ValueError("no properties")
    row = {Column(k, "member"): value for k, value in found.items() if k not in _STANDARD}
    row |= {Column(name): value for name, value in properties.items()}
    if not (geometry := found.get("geometry")):
        return None, row
    try:  # the second is slower, but closes open rings
        quick = shapely.from_geojson(json.dumps(geometry), on_invalid="ignore")
        return quick or shapely.geometry.shape(geometry), row
    except (shapely.errors.ShapelyError, LookupError, TypeError, AttributeError) as error:
        raise ValueError("no geometry") from error


def _batch(found: list[tuple[Any, dict[Column, Any]]]) -> Features:
    names = dict.fromkeys(column for _, row in found for column in row)
    columns = {column: [row.get(column) for _, row in found] for column in names}
    types = {column: type_of(map(_kind, values)) for column, values in columns.items()}
    return Features(np.array([shape for shape, _ in found], object), columns, types)


def _kind(value: Any) -> str | None:
    """A GIS shows these texts as dates."""
    if isinstance(value, str) and _MOMENT.fullmatch(value):
        with suppress(ValueError):
            datetime.fromisoformat(value)
            return "datetime" if "T" in value else "date"
    return kind_of(value)


def write_geojson(
    path: Path, parts: Iterable[Features], names: Mapping[Column, str], code: str | None
) -> set[Column]:
    """`code` is that of the coordinate system. Returns the columns that lost a value."""
    import shapely

    header: dict[str, Any] = {"type": "FeatureCollection", "name": path.stem}
    if code is not None:
        urn = "urn:ogc:def:crs:" + code.replace(":", "::")
        header["crs"] = {"type": "name", "properties": {"name": urn}}
    lost, comma = set[Column](), ""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        file.write(as_text(header)[:-1] + ', "features": [')
        for part in parts:
            shapes = shapely.to_geojson(part.shapes)
            shapes[shapely.is_empty(part.shapes)] = None
            held = {k: list(map(_as_json, part.values(k))) for k in names}
            lost |= {k for k in names if any(map(_is_infinite, part.values(k)))}
            for row, shape in enumerate(shapes):
                feature: dict[str, Any] = {"type": "Feature", "properties": {}}
                for column, values in held.items():
                    if column.role != "member":
                        feature["properties"][names[column]] = values[row]
                    elif values[row] is not None:
                        feature[column.name] = values[row]
                file.write(f'{comma}\n{as_text(feature)[:-1]}, "geometry": {shape or "null"}}}')
                comma = ","
        file.write("\n]}\n")
    return lost


def _is_infinite(value: Any) -> bool:
    return isinstance(value, float) and abs(value) == np.inf


def _as_json(value: Any) -> Any:
    if isinstance(value, JsonText):
        with suppress(ValueError):
            return json.loads(value)
    if isinstance(value, float) and not isfinite(value):
        return None
    return as_text(value) if isinstance(value, bytes) else value
