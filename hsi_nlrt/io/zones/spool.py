"""Shapes and fields in a temporary file. Only the shapes' bounds stay in memory."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from tempfile import TemporaryFile, gettempdir

import numpy as np

from ...base.errors import FileError
from ..features.fields import BATCH, Features, dump_fields, load_fields


@contextmanager
def _with_room() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        folder = "a temporary folder"
        with suppress(OSError):
            folder = gettempdir()
        raise FileError(
            f"Cannot write a working copy of the `objects` to {folder}: {error.strerror}. Free "
            "some space there, or name another folder in the variable TMPDIR."
        ) from error


class _Records:
    def __init__(self) -> None:
        self.ends, self._lock = np.zeros(1, np.int64), threading.Lock()
        with _with_room():
            self._file = TemporaryFile()  # noqa: SIM115

    def __del__(self) -> None:
        with suppress(OSError, AttributeError):  # a write that failed is tried again on closing
            self._file.close()

    def append(self, records: list[bytes]) -> None:
        with _with_room():
            self._file.seek(self.ends[-1])
            self._file.writelines(records)
            self._file.flush()
        sizes = np.array([len(each) for each in records], np.int64)
        self.ends = np.r_[self.ends, self.ends[-1] + np.cumsum(sizes)]

    def read(self, indices: Iterable[int]) -> list[bytes]:
        found = []
        with self._lock:
            for index in indices:
                self._file.seek(self.ends[index])
                found.append(self._file.read(self.ends[index + 1] - self.ends[index]))
        return found


class Spool:
    def __init__(self) -> None:
        self.bounds, self._records = np.empty((0, 4)), _Records()

    def append(self, shapes: np.ndarray) -> None:
        import shapely

        self._records.append([each or b"" for each in shapely.to_wkb(shapes)])
        self.bounds = np.vstack([self.bounds, shapely.bounds(shapes).reshape(-1, 4)])

    def batches(self, indices: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Some of the `indices` at a time, and their shapes."""
        for first in range(0, len(indices), BATCH):
            some = indices[first : first + BATCH]
            yield some, self.shapes(some)

    def shapes(self, indices: Iterable[int]) -> np.ndarray:
        import shapely

        return np.asarray(shapely.from_wkb([each or None for each in self._records.read(indices)]))


class FeatureSpool(Spool):
    """Gives back the features as they were added."""

    def __init__(self) -> None:
        super().__init__()
        self._fields, self._rows = _Records(), list[range]()

    def add(self, features: Features) -> None:
        self._rows.append(range(len(self.bounds), len(self.bounds) + len(features.shapes)))
        self._fields.append([dump_fields(features)])
        self.append(features.shapes)

    def __iter__(self) -> Iterator[Features]:
        for index, rows in enumerate(self._rows):
            yield load_fields(self.shapes(rows), self._fields.read([index])[0])
