"""ERDAS 7 LAN and GIS files. Some GDAL releases come without this driver."""

import re
import struct
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays.lazy import transpose
from ...base.errors import FileError
from ...base.text import read_text
from ...core.crs import LONGITUDE_LATITUDE, parse_crs
from ...core.scene import Scene
from ..wavelengths import nanometres
from .raw import RawArray

MAGIC = (b"HEAD74", b"HEADER")
_HEADER_BYTES = 128


def read(path: Path) -> Scene:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    if len(header) < _HEADER_BYTES:
        raise FileError(f"{path} is truncated within its ERDAS header. Copy it again.")
    # The format has no byte-order flag; the right order gives a packing code of 0, 1 or 2.
    order = min("<>", key=lambda order: struct.unpack_from(order + "HH", header, 6))
    packing, bands = struct.unpack_from(order + "HH", header, 6)
    sizes = struct.unpack_from(order + ("ii" if header.startswith(MAGIC[0]) else "ff"), header, 16)
    if packing > 2 or not bands or not all(1 <= size < 2**31 for size in sizes):
        raise FileError(f"{path}: its ERDAS header is damaged (sizes {sizes}, packing {packing}).")
    columns, rows = map(int, sizes)
    stored: Any
    if packing == 1:  # two pixels in a byte, the first in the high half
        count = rows * bands * columns
        packed = RawArray(path, _HEADER_BYTES, np.dtype("u1"), (-(-count // 2),))[...]
        halves = np.stack([packed >> 4, packed & 15], axis=1).ravel()
        stored = halves[:count].reshape(rows, bands, columns)
    else:
        dtype = np.dtype(order + "i2" if packing else "u1")
        stored = RawArray(path, _HEADER_BYTES, dtype, (rows, bands, columns))
    east, north, width, height = struct.unpack_from(order + "4f", header, 112)
    corner = (width, 0, east - width / 2, 0, -height, north + height / 2)
    placed = width > 0 and height > 0 and (east or north) and np.isfinite(corner).all()
    # Map type 0 means degrees, and is also what an unset field holds.
    in_degrees = not any(header[88:90]) and abs(east) <= 180 and abs(north) <= 90 and width < 0.1
    return Scene(
        transpose(stored, (0, 2, 1)),
        wavelengths=_calibrated_centres(path, bands),
        crs=parse_crs(LONGITUDE_LATITUDE, path) if placed and in_degrees else None,
        transform=corner if placed else None,
        name=path.name,
        _files=(path,),
    )


def _calibrated_centres(path: Path, bands: int) -> np.ndarray | None:
    """AVIRIS scenes come with an .spc table, whose first column is the band centres."""
    table = path.with_suffix(".spc")
    if bands == 1 or not table.is_file():
        return None
    centres = re.findall(r"^ *(\d+\.\d+)\s", read_text(table), re.MULTILINE)
    return nanometres([float(centre) for centre in centres], None, bands, table)[0]
