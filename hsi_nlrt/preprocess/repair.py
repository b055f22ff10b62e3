"""A cube with its faults mended as it is read."""

from typing import Any

import numpy as np

from ..base.arrays.lazy import Box, LazyArray
from .faults import Faults, can_be_completed, with_nan_at_gaps
from .validity import take_bands


class RepairedCube(LazyArray):
    """Only `bands` change. A pixel that lacks too many of them is nodata in them all."""

    def __init__(self, cube: Any, nodata: float | None, bands: np.ndarray, faults: Faults) -> None:
        self.cube, self.nodata, self.bands, self.faults = cube, nodata, bands, faults
        self.shape, self.dtype = tuple(cube.shape), np.result_type(cube.dtype, np.float32)
        self.chunk_shape = getattr(cube, "chunk_shape", None)

    def read(self, box: Box) -> np.ndarray:
        stored, faults = np.asarray(self.cube[box[:2]]), self.faults
        values = with_nan_at_gaps(take_bands(stored, self.bands), self.nodata)
        faults.blank(values, np.r_[box[0]], box[1])
        if faults.stripes is not None:
            values -= faults.stripes[box[1]]
        usable = can_be_completed(values)
        if faults.spectra is not None:
            values[usable] = faults.spectra.completed(values[usable])
        values[~usable] = np.nan if self.nodata is None else self.nodata
        result = stored.astype(self.dtype)
        result[:, :, self.bands] = values
        return result[:, :, box[2]]
