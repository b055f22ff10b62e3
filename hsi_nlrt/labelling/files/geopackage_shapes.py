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
    """A point, or one or more polygons, for a layer of this `kind`. shapely cannot add an M."""
    import shapely

    def start(code: int) -> bytes:
        return struct.pack("<BI", 1, code + 1000 * z + 2000 * m)

    def counted(items: list[bytes]) -> bytes:
        return struct.pack("<I", len(items)) + b"".join(items)

    def points(part: Any) -> list[bytes]:
        corners = np.pad(shapely.get_coordinates(part), ((0, 0), (0, z + m))).astype("<f8")
        return [corner.tobytes() for corner in corners]

    if shape.geom_type == "Point":
        code, parts = _POINT, [start(_POINT) + points(shape)[0]]
    else:
        code, rings = _POLYGON, map(shapely.get_rings, shapely.get_parts(shape))
        parts = [start(code) + counted([counted(points(ring)) for ring in own]) for own in rings]
    body = parts[0]
    if kind.endswith("COLLECTION"):
        body = start(_COLLECTION) + counted(parts)
    elif kind.startswith("MULTI") or len(parts) > 1:
        body = start(code + _MULTI) + counted(parts)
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
