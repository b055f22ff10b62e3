"""Lone spikes: one value far outside its band's range, while the bands beside it are within theirs.

A small bright target is bright in many bands side by side, so it is no spike.
"""

import numpy as np

_LEAST_BANDS = 24
_LEARNING_PIXELS = 3000
# In widths of a band's central 98 %, from its middle.
_FAR = 3.0
_USUAL = 1.0
_LEAST_OWN, _TIMES_OTHERS = 4, 20


def spike_limits(sample: np.ndarray) -> np.ndarray | None:
    """Each band's middle and width; or None if the sample has no spike."""
    pixels = sample.reshape(-1, sample.shape[2])
    some = pixels[np.random.default_rng(0).permutation(len(pixels))[:_LEARNING_PIXELS]]
    counts = np.count_nonzero(~np.isnan(some), axis=0)
    if pixels.shape[1] < _LEAST_BANDS or counts.min() < 200:
        return None
    ranks = (np.array([[0.01], [0.99]]) * counts).astype(int)
    low, high = np.take_along_axis(np.sort(some, axis=0), ranks, axis=0)  # NaN sorts last
    limits = np.array([(low + high) / 2, np.where(high > low, high - low, np.inf)])
    found = np.bincount(find_spikes(sample, limits)[2], minlength=pixels.shape[1])
    # A sensor's spikes fall in any band. Many in one are its own values, such as trees in heights.
    others = (found.sum() - found) / (len(found) - 1)
    is_own = found >= np.maximum(_LEAST_OWN, _TIMES_OTHERS * others)
    limits[1, is_own] = np.inf
    return limits if found[~is_own].any() else None


def find_spikes(values: np.ndarray, limits: np.ndarray) -> tuple[np.ndarray, ...]:
    """Their rows, columns and bands."""
    middle, width = limits
    far = (values > middle + _FAR * width) | (values < middle - _FAR * width)
    rows, columns = np.nonzero(far.any(axis=2))
    unusual = np.abs(values[rows, columns] - middle) > _USUAL * width
    padded = np.pad(unusual, ((0, 0), (1, 1)))
    pixel, bands = np.nonzero(far[rows, columns] & ~padded[:, :-2] & ~padded[:, 2:])
    return rows[pixel], columns[pixel], bands
