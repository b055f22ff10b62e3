"""Dropped lines: a row that a band holds at one value, unlike the rows beside it."""

import numpy as np

_LEAST_PIXELS = 24
_MOST_DROPPED = 0.2


def dropped_lines(low: np.ndarray, high: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """(row, band) of each, from the rows' extremes by band and their counts of pixels."""
    constant = (low == high) & (pixels >= _LEAST_PIXELS)[:, None]
    constant &= constant.mean(axis=0) <= _MOST_DROPPED
    found = []
    for band in np.flatnonzero(constant.any(axis=0)):
        rows = np.flatnonzero(constant[:, band])
        sound = np.flatnonzero(low[:, band] < high[:, band])
        if not len(sound):
            continue
        beside = sound[(np.searchsorted(sound, rows) - [[1], [0]]).clip(0, len(sound) - 1)]
        values = low[rows, band]
        # Water clipped to 0 is constant too, but the rows along its shore also reach that value.
        apart = ((values < low[beside, band]) | (values > high[beside, band])).all(axis=0)
        apart &= np.abs(beside - rows).max(axis=0) <= 2
        found += [(row, band) for row in rows[apart]]
    return np.array(found, int).reshape(-1, 2)
