"""Checks on a solver's input, made before any work."""

from dataclasses import dataclass, replace
from math import frexp, prod
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..base.errors import DataError, OptionError
from ..base.parallel.workers import Workers
from .algebra import zero_at_gaps
from .blocks import Parts, RowBlocks, is_dask
from .forms import Form

# Squares of values within 2**±30 of one are safe in float32; others are rescaled.
_SAFE_EXPONENT = 30
_SPARE_BYTES_WHEN_STREAMING = 500e6


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked data and settings. `peak` is the largest magnitude, as the blocks show it.

    `basis`, when given, is an orthonormal last factor that the solver must keep. A completion
    may be given its `start`, which then stands wherever the known entries decide nothing.
    """

    blocks: RowBlocks
    peak: float
    rank: Any
    tol: float
    max_iter: int
    seed: int
    basis: np.ndarray | None = None
    start: Form | None = None


def as_blocks(
    array: Any, workers: Workers | None = None, spare_bytes: float | None = None
) -> RowBlocks:
    """Check the type and shape of anything array-like, reading none of its values."""
    if isinstance(array, np.ma.MaskedArray) and np.ma.is_masked(array):
        raise DataError("The array has masked entries, which only `approximate` can complete.")
    if hasattr(array, "toarray"):
        raise DataError("Sparse matrices are not supported. Pass `array.toarray()`.")
    if hasattr(array, "dims") and hasattr(array, "data"):  # xarray
        array = array.data
    if isinstance(array, np.ndarray) or not isinstance(getattr(array, "dtype", None), np.dtype):
        try:
            array = np.asarray(array)
        except ValueError as error:
            raise DataError(f"The input is not a rectangular array: {error}") from error
    if array.dtype.kind not in "biuf":
        raise DataError(f"The array must hold real numbers, and its type is {array.dtype}.")
    if len(array.shape) < 2 or not prod(array.shape) > 0:
        raise DataError(
            f"The array needs two or more axes, none of them empty; its shape is {array.shape}."
        )
    single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
    if spare_bytes is None:
        spare_bytes = getattr(array, "nbytes", 0)
        if not isinstance(array, np.ndarray) and not is_dask(array):
            spare_bytes = min(spare_bytes, _SPARE_BYTES_WHEN_STREAMING)
    dtype = np.dtype(np.float32 if single else np.float64)
    return RowBlocks(array, dtype, 0, spare_bytes, workers or Workers()).whole_rows()


def check_values(
    blocks: RowBlocks, *, allow_negative: bool, gaps: bool = False
) -> tuple[RowBlocks, float]:
    """Refuse unusable values. Returns the blocks, rescaled if extreme, and their peak."""
    if gaps:
        extremes, unusable, negative = blocks.fold(_survey_known)
    elif blocks.in_memory:
        extremes, unusable, negative = _survey(blocks.array, slice(None))
    else:
        extremes, unusable, negative = blocks.fold(_survey)
    if unusable and gaps:
        raise DataError(f"{unusable} entries that count as observed are NaN or infinite.")
    if unusable:
        raise DataError(
            f"The array has {unusable} NaN or infinite entries. To complete them, pass "
            "`observed=np.isfinite(array)` to `approximate`."
        )
    if negative and not allow_negative:
        raise DataError(
            f"Negative values in data: the array has {negative} negative entries (the least is "
            f"{min(extremes):.6g}). Clip them with `array.clip(0)`, or shift the array."
        )
    peak = max(map(abs, extremes))
    exponent = frexp(peak)[1]
    if abs(exponent) <= _SAFE_EXPONENT:
        return blocks, peak
    if exponent + np.log2(float(prod(blocks.shape))) / 2 > 1023:
        raise DataError(f"Values up to {peak:.3g} overflow the array's norm. Scale them down.")
    return replace(blocks, dtype=np.dtype(np.float64), exponent=-exponent), frexp(peak)[0]


def _survey(block: np.ndarray, rows: slice) -> Parts:
    low, high = float(block.min()), float(block.max())
    finite = np.isfinite([low, high]).all()
    unusable = 0 if finite else int(np.count_nonzero(~np.isfinite(block)))
    return [low, high], unusable, int(np.count_nonzero(block < 0)) if low < 0 else 0


def _survey_known(block: np.ndarray, rows: slice) -> Parts:
    return _survey(zero_at_gaps(block), rows)


def is_count(value: object, least: int = 1) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def check_settings(tol: object, max_iter: object, seed: object) -> None:
    if tol is not None and not (isinstance(tol, Real) and 0 <= float(tol) < np.inf):
        raise OptionError(f"tol must be a number, zero or more; got {tol!r}.")
    if max_iter is not None and not is_count(max_iter):
        raise OptionError(f"max_iter must be a whole number, 1 or more; got {max_iter!r}.")
    if seed is not None and not is_count(seed, 0):
        raise OptionError(f"seed must be a whole number, zero or more; got {seed!r}.")
