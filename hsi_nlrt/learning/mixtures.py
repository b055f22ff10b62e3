"""Synthetic mixtures of a library's spectra (after Okujeni et al. 2013). Pixels are not pure."""

import numpy as np

from .. import settings


def mixtures(
    spectra: np.ndarray, classes: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Linear mixtures of varied brightness, and the class that has the largest share of each.

    Every class is drawn equally often, however many spectra it has.
    """
    most, (present, sizes) = settings.MOST_MIXED, np.unique(classes, return_counts=True)
    drawn = rng.integers(len(present), size=(count, most))
    starts = np.cumsum(sizes) - sizes
    members = np.argsort(classes, kind="stable")[starts[drawn] + rng.integers(sizes[drawn])]
    is_used = np.arange(most) < rng.integers(1, most + 1, (count, 1))
    shares = rng.exponential(size=(count, most)) * is_used
    shares /= shares.sum(axis=1, keepdims=True)
    by_class = np.zeros((count, len(present)))
    np.add.at(by_class, (np.arange(count)[:, None], drawn), shares)
    weights = shares * rng.uniform(*settings.MIXED_BRIGHTNESS, (count, 1))
    return np.einsum("nm,nmb->nb", weights, spectra[members]), present[by_class.argmax(axis=1)]
