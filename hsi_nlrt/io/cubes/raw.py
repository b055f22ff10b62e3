"""Uncompressed arrays in a file, read and written by windows."""

import gzip
import mmap
import zlib
from collections.abc import Iterable
from math import prod
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...base.arrays.lazy import Box, LazyArray
from ...base.arrays.windows import Window
from ...base.errors import FileError
from ...base.memory import format_size, require_memory
from ...core.grid import describe_shape

Pieces = Iterable[tuple[Window, np.ndarray]]

# Mapped pages count as resident memory, so only this much is mapped at a time.
_MAP_BYTES = 2**24


class RawArray(LazyArray):
    """A C-ordered array that starts `offset` bytes into a file."""

    def __init__(self, path: Path, offset: int, dtype: np.dtype, shape: tuple[int, ...]) -> None:
        self.path, self.offset, self.stored = path.resolve(), offset, dtype
        self.shape, self.dtype = shape, dtype.newbyteorder("=")
        check_size(path, path.stat().st_size, offset, dtype, shape)

    def read(self, box: Box) -> np.ndarray:
        values = np.empty([part.stop - part.start for part in box], self.dtype)
        strides = [prod(self.shape[axis + 1 :]) * self.dtype.itemsize for axis in range(self.ndim)]
        start = self.offset + sum(part.start * s for part, s in zip(box, strides, strict=True))
        step = max(1, _MAP_BYTES // strides[0])
        try:
            with self.path.open("rb") as file:
                for index in range(0, len(values), step):
                    part = values[index : index + step]
                    self._copy(file, start + index * strides[0], strides, part)
        except (OSError, ValueError) as error:
            raise FileError(f"Cannot read {self.path}; has it changed? ({error})") from error
        return values

    def _copy(self, file: BinaryIO, start: int, strides: list[int], out: np.ndarray) -> None:
        span = sum((n - 1) * s for n, s in zip(out.shape, strides, strict=True)) + out.itemsize
        lead = start % mmap.ALLOCATIONGRANULARITY
        with mmap.mmap(
            file.fileno(), lead + span, access=mmap.ACCESS_READ, offset=start - lead
        ) as mapped:
            out[...] = np.ndarray(out.shape, self.stored, mapped, lead, strides)


def check_size(path: Path, size: int, offset: int, dtype: np.dtype, shape: tuple[int, ...]) -> None:
    needed = offset + prod(shape) * dtype.itemsize
    if size < needed:
        raise FileError(
            f"{path} holds {size} bytes, but its header declares {describe_shape(shape)} values "
            f"of {dtype.name}, which take {needed} bytes ({format_size(needed)}). "
            "The file is truncated or the header is wrong: copy both again."
        )


def read_gzip(path: Path, offset: int, dtype: np.dtype, shape: tuple[int, ...]) -> np.ndarray:
    """A gzip stream has no random access, so it is read whole."""
    needed = offset + prod(shape) * dtype.itemsize
    require_memory(needed, f"{path}, being compressed,", "Decompress it, or check its header.")
    data = bytearray()
    try:
        with gzip.open(path) as file:
            # Reading on to the end is what checks the stream's CRC.
            while len(data) <= needed and (chunk := file.read(_MAP_BYTES)):
                data += chunk
    except (OSError, EOFError, zlib.error) as error:
        raise FileError(f"{path} is truncated or is not valid gzip data ({error}).") from error
    check_size(path, len(data), offset, dtype, shape)
    values = np.frombuffer(data, dtype, prod(shape), offset).reshape(shape)
    return values.astype(dtype.newbyteorder("="), copy=False)


def write_pieces(file: BinaryIO, shape: tuple[int, ...], dtype: np.dtype, pieces: Pieces) -> None:
    """Write windows into a little-endian, C-ordered array that starts at the file's position."""
    start, pixel_bytes = file.tell(), prod(shape[2:]) * dtype.itemsize
    for (rows, columns), values in pieces:
        stored = np.ascontiguousarray(values, dtype.newbyteorder("<"))
        for row, line in enumerate(stored, rows.start):
            file.seek(start + (row * shape[1] + columns.start) * pixel_bytes)
            file.write(line.data)


def write_array(file: BinaryIO, shape: tuple[int, ...], dtype: np.dtype, pieces: Pieces) -> None:
    """As the end of the file. Beyond the windows lie zeros, which most drives do not store."""
    end = file.tell() + prod(shape) * dtype.itemsize
    write_pieces(file, shape, dtype, pieces)
    file.truncate(end)


def assemble(shape: tuple[int, ...], dtype: np.dtype, pieces: Pieces, what: str) -> np.ndarray:
    """Gather windows in memory, for a format that cannot be written by parts."""
    require_memory(2 * prod(shape) * dtype.itemsize, what, "Write .tif, .hdr or .npy instead.")
    whole = np.zeros(shape, dtype)
    for window, values in pieces:
        whole[window] = values
    return whole
