"""Spectral resampling: from the bands of one instrument to those of another.

Spectral Python's resampler needs bands in order, and bridges gaps such as the water bands.
"""

import numpy as np

_DEVIATIONS_IN_FWHM = 2.355
# Points across a Gaussian response, in deviations.
_POINTS = np.linspace(-2.5, 2.5, 101)
# Multispectral bands are about this share of their wavelength wide, however far apart they lie.
_WIDEST = 0.1
# Interpolation bridges one missing band, but no wider gap.
_LONGEST_GAP = 2.1


def resampling_matrix(
    source: np.ndarray, widths: np.ndarray, target: np.ndarray, wider_by: np.ndarray
) -> np.ndarray:
    """(source bands, target bands), from their centres. A centre of 0 is unknown.

    The source's bands have these `widths`. A target band is a Gaussian mean of them, `wider_by`
    across; if that is 0, it is interpolated. The column of a band that they do not cover is 0.
    """
    matrix = np.zeros((len(source), len(target)))
    known = np.flatnonzero(source > 0)
    if not len(known):
        return matrix
    known = known[np.argsort(source[known], kind="stable")]
    centres = source[known]
    reach = np.maximum(widths[known], band_spacing(centres))
    points = target[:, None] + wider_by[:, None] / _DEVIATIONS_IN_FWHM * _POINTS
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


def band_spacing(centres: np.ndarray) -> np.ndarray:
    """A running median, since detectors overlap and water bands leave gaps."""
    from scipy.ndimage import median_filter

    distinct = np.unique(centres[centres > 0])
    if len(distinct) < 2:
        return _WIDEST * centres
    steps = median_filter(np.diff(distinct), 9, mode="mirror")
    return np.minimum(np.interp(centres, distinct[1:], steps), _WIDEST * centres)
