"""Spectral resampling: from the bands of one instrument to those of another.

Spectral Python's resampler needs bands in order, and bridges gaps such as the water bands.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.lazy import Box, LazyArray
from ..core.nodata import is_fill, missing_values

_DEVIATIONS_IN_FWHM = 2.355
# Points across a Gaussian response, in deviations.
_POINTS = np.linspace(-2.5, 2.5, 101)
# Multispectral bands are about this share of their wavelength wide, however far apart they lie.
_WIDEST = 0.1
# Interpolation bridges one missing band, but no wider gap.
_LONGEST_GAP = 2.1


@dataclass(frozen=True, eq=False)
class Responses:
    """The centres and the widths (FWHM) of bands, in nanometres. A centre of 0 is unknown."""

    centres: np.ndarray
    widths: np.ndarray

    @classmethod
    def of(cls, centres: np.ndarray, fwhm: np.ndarray | None) -> "Responses":
        """A band of unknown width is as wide as the bands around it lie apart."""
        spacing = _spacing(centres)
        return cls(centres, spacing if fwhm is None else np.where(fwhm > 0, fwhm, spacing))

    def subset(self, which: np.ndarray) -> "Responses":
        return Responses(self.centres[which], self.widths[which])

    def widths_at(self, centres: np.ndarray) -> np.ndarray:
        order = np.argsort(self.centres)
        return np.interp(centres, self.centres[order], self.widths[order])


def resampling_matrix(source: Responses, target: Responses) -> np.ndarray:
    """(source bands, target bands). The column of a band that the source does not cover is 0.

    A wider band is a Gaussian mean of the source's. Any other is interpolated.
    """
    matrix = np.zeros((len(source.centres), len(target.centres)))
    known = np.flatnonzero(source.centres > 0)
    if not len(known):
        return matrix
    known = known[np.argsort(source.centres[known], kind="stable")]
    centres = source.centres[known]
    reach = np.maximum(source.widths[known], _spacing(centres))
    extra = (target.widths**2 - source.widths_at(target.centres) ** 2).clip(0) ** 0.5
    points = target.centres[:, None] + extra[:, None] / _DEVIATIONS_IN_FWHM * _POINTS
    above = np.searchsorted(centres, points)
    below, above = (above - 1).clip(0), above.clip(max=len(centres) - 1)
    gaps = centres[above] - centres[below]
    is_bridged = (gaps > 0) & (gaps <= _LONGEST_GAP * (reach[below] + reach[above]) / 2)
    share = (points - centres[below]) / np.where(gaps > 0, gaps, 1)
    nearest = np.where(share > 0.5, above, below)
    is_covered = is_bridged | (np.abs(points - centres[nearest]) <= 0.501 * reach[nearest])
    share = np.where(is_bridged, share, share > 0.5)
    response = np.exp(-(_POINTS**2) / 2)
    weights = is_covered * response / response.sum()
    totals = weights.sum(axis=1, keepdims=True)
    weights = weights * (totals >= 0.5) / np.maximum(totals, 0.5)
    bands = np.broadcast_to(np.arange(len(points))[:, None], points.shape)
    np.add.at(matrix, (known[below], bands), weights * (1 - share))
    np.add.at(matrix, (known[above], bands), weights * share)
    return matrix


def resampled(spectra: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """NaN in a band that is not covered, or that lacks half of what goes into it."""
    missing = ~np.isfinite(spectra)
    present = ~missing @ matrix if missing.any() else matrix.sum(axis=0)
    found = np.where(missing, 0, spectra) @ matrix
    return np.asarray(found / np.where(present >= 0.5, present, np.nan))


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


def _spacing(centres: np.ndarray) -> np.ndarray:
    """A running median, since detectors overlap and water bands leave gaps."""
    from scipy.ndimage import median_filter

    distinct = np.unique(centres[centres > 0])
    if len(distinct) < 2:
        return _WIDEST * centres
    steps = median_filter(np.diff(distinct), 9, mode="mirror")
    return np.minimum(np.interp(centres, distinct[1:], steps), _WIDEST * centres)
