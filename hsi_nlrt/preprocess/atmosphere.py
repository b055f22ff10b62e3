"""Whether a scene was seen through the air, whose water vapour ruins some bands.

On a bench there is too little air for that, and the same bands show a sample's moisture.
"""

from typing import NamedTuple

import numpy as np

from ..base.band_lists import band_numbers
from ..core.bands import BandSet
from ..core.nodata import is_fill, missing_values
from ..core.scene import Scene


class _Window(NamedTuple):
    """In nanometres. Vapour is opaque in the `core`, where liquid water is not at its darkest."""

    whole: tuple[int, int]
    core: tuple[int, int]


_WINDOWS = (_Window((1350, 1450), (1355, 1400)), _Window((1800, 1950), (1820, 1890)))
_SHOULDER = 120  # nanometres beside a window
_ROWS, _COLUMNS, _LEAST_PIXELS = 8, 1024, 20
# A core is ruined if it is this many times darker, wilder or noisier than both its shoulders.
_UNLIKE = 4
# And it was taken out if it lies in a gap of this many steps between bands.
_GAP = 3


def water_bands(bands: BandSet) -> tuple[int, ...]:
    """From 1."""
    return band_numbers(np.any([_within(bands, *each.whole) for each in _WINDOWS], axis=0))


def is_through_air(scene: Scene) -> bool:
    """So is any with a place on the Earth. For the others, a few rows decide."""
    bands = scene._bands
    if scene._grid.is_on_earth or bands.water is not None or not water_bands(bands):
        return True
    spectra = _some_spectra(scene)
    return len(spectra) < _LEAST_PIXELS or any(_is_ruined(w, bands, spectra) for w in _WINDOWS)


def _within(bands: BandSet, low: float, high: float) -> np.ndarray:
    return (low <= bands.centres) & (bands.centres <= high)


def _some_spectra(scene: Scene) -> np.ndarray:
    """In physical units, with NaN for a missing value."""
    rows, columns, count = scene.cube.shape
    left, found = max(0, (columns - _COLUMNS) // 2), []
    for row in np.unique((np.arange(_ROWS) + 0.5) * rows // _ROWS).astype(int).tolist():
        values = np.asarray(scene.cube[row : row + 1, left : left + _COLUMNS])
        missing = missing_values(values, scene.nodata)
        has_data = ~missing.all(axis=2) & ~is_fill(values, scene.nodata)
        found.append(np.where(missing, np.nan, values)[has_data])
    scale, offset = scene._bands.units(np.arange(count))
    return np.asarray(np.concatenate(found, dtype=float) * scale + offset)


def _is_ruined(window: _Window, bands: BandSet, spectra: np.ndarray) -> bool:
    (low, high), core = window.whole, _within(bands, *window.core)
    if not core.any():
        centres = np.unique(bands.centres)
        steps, at = np.diff(centres), np.searchsorted(centres, window.core[0])
        return bool(0 < at < len(centres) and steps[at - 1] > _GAP * np.median(steps))
    level, spread, noise = _measures(spectra, np.argsort(bands.centres))
    is_usable = (spread > 0) & ~np.isin(np.arange(1, bands.count + 1), bands.bad)
    beside = (_within(bands, low - _SHOULDER, low), _within(bands, high, high + _SHOULDER))
    is_ruined = ~is_usable
    if sides := [side & is_usable for side in beside if (side & is_usable).any()]:
        is_ruined |= _UNLIKE * level < min(np.median(level[side]) for side in sides)
        is_ruined |= spread > _UNLIKE * max(np.median(spread[side]) for side in sides)
        is_ruined |= noise > max(0.5, _UNLIKE * min(np.median(noise[side]) for side in sides))
    return bool(is_ruined[core].mean() >= 0.5)


def _measures(spectra: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each band's mean and deviation, and the share of its variance that no neighbour explains."""
    known = np.isfinite(spectra)
    level = np.where(known, spectra, 0).sum(axis=0) / known.sum(axis=0).clip(1)
    centred = np.where(known, spectra - level, 0)
    is_empty = (known.mean(axis=0) < 0.5) | (np.fmin.reduce(spectra) == np.fmax.reduce(spectra))
    spread = np.where(is_empty, 0, centred.std(axis=0))
    standard = (centred / np.where(is_empty, np.inf, spread))[:, order]
    explained = np.pad(np.mean(standard[:, 1:] * standard[:, :-1], axis=0) ** 2, 1)
    noise = np.empty(len(order))
    noise[order] = 1 - np.maximum(explained[1:], explained[:-1])
    return level, spread, noise
