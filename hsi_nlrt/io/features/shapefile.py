"""The files of a Shapefile, and whether each is whole."""

import struct
from pathlib import Path

PARTS = (".shx", ".dbf", ".prj", ".cpg")
# A GIS trusts these beside a Shapefile, though they describe the one that was replaced.
INDICES = (".qix", ".sbn", ".sbx", ".idm", ".ind", ".qpj")
_HEADER_BYTES = 32


def is_cut(file: Path) -> bool:
    """By its header. GDAL drops what such a file lacks in silence, or crashes on it."""
    size, suffix = file.stat().st_size, file.suffix.lower()
    with file.open("rb") as handle:
        head = handle.read(_HEADER_BYTES).ljust(_HEADER_BYTES, b"\0")
    if suffix == ".dbf":
        rows, start, width = struct.unpack_from("<IHH", head, 4)
        return not _HEADER_BYTES < start <= size - rows * width
    return suffix in (".shp", ".shx") and not 0 < 2 * int.from_bytes(head[24:28], "big") <= size


def check_written(file: Path) -> None:
    if file.suffix == ".prj":
        text = file.read_bytes().strip()
        is_whole = text.endswith(b"]") and text.count(b"[") == text.count(b"]")
    elif file.suffix == ".cpg":
        is_whole = file.read_bytes().strip() == b"UTF-8"
    else:
        is_whole = not is_cut(file)
    if not is_whole:
        raise OSError("the new file is incomplete")
