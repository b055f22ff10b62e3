"""A tensor as blocks of rows: in memory, read from a file, or spread over Dask workers.

Solvers touch data only through `RowBlocks.fold`, so one solver serves all three.
"""

import operator
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from itertools import accumulate
from math import prod
from typing import IO, Any

import numpy as np

from ..base.parallel.threads import in_parallel, is_in_turn
from ..base.parallel.workers import Workers
from .algebra import mode_product

CACHE_ENTRIES = 2**18
_READ_ENTRIES = 2**22
_BLOCKS_PER_TASK = 9  # waking a thread costs about as much as one block

# A kernel returns a tuple of parts, joined across blocks by `+`: arrays and numbers add up,
# lists grow in row order.
Parts = tuple[Any, ...]
Kernel = Callable[[np.ndarray, slice], Parts]


def is_dask(array: Any) -> bool:
    return hasattr(array, "to_delayed")


def row_slices(start: int, stop: int, step: int) -> list[slice]:
    return [slice(row, min(row + step, stop)) for row in range(start, stop, max(1, step))]


def _join(left: Parts, right: Parts) -> Parts:
    return tuple(a + b for a, b in zip(left, right, strict=True))


@dataclass(frozen=True, eq=False)
class RowBlocks:
    """`array`, seen in the working precision `dtype` and multiplied by ``2 ** exponent``.

    `spare_bytes` is the memory that a solver may spend on a compressed copy; a larger copy of
    a file goes to the temporary folder.
    """

    array: Any
    dtype: np.dtype
    exponent: int = 0
    spare_bytes: float = 0
    workers: Workers = field(default_factory=Workers)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.array.shape)

    @property
    def in_memory(self) -> bool:
        return isinstance(self.array, np.ndarray)

    def fold(self, kernel: Kernel, min_rows: int = 1) -> Parts:
        """Run `kernel` on cache-sized blocks (of `min_rows` or more) and join its results."""
        step = max(min_rows, CACHE_ENTRIES // prod(self.shape[1:]), 1)
        task = partial(_fold_chunk, kernel, self.dtype, self.exponent, step)
        if is_dask(self.array):
            chunks = zip(self.array.to_delayed().ravel(), self._dask_rows(), strict=True)
            return _fold_on_dask(task, chunks)
        if self.in_memory:
            return task(self.array, slice(0, self.shape[0]))
        per_read = step * max(1, _READ_ENTRIES // (step * prod(self.shape[1:])))
        reads = row_slices(0, self.shape[0], per_read)
        read = partial(_read_chunk, task, self.array)
        return reduce(_join, self.workers.map(read, reads, "Reading the tensor"))

    def fold_rows(self, kernel: Callable[[slice], Parts], step: int) -> Parts:
        """As `fold`, for a kernel that needs no data, only its range of rows."""
        if is_dask(self.array):
            task = partial(_fold_range, kernel, step)
            return _fold_on_dask(task, ((rows,) for rows in self._dask_rows()))
        if self.workers.client is None:
            return _fold_range(kernel, step, slice(0, self.shape[0]))
        ranges = row_slices(0, self.shape[0], 16 * step)
        return reduce(_join, self.workers.map(partial(_fold_range, kernel, step), ranges, "Fit"))

    def compressed(self, basis: np.ndarray) -> "RowBlocks | None":
        """The tensor in `basis` along its last mode, or None when there is no room for it."""
        shape = (*self.shape[:-1], basis.shape[1])
        if is_dask(self.array):
            array = self.array.map_blocks(
                partial(_compress, basis, self.dtype, self.exponent),
                chunks=(*self.array.chunks[:-1], shape[-1:]),
                meta=np.empty((0,) * len(shape), self.dtype),
            )
            return RowBlocks(array.persist(), self.dtype)
        # Float32 holds more digits than data of 16 bits has.
        stored = np.dtype(np.float32) if self.array.dtype.itemsize <= 2 else self.dtype
        fits = prod(shape) * stored.itemsize <= self.spare_bytes
        if self.workers.client or (self.in_memory and not fits):
            return None

        def fill(block: np.ndarray, rows: slice) -> Parts:
            copy[rows] = mode_product(block, basis.T, block.ndim - 1)
            return ()

        try:
            copy = np.empty(shape, stored) if fits else _ScratchArray(shape, stored)
            self.fold(fill)
        except OSError:  # no room on disk either: the sweeps read the data itself
            return None
        return RowBlocks(copy, self.dtype)

    def to_array(self) -> np.ndarray:
        """The whole tensor, C-contiguous. It may be the caller's own array: never write to it."""
        return _working(np.asarray(self.array), self.dtype, self.exponent)

    def row_major(self) -> "RowBlocks":
        """In another memory order every pass would transpose each block; this does it once."""
        if not self.in_memory or self.array.flags.c_contiguous:
            return self
        return replace(self, array=np.ascontiguousarray(self.array))

    def whole_rows(self) -> "RowBlocks":
        """The same tensor, with Dask chunks that span every mode but the first."""
        if not is_dask(self.array) or max(self.array.numblocks[1:]) == 1:
            return self
        chunks = {0: "auto"} | dict.fromkeys(range(1, len(self.shape)), -1)
        return replace(self, array=self.array.rechunk(chunks))

    def _dask_rows(self) -> Iterator[slice]:
        sizes = self.array.chunks[0]
        return (slice(end - n, end) for end, n in zip(accumulate(sizes), sizes, strict=True))


class _ScratchArray:
    """Rows in a temporary file, which goes away with the object."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self.shape, self.dtype = shape, dtype
        self.file = tempfile.TemporaryFile()  # noqa: SIM115
        self.lock = threading.Lock()
        weakref.finalize(self, self.file.close)

    def _at(self, rows: slice) -> IO[bytes]:
        self.file.seek(rows.start * prod(self.shape[1:]) * self.dtype.itemsize)
        return self.file

    def __setitem__(self, rows: slice, values: np.ndarray) -> None:
        with self.lock:
            self._at(rows).write(values.astype(self.dtype, copy=False).data)
            self.file.flush()

    def __getitem__(self, rows: slice) -> np.ndarray:
        size = (rows.stop - rows.start) * prod(self.shape[1:]) * self.dtype.itemsize
        with self.lock:
            data = self._at(rows).read(size)
        return np.frombuffer(data, self.dtype).reshape(-1, *self.shape[1:])


def _working(block: np.ndarray, dtype: np.dtype, exponent: int) -> np.ndarray:
    block = np.ascontiguousarray(block, dtype)
    return np.ldexp(block, exponent) if exponent else block


def _compress(basis: np.ndarray, dtype: np.dtype, exponent: int, block: np.ndarray) -> np.ndarray:
    if not len(block):
        return np.empty((*block.shape[:-1], basis.shape[1]), dtype)
    return mode_product(_working(block, dtype, exponent), basis.T, block.ndim - 1)


def _fold_chunk(
    kernel: Kernel, dtype: np.dtype, exponent: int, step: int, chunk: np.ndarray, rows: slice
) -> Parts:
    def on_rows(part: slice) -> Parts:
        block = chunk[part.start - rows.start : part.stop - rows.start]
        return kernel(_working(block, dtype, exponent), part)

    return _fold_range(on_rows, step, rows)


def _fold_range(kernel: Callable[[slice], Parts], step: int, rows: slice) -> Parts:
    def fold_run(run: slice) -> Parts:
        return _joined_in_place(map(kernel, row_slices(run.start, run.stop, step)))

    if is_in_turn():
        return fold_run(rows)
    per_task = min(_BLOCKS_PER_TASK, -(-(rows.stop - rows.start) // (2 * step)))
    runs = row_slices(rows.start, rows.stop, per_task * step)
    return _joined_in_place(in_parallel(fold_run, runs))


def _joined_in_place(results: Iterator[Parts]) -> Parts:
    total = next(results)
    for parts in results:
        total = tuple(map(operator.iadd, total, parts))
    return total


def _read_chunk(task: Kernel, array: Any, rows: slice) -> Parts:
    return task(np.asarray(array[rows]), rows)


def _fold_on_dask(task: Callable[..., Parts], arguments: Iterable[tuple[Any, ...]]) -> Parts:
    """Join pairwise on the workers, so that one result reaches the caller."""
    from dask import delayed

    call = delayed(task, pure=False, traverse=False)
    level = [call(*items) for items in arguments if items[-1].stop > items[-1].start]
    while len(level) > 1:
        pairs = zip(level[::2], level[1::2], strict=False)
        level = [delayed(_join)(a, b) for a, b in pairs] + level[len(level) // 2 * 2 :]
    return tuple(level[0].compute())
