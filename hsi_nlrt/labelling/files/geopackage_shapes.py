"""Geometries as a GeoPackage stores them: a header, and then ISO well-known binary."""

import sqlite3
import struct
from functools import partial
from typing import Any

import numpy as np

# The bytes of a geometry's envelope, by the code in its header.
_ENVELOPES = (0, 32, 48, 48, 64)
_POINT, _POLYGON, _MULTI, _COLLECTION = 1, 3, 3, 7


def decoded(stored: Any) -> Any:
    """None for no geometry, and for a curve, which shapely cannot hold."""
    import shapely

    if not isinstance(stored, bytes) or len(stored) < 8 or (code := stored[3] >> 1 & 7) > 4:
        return None
    try:
        return shapely.force_2d(shapely.from_wkb(stored[8 + _ENVELOPES[code] :], on_invalid="fix"))
    except (NotImplementedError, shapely.errors.ShapelyError):
        return None


def encoded(shape: Any, kind: str, srs_id: int, *, z: bool, m: bool) -> bytes:
    """A point or a polygon, for a layer of this `kind`. shapely cannot add an M."""
    import shapely

    def start(code: int) -> bytes:
        return struct.pack("<BI", 1, code + 1000 * z + 2000 * m)

    def points(part: Any) -> bytes:
        return np.pad(shapely.get_coordinates(part), ((0, 0), (0, z + m))).astype("<f8").tobytes()

    if shape.geom_type == "Point":
        code, body = _POINT, start(_POINT) + points(shape)
    else:
        rings = [struct.pack("<I", len(r.coords)) + points(r) for r in shapely.get_rings(shape)]
        code, body = _POLYGON, start(_POLYGON) + struct.pack("<I", len(rings)) + b"".join(rings)
    if kind.startswith("MULTI") or kind.endswith("COLLECTION"):
        outer = code + _MULTI if kind.startswith("MULTI") else _COLLECTION
        body = start(outer) + struct.pack("<I", 1) + body
    return b"GP\0\1" + struct.pack("<i", srs_id) + body


def add_index_functions(database: sqlite3.Connection) -> None:
    """The triggers that keep a layer's spatial index call these."""

    def bound(index: int, stored: bytes) -> float | None:
        return (_envelope(stored) or (None,) * 4)[index]

    database.create_function("ST_IsEmpty", 1, lambda stored: not _envelope(stored))
    for index, name in enumerate(("ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY")):
        database.create_function(name, 1, partial(bound, index))


def _envelope(stored: Any) -> tuple[float, ...] | None:
    if shape := decoded(stored):
        left, bottom, right, top = shape.bounds
        return left, right, bottom, top
    if shape is None and isinstance(stored, bytes) and len(stored) > 40 and stored[3] & 0b1110:
        return struct.unpack_from("<4d" if stored[3] & 1 else ">4d", stored, 8)
    return None
