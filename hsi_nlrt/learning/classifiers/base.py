"""What every classifier offers."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

_CHUNK_ENTRIES = 2**18


class Classifier(Protocol):
    def scores(self, features: np.ndarray) -> np.ndarray:
        """(pixels, classes), nonnegative, and summing to 1 in each row."""


def chunks(count: int, width: int) -> Iterator[slice]:
    """Runs of pixels few enough that `width` values for each stay in cache."""
    step = max(64, _CHUNK_ENTRIES // max(width, 1))
    return (slice(start, start + step) for start in range(0, count, step))


def keeping(found: np.ndarray, kept: np.ndarray, classes: tuple[int, ...]) -> np.ndarray:
    """The `kept` probabilities of these classes. The others share the rest as they were `found`."""
    if not classes:
        return found
    is_kept = np.isin(np.arange(found.shape[-1]), classes)
    own, others = kept * is_kept, found * ~is_kept
    rest = (1 - own.sum(axis=-1, keepdims=True)).clip(0)
    others *= rest / others.sum(axis=-1, keepdims=True).clip(1e-12)
    return np.asarray(own + others, found.dtype)
