"""Features of spectra that have no place, and the way back from features to coefficients.

Coefficients are (spectra, 2, components): a spectrum's own, and the mean of its neighbours'.
"""

import numpy as np

from .extractors import Extractor
from .spatial import Spatial


def without_neighbours(coefficients: np.ndarray) -> np.ndarray:
    """From (spectra, components). Each spectrum stands for its own surroundings."""
    return np.stack([coefficients, coefficients], axis=1)


def features_of(extractor: Extractor, coefficients: np.ndarray) -> np.ndarray:
    rows = np.arange(len(coefficients))
    if isinstance(extractor, Spatial):
        return extractor.features_at([coefficients[:, 0], coefficients[:, 1]], rows)
    return extractor.extract(coefficients[:, :1], np.ones((len(rows), 1), bool)).at(rows)


def coefficients_of(extractor: Extractor, features: np.ndarray, components: int) -> np.ndarray:
    """By least squares, from those of the features that are linear in the coefficients."""
    views, count = extractor.views, 2 * components
    linear = slice(views["pixel"][0] if views else 0, None)
    probes = np.eye(count + 1, count, -1, np.float32).reshape(-1, 2, components)
    at_zero, *at_ones = features_of(extractor, probes)[:, linear].astype(np.float64)
    found = (features[:, linear] - at_zero) @ np.linalg.pinv(np.array(at_ones) - at_zero, 1e-6)
    found = found.reshape(-1, 2, components).astype(np.float32)
    return found if views else without_neighbours(found[:, 0])
