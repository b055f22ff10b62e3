"""Confidence: the probability that a pixel's class is right, learnt from held-out labels.

It rests on three clues: the classifier's own odds; how much nearer the pixel is to a label of its
class than to one of another; and how far it is from any, beside how far held-out labels are.
"""

from dataclasses import dataclass

import numpy as np

from ...base.archive import record
from ..classifiers.samples import Samples, chunks, squared_distances
from ..fitting import minimised

_PROTOTYPES = 480
# Where the fit starts, for the clues and a constant, and how many labels that start is worth.
_START = np.array([0.9, 0.3, -0.7, 0.0])
_STIFFNESS = np.array([10.0, 0.3, 2.0, 1.0])
# Unfamiliar ground is never a good sign, though held-out labels seldom hold any to show it.
_BOUNDS = [(0, None), (0, None), (None, -0.5), (None, None)]
_SUREST = 0.999


@record("prototypes")
@dataclass(frozen=True, eq=False)
class Prototypes:
    """Some of the training pixels in one view, in the order of their classes."""

    columns: tuple[int, int]
    centre: np.ndarray
    points: np.ndarray
    classes: np.ndarray

    @classmethod
    def of(cls, samples: Samples, columns: tuple[int, int]) -> "Prototypes":
        samples = samples.at_most(max(_PROTOTYPES, 4 * samples.class_count))
        order = np.argsort(samples.classes, kind="stable")
        points = samples.features[order, slice(*columns)].astype(np.float32)
        return cls(
            columns, points.mean(axis=0), points - points.mean(axis=0), samples.classes[order]
        )

    def distances(self, features: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """To the nearest prototype of each pixel's `chosen` class, and to the nearest other."""
        present, starts = np.unique(self.classes, return_index=True)
        own, other = np.empty((2, len(features)), np.float32)
        for part in chunks(len(features), len(self.points)):
            asked = features[part, slice(*self.columns)].astype(np.float32) - self.centre
            squares = squared_distances(self.points, asked)
            nearest = np.stack([block.min(axis=0) for block in np.split(squares, starts[1:])])
            is_own = present[:, None] == chosen[part]
            own[part] = np.where(is_own, nearest, nearest.max(axis=0)).min(axis=0)
            other[part] = np.where(is_own, nearest.max(axis=0), nearest).min(axis=0)
        return np.sqrt(own.clip(0)), np.sqrt(other.clip(0))


@record("calibration")
@dataclass(frozen=True, eq=False)
class Calibration:
    """Held-out labels lie about `usual` from the nearest other, and seldom beyond `limit`."""

    prototypes: Prototypes
    usual: float
    limit: float
    weights: np.ndarray

    def judge(self, features: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Each pixel's confidence."""
        return self.confidence(scores, *self.prototypes.distances(features, scores.argmax(axis=1)))

    def is_unfamiliar(self, features: np.ndarray) -> np.ndarray:
        """Whether each pixel is unlike every training pixel."""
        any_class = np.full(len(features), self.prototypes.classes[0])
        return np.asarray(np.minimum(*self.prototypes.distances(features, any_class)) > self.limit)

    def confidence(self, scores: np.ndarray, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        return _logistic(_clues(scores, own, other, self.usual) @ self.weights)


def calibrate(
    samples: Samples, columns: tuple[int, int], scores: np.ndarray
) -> tuple[Calibration, np.ndarray]:
    """From the checked labels' held-out `scores`. Also gives those labels' confidence."""
    assert samples.folds is not None
    checked, chosen = samples.subset(samples.folds.checked), scores.argmax(axis=1)
    prototypes = Prototypes.of(samples, columns)
    own, other = np.zeros((2, len(chosen)))
    for training, scored in samples.folds.rounds():
        rest = Prototypes.of(samples.subset(training), columns)
        own[scored], other[scored] = rest.distances(checked.features[scored], chosen[scored])
    nearest = np.minimum(own, other)
    if not len(chosen):  # with nothing held out, the gaps between the classes set the scale
        some = samples.at_most(_PROTOTYPES)
        half = Prototypes.of(some.subset(np.arange(0, len(some.classes), 2)), columns)
        within, between = half.distances(some.features[1::2], some.classes[1::2])
        nearest = np.maximum(within, between / 2)
    low, usual, high = np.quantile(nearest, [0.25, 0.5, 0.75])
    usual = float(usual) or 1e-3 * float(prototypes.points.std()) or 1.0
    # Meyer and Pebesma's (2021) rule for the area of applicability.
    limit = max(float(high + 1.5 * (high - low)), float(np.quantile(nearest, 0.95)), usual)
    clues, right = _clues(scores, own, other, usual), chosen == checked.classes
    counts = samples.folds.weights

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds, moved = clues @ weights, weights - _START
        value = counts @ np.logaddexp(0, np.where(right, -odds, odds)) + _STIFFNESS @ moved**2 / 2
        return float(value), (counts * (_logistic(odds) - right)) @ clues + _STIFFNESS * moved

    weights = minimised(loss, _START, jac=True, bounds=_BOUNDS)
    calibration = Calibration(prototypes, usual, limit, weights)
    return calibration, calibration.confidence(scores, own, other)


def _clues(scores: np.ndarray, own: np.ndarray, other: np.ndarray, usual: float) -> np.ndarray:
    top = scores.max(axis=1, initial=0).clip(1 - _SUREST, _SUREST)
    own, other = own / usual + 0.1, other / usual + 0.1
    return np.column_stack([np.log(top / (1 - top)), np.log(other / own), np.log(own), 0 * top + 1])


def _logistic(odds: np.ndarray) -> np.ndarray:
    return np.asarray(0.5 + 0.5 * np.tanh(odds / 2))
