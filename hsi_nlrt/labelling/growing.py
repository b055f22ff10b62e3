"""Region growing: the ground around a pixel that is like it, as far as the nearest edges."""

import numpy as np

from ..base.arrays.windows import Window, grow, overlap, whole_window, window_shape
from ..features.extractors import Features, Views
from ..features.filters import crop_edges

# A region reaches this many pixels from its seed at most.
REACH = 100
# At a tolerance of 1: how far a pixel's features may lie from the seed's, as a share of the spread
# of the ground in view; and the strongest edge that is crossed, in mean steps between neighbours.
_DISTANCE = 0.35
_EDGE = 2.5
_SAMPLED = 4000


class Grower:
    """For the `features` of a `region`. A pixel is described by its neighbourhood's mean."""

    def __init__(self, region: Window, features: Features, views: Views) -> None:
        self.features, self._region = features, region
        self._columns = slice(*views.get("local", (0, None)))
        every = features.indices(whole_window(features.valid))
        some = features.at(every[:: 1 + len(every) // _SAMPLED])[:, self._columns]
        self._spread = float(np.sqrt(some.var(axis=0).sum())) if len(some) else 0.0
        # Filled as the pointer moves, since the features of a large region take long to make.
        self._values = np.zeros((*features.valid.shape, some.shape[1]), np.float32)
        self._is_filled = np.zeros(features.valid.shape, bool)

    def grown(self, row: int, column: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of the region, in order. The seed must be a valid pixel."""
        from scipy.ndimage import label

        seed = slice(row, row + 1), slice(column, column + 1)
        window = overlap(grow(seed, REACH, (2**31, 2**31)), self._region)
        assert window is not None
        part, (top, left) = self.features.inner(window), (side.start for side in window)
        values, (height, width) = self._read(part), window_shape(window)
        distances = np.linalg.norm(values - values[row - top, column - left], axis=2)
        down, across = np.indices((height, width), sparse=True)
        is_near = np.hypot(down + top - row, across + left - column) <= REACH
        is_like = self.features.valid[part] & is_near
        is_like &= distances <= tolerance * _DISTANCE * self._spread
        # Pixels lie at the even places of this grid, and the links between them at the odd ones.
        grid = np.zeros((2 * height - 1, 2 * width - 1), bool)
        grid[::2, ::2], grid[1::2, ::2], grid[::2, 1::2] = is_like, True, True
        if self.features.edges is not None:
            below, right = crop_edges(self.features.edges, part)
            grid[1::2, ::2] = below <= tolerance * _EDGE
            grid[::2, 1::2] = right <= tolerance * _EDGE
        pieces = label(grid)[0][::2, ::2]
        rows, columns = np.nonzero(pieces == pieces[row - top, column - left])
        return rows + top, columns + left

    def _read(self, part: Window) -> np.ndarray:
        rows, columns = np.nonzero(~self._is_filled[part])
        rows, columns = rows + part[0].start, columns + part[1].start
        if len(rows):
            found = self.features.at(rows * self.features.valid.shape[1] + columns)
            self._values[rows, columns], self._is_filled[part] = found[:, self._columns], True
        return self._values[part]
