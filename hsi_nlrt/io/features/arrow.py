"""Features to and from GDAL. They pass as Arrow, which keeps nulls, long integers and lists."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from .fields import BATCH, Column, Features, FieldType, JsonText, as_text

_JSON = {"ARROW:extension:name": "arrow.json"}
_DATETIME = {"GDAL:OGR:type": "DateTime"}
_KINDS = {"BOOL": "bool", "INT16": "int16", "INT32": "int32", "INT64": "int64", "DATE32": "date"}
_KINDS |= {"FLOAT": "float32", "DOUBLE": "float64", "BINARY": "binary", "LIST": "json"}
_EPOCH = date(1970, 1, 1)


def read_features(
    path: Path, layer: str | None = None, encoding: str | None = None
) -> Iterator[Features]:
    from pyogrio import raw, read_info

    about = read_info(path, layer, encoding)
    declared, key = dict(zip(about["fields"], about["dtypes"], strict=True)), about["fid_column"]
    # Without this, GDAL reads a Shapefile's integers of 19 digits as floats.
    is_adjusted = about["driver"] == "ESRI Shapefile" and "float64" in declared.values()
    with raw.open_arrow(
        path,
        layer=layer,
        encoding=encoding,
        return_fids=True,
        batch_size=BATCH,
        datetime_as_string=True,
        use_pyarrow=False,
        **({"ADJUST_TYPE": "YES"} if is_adjusted else {}),
    ) as (_, stream):
        for batch in _batches(stream):
            with catch_warnings(action="ignore"):  # of Arrow's extension types
                ids, *arrays = (_values(each) for each in batch.iter_children())
            wkb = next(values for name, kind, values in arrays if kind.kind == "shapes")
            fields = [(Column(key, "key"), *ids[1:])] if key else []
            fields += [
                (Column(name), FieldType("int64") if declared[name] == "int64" else kind, values)
                for name, kind, values in arrays
                if name in declared and kind.kind != "shapes"
            ]
            shapes, curves = _shapes(wkb, ids[2], path, layer)
            columns, types = {k: v for k, _, v in fields}, {k: kind for k, kind, _ in fields}
            yield Features(shapes, columns, types, curves)


def _batches(stream: Any) -> Iterator[Any]:
    import nanoarrow as na
    from pyogrio.errors import DataLayerError

    try:
        yield from na.ArrayStream(stream)
    except RuntimeError as error:
        raise DataLayerError(str(error).partition("): ")[2] or str(error)) from error


def _values(array: Any) -> tuple[str, FieldType, list[Any]]:
    import nanoarrow as na

    name, stored = array.schema.name, array.schema.metadata.items()
    metadata, codes = {k.decode(): v.decode() for k, v in stored}, array.schema.type.name
    if codes == "DICTIONARY":  # a field holds the codes of its domain, not their descriptions
        own = na.c_array(array)
        buffers = list(own.view().buffers)
        array = na.Array(
            na.c_array_from_buffers(array.schema.index_type, len(own), buffers, offset=own.offset)
        )
    kind, values = _KINDS.get(array.schema.type.name, "text"), array.to_pylist()
    extension = metadata.get("ARROW:extension:name", "")
    if extension.endswith(".wkb"):
        return name, FieldType("shapes"), values
    if _JSON.items() <= metadata.items():
        kind, values = "json", [v if v is None else JsonText(v) for v in values]
    elif _DATETIME.items() <= metadata.items():
        kind = "datetime"
    elif codes.startswith(("DATE", "TIME")):
        values = [v if v is None else v.isoformat() for v in values]
    elif kind == "float32":  # 0.1 stays 0.1 in a format of text
        values = [v if v is None else float(str(np.float32(v))) for v in values]
    # GDAL gives no precision with a number's width, so a copy of that would lose the decimals.
    kept = ("alternative_name", "comment", *["width"] * (kind == "text"))
    metadata = {k: v for k, v in metadata.items() if k.removeprefix("GDAL:OGR:") in kept}
    return name, FieldType(kind, metadata), values


def _shapes(
    wkb: list[bytes | None], ids: list[int], path: Path, layer: str | None
) -> tuple[np.ndarray, dict[int, bytes]]:
    """GDAL's other reader turns curves and surfaces into the kinds that shapely has."""
    import shapely
    from pyogrio import raw

    def is_curve(stored: bytes) -> bool:
        kind = int.from_bytes(stored[1:5], "little" if stored[0] else "big")
        return (kind & 0xFFFF) % 1000 > 7

    curves = {row: each for row, each in enumerate(wkb) if each and is_curve(each)}
    straight = np.array(wkb, object)
    if curves:
        straight[list(curves)] = raw.read(path, layer, columns=[], fids=[ids[r] for r in curves])[2]
    return shapely.from_wkb(straight, on_invalid="fix"), curves


def as_stream(features: Features, geometry: str) -> Any:
    """With each value cast to its column's type, and the shapes in the column `geometry`."""
    import nanoarrow as na
    import shapely
    from nanoarrow.c_array_stream import CArrayStream

    wkb = shapely.to_wkb(features.shapes, flavor="iso").tolist()
    wkb = [features.curves.get(row, each) for row, each in enumerate(wkb)]
    columns = [(k.name, kind, features.values(k)) for k, kind in features.types.items()]
    fields, arrays = zip(
        *(_array(*each) for each in (*columns, (geometry, FieldType("binary"), wkb))), strict=True
    )
    schema = na.c_schema(na.struct(fields))
    batch = na.c_array_from_buffers(schema, len(wkb), [None], children=arrays)
    return CArrayStream.from_c_arrays([batch], schema, validate=False)


def _array(name: str, field: FieldType, values: list[Any]) -> tuple[Any, Any]:
    import nanoarrow as na

    casts: dict[str, tuple[Any, Any]] = {
        "bool": (na.bool_(), bool),
        "int16": (na.int16(), int),
        "int32": (na.int32(), int),
        "int64": (na.int64(), int),
        "float32": (na.float32(), float),
        "float64": (na.float64(), float),
        "binary": (na.binary(), bytes),
        "date": (na.int32(), lambda text: (date.fromisoformat(text) - _EPOCH).days),
    }
    stored, cast = casts.get(field.kind or "", (na.string(), _encodable))
    more = {"json": _JSON, "datetime": _DATETIME}.get(field.kind or "", {})
    schema = na.c_schema(na.date32() if field.kind == "date" else stored)
    array = na.c_array([value if value is None else cast(value) for value in values], stored)
    return schema.modify(name=name, metadata={**field.metadata, **more}), array


def _encodable(value: Any) -> str:
    """A name from a file system may hold bytes that are no letters."""
    return as_text(value).encode(errors="replace").decode()
