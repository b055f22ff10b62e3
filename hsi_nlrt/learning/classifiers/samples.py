"""What a classifier is given, and what it must offer."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from .groups import group_weights, weighted_order

_CHUNK_ENTRIES = 2**18


@dataclass(frozen=True, eq=False)
class Samples:
    """Training pixels: a row of features for each, and its class from 0 to `class_count` - 1.

    `groups` number, from 0, the sets of pixels that are near copies of each other. `units` are a
    gain and a shift that turn the features into physical spectra.
    """

    features: np.ndarray
    classes: np.ndarray
    class_count: int
    seed: int
    groups: np.ndarray
    units: tuple[np.ndarray, np.ndarray] | None = None

    def subset(self, which: np.ndarray) -> "Samples":
        features, classes, groups = self.features[which], self.classes[which], self.groups[which]
        return replace(self, features=features, classes=classes, groups=groups)

    def at_most(self, size: int) -> "Samples":
        return self.subset(balanced_subset(self.classes, size, self.seed))

    def capped(self, size: int) -> "Samples":
        """As `at_most`, but a large group does not crowd out the small ones."""
        if len(self.classes) <= size:
            return self
        order = weighted_order(group_weights(self.groups), self.seed)
        return self.subset(_in_turns(self.classes, order, size))

    def balanced_weights(self) -> np.ndarray:
        """Every class has the same total. Together they count as the `group_weights` do.

        Within a class they are equal. By group, a few lone mixed pixels would outweigh a field.
        """
        counts = np.bincount(self.classes)
        return np.asarray(group_weights(self.groups).sum() / counts[self.classes] / sum(counts > 0))

    @property
    def absent(self) -> np.ndarray:
        """A bias that rules out the classes with no sample."""
        return np.where(np.bincount(self.classes, minlength=self.class_count), 0, -np.inf)


class Classifier(Protocol):
    def scores(self, features: np.ndarray) -> np.ndarray:
        """(pixels, classes), nonnegative, and summing to 1 in each row."""


def balanced_subset(groups: np.ndarray, size: int, seed: int) -> np.ndarray:
    """Rising indices of at most `size` random members, with small groups kept whole."""
    if len(groups) <= size:
        return np.arange(len(groups))
    return _in_turns(groups, np.random.default_rng(seed).permutation(len(groups)), size)


def _in_turns(groups: np.ndarray, shuffled: np.ndarray, size: int) -> np.ndarray:
    by_group = np.argsort(groups[shuffled], kind="stable")
    ordered = groups[shuffled][by_group]
    turn = np.empty(len(groups), int)
    turn[by_group] = np.arange(len(groups)) - np.searchsorted(ordered, ordered)
    return np.sort(shuffled[np.argsort(turn, kind="stable")[:size]])


def chunks(count: int, width: int) -> Iterator[slice]:
    """Runs of pixels few enough that `width` values for each stay in cache."""
    step = max(64, _CHUNK_ENTRIES // max(width, 1))
    return (slice(start, start + step) for start in range(0, count, step))
