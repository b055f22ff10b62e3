"""Arrays whose values are produced only where they are sliced."""

from abc import ABC, abstractmethod
from math import prod
from typing import Any

import numpy as np

from .memory import require_memory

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
