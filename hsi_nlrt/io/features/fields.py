"""Features with fields, and the fields' types."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Literal, NamedTuple

import numpy as np

BATCH = 10_000

# Each can hold those before it.
_INTEGERS = ("bool", "int16", "int32", "int64")
NUMBERS = (*_INTEGERS, "float32", "float64")


class Column(NamedTuple):
    """Beside the fields, a table has its `key`, a GeoJSON feature has a `member` such as its id,
    and a spreadsheet may have its `shapes` as text.
    """

    name: str
    role: Literal["field", "key", "member", "shapes", "added"] = "field"


@dataclass(frozen=True)
class FieldType:
    """`kind` is one of NUMBERS, text, json, binary, date or datetime; or None, with no value.

    `metadata` has a field's width, alias and comment, under GDAL's names for them in Arrow.
    """

    kind: str | None
    metadata: Mapping[str, str] = field(default_factory=dict)

    def __or__(self, other: "FieldType") -> "FieldType":
        """The type that holds the values of both."""
        if self == other or other.kind is None:
            return self
        if self.kind is None:
            return other
        kinds = {self.kind, other.kind}
        if kinds <= set(_INTEGERS):
            return FieldType(max(kinds, key=_INTEGERS.index))
        if len(kinds) == 1:
            return FieldType(self.kind)
        return FieldType("float64" if kinds <= set(NUMBERS) else "text")


Types = dict[Column, FieldType]


class JsonText(str):
    """JSON that its file holds as text."""


@dataclass(frozen=True, eq=False)
class Features:
    """Values are None, Python's numbers, text, bytes, lists or dicts. Dates are ISO 8601 text.

    `shapes` are shapely's, which has no curves. `curves` has the WKB of those, by their rows.
    """

    shapes: np.ndarray
    columns: dict[Column, list[Any]]
    types: Types
    curves: dict[int, bytes] = field(default_factory=dict)

    @classmethod
    def of(cls, shapes: np.ndarray, columns: Mapping[Column, Iterable[Any]]) -> "Features":
        """From any values of Python or NumPy, which decide the types."""
        lists = {column: list(values) for column, values in columns.items()}
        types = {column: type_of(map(kind_of, values)) for column, values in lists.items()}
        return cls(shapes, {k: list(map(_plain, values)) for k, values in lists.items()}, types)

    def values(self, column: Column) -> list[Any]:
        """Empty ones, where the features lack that column."""
        return self.columns.get(column) or [None] * len(self.shapes)

    def take(self, rows: np.ndarray) -> "Features":
        order = rows.tolist()
        columns = {k: [values[row] for row in order] for k, values in self.columns.items()}
        curves = {at: self.curves[row] for at, row in enumerate(order) if row in self.curves}
        return Features(self.shapes[rows], columns, self.types, curves)


def dump_fields(features: Features) -> bytes:
    """All but the shapes. Bytes and JsonText, which JSON cannot tell from text, go by row."""
    columns = []
    for column, values in features.columns.items():
        own = features.types[column]
        binary = [row for row, value in enumerate(values) if isinstance(value, bytes)]
        texts = [row for row, value in enumerate(values) if isinstance(value, JsonText)]
        columns.append([column, own.kind, own.metadata, values, binary, texts])
    return json.dumps([columns, features.curves], default=bytes.hex).encode()


def load_fields(shapes: np.ndarray, dumped: bytes) -> Features:
    columns, curves = json.loads(dumped)
    features = Features(shapes, {}, {}, {int(row): bytes.fromhex(e) for row, e in curves.items()})
    for names, kind, metadata, values, binary, texts in columns:
        for row in binary:
            values[row] = bytes.fromhex(values[row])
        for row in texts:
            values[row] = JsonText(values[row])
        features.columns[Column(*names)] = values
        features.types[Column(*names)] = FieldType(kind, metadata)
    return features


def united(first: Types, second: Types) -> Types:
    return first | {k: first[k] | kind if k in first else kind for k, kind in second.items()}


def type_of(kinds: Iterable[str | None]) -> FieldType:
    found = FieldType(None)
    for kind in set(kinds):
        found |= FieldType(kind)
    return found


def kind_of(value: Any) -> str | None:
    if isinstance(value, date):
        return "datetime" if isinstance(value, datetime) else "date"
    if (value := _plain(value)) is None:
        return None
    if type(value) is int:
        return "int64" if -(2**63) <= value < 2**63 else "text"
    kinds = {bool: "bool", float: "float64", bytes: "binary", list: "json", dict: "json"}
    return kinds.get(type(value), "text")


def as_text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.hex()
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float) and value != value:
        return None
    return value if isinstance(value, int | float | str | bytes | None) else str(value)
