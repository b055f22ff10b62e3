"""Band scaling, and the scaled cube that the later stages read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from ..base.archive import record
from ..base.arrays.lazy import Box, LazyArray
from ..base.arrays.windows import Window, read_windows, relative, window_shape
from ..core.bands import BandSet, Units
from ..tensor.blocks import CACHE_ENTRIES, row_slices
from ..tensor.forms import Form
from .statistics import FENCE, Statistics
from .validity import take_bands, valid_pixels

SCALINGS = ("range", "noise", "none")
_MOST_KNEES = 100


@record("scaling")
@dataclass(frozen=True, eq=False)
class Scaling:
    """``(clip(cube[..., bands], floor, ceiling) - shift) * gain``. `middle` is a typical pixel.

    Where a band has a `knee`, values over its ceiling are compressed instead of clipped: to the
    logarithm of the excess, in knees. So a rare bright target stays apart from its background.
    """

    bands: np.ndarray
    floor: np.ndarray
    ceiling: np.ndarray
    shift: np.ndarray
    gain: np.ndarray
    middle: np.ndarray
    knee: np.ndarray | None = None

    @property
    def spread(self) -> np.ndarray:
        """A measure of each band's range that stray bright values do not change."""
        spread = self.middle - self.floor
        return np.maximum(spread, 0.1 * spread.mean() or 1)

    def apply(self, values: np.ndarray, dtype: Any = np.float32) -> np.ndarray:
        working = np.result_type(values.dtype, dtype)
        with np.errstate(over="ignore"):
            floor, ceiling = self.floor.astype(working), self.ceiling.astype(working)
        scaled = values.astype(working)  # in the file's own order, which a product can take
        np.fmax(scaled, floor, out=scaled)  # fmax also replaces NaN
        if self.knee is None:
            np.minimum(scaled, ceiling, out=scaled)
        else:
            over = np.nonzero(scaled > ceiling)
            knee, top = self.knee[over[-1]], ceiling[over[-1]]
            excess = np.minimum((scaled[over] - top) / np.maximum(knee, 1e-300), _MOST_KNEES)
            scaled[over] = top + knee * np.log1p(excess)
        scaled -= self.shift.astype(working)
        scaled *= self.gain.astype(working)
        return scaled.astype(dtype, copy=False)

    def physical_units(self, bands: BandSet) -> Units:
        """Of scaled values. `bands` are all those of the file."""
        scale, offset = bands.units(self.bands)
        return scale / self.gain, self.shift * scale + offset

    def converted(self, gain: np.ndarray, shift: np.ndarray) -> "Scaling":
        """For a cube whose values are `gain` times this one's, plus `shift`."""
        floor, ceiling, zero, middle = (
            values * gain + shift for values in (self.floor, self.ceiling, self.shift, self.middle)
        )
        knee = None if self.knee is None else self.knee * gain
        return Scaling(self.bands, floor, ceiling, zero, self.gain / gain, middle, knee)

    def constant_in(self, flags: np.ndarray) -> "Scaling":
        """The flagged bands always have the value of the typical pixel."""
        floor, ceiling = (np.where(flags, self.middle, end) for end in (self.floor, self.ceiling))
        knee = None if self.knee is None else self.knee * ~flags
        return replace(self, floor=floor, ceiling=ceiling, knee=knee)


def make_scaling(kind: str, bands: np.ndarray, statistics: Statistics, zero: Any = 0) -> Scaling:
    """`zero` is each band's stored value for 0."""
    low, high = statistics.low, statistics.high
    span = np.where(high > low, high - low, 1)
    # Another scene may be brighter than this one, so only stray values meet the ceiling.
    ceiling = np.where(statistics.strays, high, high + FENCE * span)
    knee, middle = span * statistics.strays if statistics.strays.any() else None, statistics.middle
    if kind == "none":
        return Scaling(bands, low, ceiling, low.clip(max=zero), np.ones(len(low)), middle, knee)
    gain = 1 / (span if kind == "range" else statistics.noise)
    return Scaling(bands, low, ceiling, low, gain, middle, knee)


