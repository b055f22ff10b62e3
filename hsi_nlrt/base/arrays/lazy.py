"""Arrays whose values are produced only where they are sliced."""

from abc import ABC, abstractmethod
from math import prod
from typing import Any

import numpy as np

from ..memory import require_memory
from .windows import Window, overlap, relative

Box = tuple[slice, ...]


class LazyArray(ABC):
    """Holds no open file, so it can travel to a worker."""

    shape: tuple[int, ...]
    dtype: np.dtype

    @abstractmethod
    def read(self, box: Box) -> np.ndarray:
        """The values in `box`: one non-empty slice per axis, with start and stop in range."""

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def nbytes(self) -> int:
        return self.size * self.dtype.itemsize

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype)

    def __getitem__(self, index: Any) -> np.ndarray:
        entries = list(index) if isinstance(index, tuple) else [index]
        if any(entry is None or _is_wide_mask(entry) for entry in entries):
            return self[...][index]
        at = next((i for i, entry in enumerate(entries) if entry is Ellipsis), len(entries))
        entries = [entry for entry in entries if entry is not Ellipsis]
        if len(entries) > self.ndim:
            raise IndexError(f"too many indices for an array of shape {self.shape}")
        entries[at:at] = [slice(None)] * (self.ndim - len(entries))
        box, within = zip(*map(_bound, entries, self.shape), strict=True)
        shape = [part.stop - part.start for part in box]
        if 0 in shape:
            return np.empty(shape, self.dtype)[within]
        require_memory(prod(shape) * self.dtype.itemsize, "This read", "Slice a smaller part.")
        return self.read(box)[within]

    def __repr__(self) -> str:
        return f"<lazy array, shape {self.shape}, {self.dtype}>"


def _is_wide_mask(entry: Any) -> bool:
    return getattr(entry, "ndim", 0) > 1 and entry.dtype == bool


def _bound(entry: Any, size: int) -> tuple[slice, Any]:
    """The range that an index touches, and the same index within that range."""
    if isinstance(entry, slice):
        picked = range(size)[entry]
        if not picked:
            return slice(0, 0), slice(None)
        low, high = sorted((picked[0], picked[-1]))
        return slice(low, high + 1), slice(None, None, picked.step)
    positions = np.arange(size)[entry]
    if not positions.size:
        return slice(0, 0), positions
    return slice(int(positions.min()), int(positions.max()) + 1), positions - positions.min()


class Transposed(LazyArray):
    def __init__(self, stored: Any, axes: tuple[int, ...]) -> None:
        self.stored, self.axes = stored, axes
        self.shape = tuple(stored.shape[axis] for axis in axes)
        self.dtype = stored.dtype
        chunks = getattr(stored, "chunk_shape", None)
        self.chunk_shape = chunks and tuple(chunks[axis] for axis in axes)

    def read(self, box: Box) -> np.ndarray:
        stored_box = tuple(box[self.axes.index(axis)] for axis in range(self.ndim))
        return self.stored[stored_box].transpose(self.axes)


def transpose(array: Any, axes: tuple[int, ...]) -> Any:
    return array.transpose(axes) if isinstance(array, np.ndarray) else Transposed(array, axes)


class Reshaped(LazyArray):
    """The same values, with axes of length one added or removed."""

    def __init__(self, stored: Any, shape: tuple[int, ...]) -> None:
        self.stored, self.shape, self.dtype = stored, shape, stored.dtype
        chunks = getattr(stored, "chunk_shape", None)
        self.chunk_shape = chunks and _realigned(chunks, stored.shape, shape, 1)

    def read(self, box: Box) -> np.ndarray:
        values = self.stored[_realigned(box, self.shape, self.stored.shape, slice(0, 1))]
        return np.asarray(values).reshape([part.stop - part.start for part in box])


def _realigned(items: Any, shape: tuple[int, ...], onto: tuple[int, ...], filler: Any) -> Any:
    """An item for each axis of `shape`, as one for each axis of `onto`."""
    kept = (item for item, size in zip(items, shape, strict=True) if size != 1)
    return tuple(filler if size == 1 else next(kept) for size in onto)


def reshape(array: Any, shape: tuple[int, ...]) -> Any:
    return array.reshape(shape) if isinstance(array, np.ndarray) else Reshaped(array, shape)


class Stacked(LazyArray):
    """Planes of one shape as the bands of a cube, in a type that holds them all."""

    def __init__(self, planes: list[Any]) -> None:
        self.planes, self.shape = planes, (*planes[0].shape, len(planes))
        self.dtype = np.result_type(*(plane.dtype for plane in planes))
        chunks = getattr(planes[0], "chunk_shape", None)
        self.chunk_shape = chunks and (*chunks, len(planes))

    def read(self, box: Box) -> np.ndarray:
        parts = [np.asarray(plane[box[:2]], self.dtype) for plane in self.planes[box[2]]]
        return np.moveaxis(np.stack(parts), 0, 2)


class Cropped(LazyArray):
    """The part of an array that `box` selects along its leading axes."""

    def __init__(self, stored: Any, box: Box) -> None:
        self.stored, self.dtype = stored, stored.dtype
        self.chunk_shape = getattr(stored, "chunk_shape", None)
        self.starts = [part.start for part in box] + [0] * (len(stored.shape) - len(box))
        self.shape = (*(part.stop - part.start for part in box), *stored.shape[len(box) :])

    def read(self, box: Box) -> np.ndarray:
        moved = (slice(p.start + s, p.stop + s) for p, s in zip(box, self.starts, strict=True))
        return np.asarray(self.stored[tuple(moved)])


class Reordered(LazyArray):
    """A cube with its bands in another order."""

    def __init__(self, stored: Any, bands: np.ndarray) -> None:
        self.stored, self.bands = stored, bands
        self.shape, self.dtype = (*stored.shape[:2], len(bands)), stored.dtype
        self.chunk_shape = getattr(stored, "chunk_shape", None)

    def read(self, box: Box) -> np.ndarray:
        return np.asarray(self.stored[box[:2]]).take(self.bands[box[2]], axis=2)


class Blank(LazyArray):
    """Zeros, which stand for an array of which only the shape and the type matter."""

    def __init__(self, shape: tuple[int, ...], dtype: Any) -> None:
        self.shape, self.dtype = tuple(shape), np.dtype(dtype)

    def read(self, box: Box) -> np.ndarray:
        return np.zeros([part.stop - part.start for part in box], self.dtype)


class Pasted(LazyArray):
    """Arrays at their windows, and `fill` between them. A later one covers an earlier one."""

    def __init__(
        self, shape: tuple[int, ...], dtype: Any, fill: float, pieces: list[tuple[Window, Any]]
    ) -> None:
        self.shape, self.dtype, self.fill, self.pieces = shape, np.dtype(dtype), fill, pieces
        sides = [[(side.start, side.stop) for side in place] for place, _ in pieces]
        bounds = np.array(sides, np.int64).reshape(-1, 2, 2)
        self._starts, self._stops = bounds[:, :, 0], bounds[:, :, 1]

    def read(self, box: Box) -> np.ndarray:
        values = np.full([part.stop - part.start for part in box], self.fill, self.dtype)
        window = box[0], box[1]
        starts, stops = zip(*((side.start, side.stop) for side in window), strict=True)
        for index in np.flatnonzero(((self._starts < stops) & (self._stops > starts)).all(axis=1)):
            place, array = self.pieces[index]
            if shared := overlap(place, window):
                values[relative(shared, window)] = array[(*relative(shared, place), *box[2:])]
        return values
