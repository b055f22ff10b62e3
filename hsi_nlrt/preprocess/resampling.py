"""A cube in the bands of another sensor."""

from typing import Any

import numpy as np

from ..base.arrays.lazy import Box, LazyArray
from ..core.nodata import is_fill, missing_values


class ResampledCube(LazyArray):
    """``cube[..., bands] @ matrix + offset``; NaN at a pixel that lacks one of the `bands`."""

    def __init__(
        self, cube: Any, nodata: float | None, bands: np.ndarray, matrix: np.ndarray, offset: Any
    ) -> None:
        self.cube, self.nodata, self.bands = cube, nodata, bands
        self.matrix, self.offset = matrix.astype(np.float32), np.asarray(offset, np.float32)
        self.shape, self.dtype = (*cube.shape[:2], matrix.shape[1]), np.dtype(np.float32)
        self.chunk_shape = getattr(cube, "chunk_shape", None)

    def read(self, box: Box) -> np.ndarray:
        stored = np.asarray(self.cube[box[0], box[1]])[:, :, self.bands]
        invalid = is_fill(stored, self.nodata) | missing_values(stored, self.nodata).any(axis=2)
        stored[invalid] = 0
        values = stored.astype(np.float32, copy=False) @ self.matrix + self.offset
        values[invalid] = np.nan
        return np.asarray(values[:, :, box[2]])
