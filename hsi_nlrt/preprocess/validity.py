"""Which pixels hold data."""

import numpy as np

from ..core.nodata import is_fill, missing_values


def valid_pixels(values: np.ndarray, nodata: float | None) -> np.ndarray:
    """A pixel is valid when every one of these bands has a value."""
    valid = ~is_fill(values, nodata)
    if nodata is not None or values.dtype.kind == "f":
        valid &= ~missing_values(values, nodata).any(axis=2)
    return valid


def take_bands(values: np.ndarray, bands: np.ndarray) -> np.ndarray:
    everything = np.array_equal(bands, np.arange(values.shape[2]))
    return values if everything else values[:, :, bands]