def own_units(bands: np.ndarray, middle: np.ndarray, *, clip_negative: bool) -> Scaling:
    """No change at all, but for negative values."""
    ones = np.ones(len(bands))
    floor = 0 * ones if clip_negative else -np.inf * ones
    return Scaling(bands, floor, np.inf * ones, 0 * ones, ones, middle)


class ScaledCube(LazyArray):
    """The kept bands, scaled. As an array its invalid pixels are zero."""

    def __init__(
        self, cube: Any, nodata: float | None, scaling: Scaling, dtype: Any = np.float32
    ) -> None:
        self.cube, self.nodata, self.scaling = cube, nodata, scaling
        self.shape, self.dtype = (*cube.shape[:2], len(scaling.bands)), np.dtype(dtype)
        self.chunk_shape = getattr(cube, "chunk_shape", None)

    def pixels(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Scaled values, and which pixels are valid."""
        values = np.empty((*window_shape(window), self.shape[2]), self.dtype)
        valid = np.empty(window_shape(window), bool)
        for part in read_windows(self.cube, window):
            at = relative(part, window)
            for rows, scaled, usable in self.slabs(part):
                values[at][rows], valid[at][rows] = scaled, usable
        return values, valid

    def slabs(
        self, part: Window, stride: int = 1
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """As `pixels`, from one read, in runs of rows that stay in cache.

        With `stride`, only of those rows whose numbers it divides.
        """
        whole = np.asarray(self.cube[part])[-part[0].start % stride :: stride]
        for rows in row_slices(0, len(whole), max(1, CACHE_ENTRIES // prod(whole.shape[1:]))):
            stored = take_bands(whole[rows], self.scaling.bands)
            valid = valid_pixels(stored, self.nodata)
            with np.errstate(over="ignore", invalid="ignore"):  # fill values may be huge
                values = self.scaling.apply(stored, self.dtype)
            values[~valid] = 0
            yield rows, values, valid

    def read(self, box: Box) -> np.ndarray:
        return self.pixels((box[0], box[1]))[0][:, :, box[2]]


class GappedCube(LazyArray):
    """A region of a scaled cube, with NaN at its invalid pixels."""

    def __init__(self, scaled: ScaledCube, region: Window) -> None:
        self.scaled, self.region = scaled, region
        self.shape, self.dtype = (*window_shape(region), scaled.shape[2]), scaled.dtype

    def read(self, box: Box) -> np.ndarray:
        top = self.region[0].start
        rows = slice(top + box[0].start, top + box[0].stop)
        values, valid = self.scaled.pixels((rows, self.region[1]))
        values[~valid] = np.nan
        return values[:, box[1], box[2]]


class FilledCube(GappedCube):
    """A region of a scaled cube with its gaps filled, so that they put no edges into a fit.

    A gap takes its value from `guess`, an earlier fit; without one, from the nearest valid
    pixel in its row.
    """

    def __init__(self, scaled: ScaledCube, region: Window, guess: Form | None = None) -> None:
        super().__init__(scaled, region)
        self.guess = guess

    def read(self, box: Box) -> np.ndarray:
        values = super().read((box[0], slice(None), slice(None)))
        valid = ~np.isnan(values[:, :, 0])
        for row in np.flatnonzero(~valid.all(axis=1)):
            gaps, known = np.flatnonzero(~valid[row]), np.flatnonzero(valid[row])
            if self.guess is not None:
                line = self.guess.window(slice(box[0].start + row, box[0].start + row + 1))
                values[row, gaps] = line.to_array()[0, gaps].clip(0)
            elif len(known):
                nearest = np.searchsorted((known[1:] + known[:-1]) / 2, gaps)
                values[row, gaps] = values[row, known[nearest]]
            else:
                values[row] = self.scaled.scaling.apply(self.scaled.scaling.middle, self.dtype)
        return values[:, box[1], box[2]]
