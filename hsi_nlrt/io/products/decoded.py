"""A JPEG 2000 band, with each tile decoded once. A map takes several passes over the scene."""

import threading
from contextlib import suppress
from itertools import product
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from ...base.arrays.lazy import Box, LazyArray
from ...base.arrays.windows import Window, overlap, relative, window_shape


class Decoded(LazyArray):
    """The tiles wait in a temporary file. If the disk is full, they are decoded again."""

    def __init__(self, stored: Any) -> None:
        self.stored, self.shape, self.dtype = stored, stored.shape, stored.dtype
        self.chunk_shape = stored.chunk_shape
        self._file: Any = None
        self._starts: dict[tuple[int, int], int] = {}
        self._lock = threading.Lock()

    def read(self, box: Box) -> np.ndarray:
        window, sides = (box[0], box[1]), self.chunk_shape[:2]
        values = np.empty((*window_shape(window), self.shape[2]), self.dtype)
        firsts = (
            range(p.start - p.start % n, p.stop, n) for p, n in zip(window, sides, strict=True)
        )
        for top, left in product(*firsts):
            rows = slice(top, min(top + sides[0], self.shape[0]))
            tile = rows, slice(left, min(left + sides[1], self.shape[1]))
            if shared := overlap(tile, window):
                with self._lock:
                    values[relative(shared, window)] = self._tile(tile)[relative(shared, tile)]
        return values[:, :, box[2]]

    def _tile(self, tile: Window) -> np.ndarray:
        corner, shape = (tile[0].start, tile[1].start), (*window_shape(tile), self.shape[2])
        if corner in self._starts:
            return np.memmap(self._file, self.dtype, "r", self._starts[corner], shape)
        values = np.ascontiguousarray(self.stored[tile])
        with suppress(OSError):
            self._file = self._file or TemporaryFile(buffering=0)  # noqa: SIM115
            start = self._file.seek(0, 2)
            if self._file.write(values.data) == values.nbytes:
                self._starts[corner] = start
        return values

    def __reduce__(self) -> tuple[Any, ...]:
        return Decoded, (self.stored,)
