"""What a classifier is given, and what it must offer."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ...base.archive import record
from ...features.extractors import Views
from ..validation.folds import Folds, balanced_subset

_CHUNK_ENTRIES = 2**18
_LEAST_ODDS = 0.01
# Beyond this squared distance, a similarity nears the denormal numbers, which are very slow.
_FARTHEST = 60


@dataclass(frozen=True, eq=False)
class Probes:
    """Where held-out models are asked, as (checked labels, probes, ...).

    A label's first probe is its own pixel, and any others are neighbours that smoothing would mix
    in. `paths` lead there from the labels of the other folds; they are empty with no smoothing.
    """

    features: np.ndarray
    positions: np.ndarray
    paths: np.ndarray


@record("ground")
@dataclass(frozen=True, eq=False)
class Ground:
    """Pixels from all over the scene, in random order and with no class."""

    features: np.ndarray
    positions: np.ndarray


@dataclass(frozen=True, eq=False)
class Samples:
    """Training pixels: features, classes from 0 to `class_count` - 1, and (row, column).

    `folds` and `probes` are there when the training is to be checked.
    `units` are a gain and a shift to physical spectra. `ground` is there for self-training.
    """

    features: np.ndarray
    classes: np.ndarray
    class_count: int
    positions: np.ndarray
    views: Views
    seed: int
    folds: Folds | None = None
    probes: Probes | None = None
    units: tuple[np.ndarray, np.ndarray] | None = None
    ground: Ground | None = None

    def subset(self, which: np.ndarray) -> "Samples":
        return replace(
            self,
            features=self.features[which],
            classes=self.classes[which],
            positions=self.positions[which],
            folds=None,
            probes=None,
        )

    def at_most(self, size: int) -> "Samples":
        return self.subset(balanced_subset(self.classes, size, self.seed))

    @property
    def absent(self) -> np.ndarray:
        """A bias that rules out the classes with no sample."""
        return np.where(np.bincount(self.classes, minlength=self.class_count), 0, -np.inf)


class Classifier(Protocol):
    def scores(self, features: np.ndarray) -> np.ndarray:
        """(pixels, classes), nonnegative, and summing to 1 in each row."""


def chunks(count: int, width: int) -> Iterator[slice]:
    """Runs of pixels few enough that `width` values for each stay in cache."""
    step = max(64, _CHUNK_ENTRIES // max(width, 1))
    return (slice(start, start + step) for start in range(0, count, step))


def softmax(values: np.ndarray) -> np.ndarray:
    weights = values - values.max(axis=-1, keepdims=True)
    np.exp(weights, out=weights)
    weights /= weights.sum(axis=-1, keepdims=True)
    return weights


def by_class(features: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """``features @ weights``, stored class by class: sums over the classes are then quick."""
    return np.asarray((weights.T @ features.T).T)


def logarithm(scores: np.ndarray) -> np.ndarray:
    """Log odds that never quite rule a class out, so that other evidence can still speak for it."""
    return np.log(scores + _LEAST_ODDS, dtype=np.float32)


def squared_distances(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """For all pairs. Rounding may leave some just below 0."""
    left, right = distance_factors(points, centres)
    return np.asarray(left @ right.T)


def distance_factors(points: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A row for each point and for each centre, whose product is their squared distance."""
    left = np.empty((len(points), points.shape[1] + 2), points.dtype)
    right = np.empty((len(centres), points.shape[1] + 2), points.dtype)
    left[:, :-2], left[:, -2], left[:, -1] = points, np.einsum("ij,ij->i", points, points), 1
    right[:, :-2], right[:, -2] = -2 * centres, 1
    right[:, -1] = np.einsum("ij,ij->i", centres, centres)
    return left, right


def similarity(squares: np.ndarray, laplacian: bool = False) -> np.ndarray:
    """In place, from squared distances d²: ``exp(-d²)``; or ``exp(-d)``, which reaches further."""
    if laplacian:
        np.sqrt(np.abs(squares, out=squares), out=squares)
    elif squares.max(initial=0) > _FARTHEST:  # looking is ten times as quick as clipping
        squares.clip(-_FARTHEST, _FARTHEST, out=squares)
    return np.exp(np.negative(squares, out=squares), out=squares)
