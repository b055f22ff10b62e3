"""What a classifier is given, and what it must offer."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..features.extractors import Views

_CHUNK_ENTRIES = 2**18


@dataclass(frozen=True, eq=False)
class Samples:
    """Training pixels: features, classes from 0 to `class_count` - 1, and (row, column)."""

    features: np.ndarray
    classes: np.ndarray
    class_count: int
    positions: np.ndarray
    views: Views
    seed: int

    def subset(self, which: np.ndarray) -> "Samples":
        return replace(
            self,
            features=self.features[which],
            classes=self.classes[which],
            positions=self.positions[which],
        )

    def balanced_subset(self, size: int) -> np.ndarray:
        """Indices of at most `size` random samples, with small classes kept whole."""
        order = np.random.default_rng(self.seed).permutation(len(self.classes))
        turn = np.empty(len(order), int)
        for label in np.unique(self.classes):
            members = order[self.classes[order] == label]
            turn[members] = np.arange(len(members))
        return np.sort(np.argsort(turn, kind="stable")[:size])

    def view(self, name: str) -> np.ndarray:
        return self.features[:, slice(*self.views[name])]


class Classifier(Protocol):
    def scores(self, features: np.ndarray) -> np.ndarray:
        """(pixels, classes), nonnegative, and summing to 1 in each row."""


def chunks(count: int, width: int) -> Iterator[slice]:
    """Runs of pixels few enough that `width` values for each stay in cache."""
    step = max(64, _CHUNK_ENTRIES // max(width, 1))
    return (slice(start, start + step) for start in range(0, count, step))


def softmax(values: np.ndarray) -> np.ndarray:
    weights = np.exp(values - values.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def gaussian_kernel(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """``exp(-|point - centre|^2)`` for all pairs, from one matrix product."""
    left = np.empty((len(points), points.shape[1] + 2), points.dtype)
    right = np.empty((len(centres), points.shape[1] + 2), points.dtype)
    left[:, :-2], left[:, -2], left[:, -1] = points, np.einsum("ij,ij->i", points, points), 1
    right[:, :-2], right[:, -2], right[:, -1] = (
        2 * centres,
        -1,
        -np.einsum("ij,ij->i", centres, centres),
    )
    exponents = left @ right.T
    # The floor keeps out denormal numbers, which are very slow.
    return np.exp(np.clip(exponents, -60, 0, out=exponents), out=exponents)
