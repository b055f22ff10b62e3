"""Shapes in a temporary file, of which only the bounds stay in memory."""

import threading
from collections.abc import Iterator
from tempfile import TemporaryFile

import numpy as np

BATCH = 10_000


class Spool:
    def __init__(self) -> None:
        self.bounds, self._ends = np.empty((0, 4)), np.zeros(1, np.int64)
        self._file, self._lock = TemporaryFile(), threading.Lock()  # noqa: SIM115

    def __del__(self) -> None:
        self._file.close()

    def append(self, shapes: np.ndarray) -> None:
        import shapely

        stored = [each or b"" for each in shapely.to_wkb(shapes)]
        self._file.seek(self._ends[-1])
        self._file.writelines(stored)
        sizes = np.array([len(each) for each in stored], np.int64)
        self._ends = np.r_[self._ends, self._ends[-1] + np.cumsum(sizes)]
        self.bounds = np.vstack([self.bounds, shapely.bounds(shapes).reshape(-1, 4)])

    def batches(self, indices: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Some of the `indices` at a time, and their shapes."""
        import shapely

        for first in range(0, len(indices), BATCH):
            some, stored = indices[first : first + BATCH], []
            with self._lock:
                for start, end in zip(self._ends[some], self._ends[some + 1], strict=True):
                    self._file.seek(start)
                    stored.append(self._file.read(end - start) or None)
            yield some, shapely.from_wkb(stored)
