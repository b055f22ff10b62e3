"""Confidence: the probability that a pixel's class is right, learnt from held-out labels.

It is Platt scaling with three more terms. How unlike every training pixel a pixel is, and how long
its path to the nearest label is, make a class with no labels stand out. How much more it resembles
its own class than another serves classifiers that give only votes.
"""

from dataclasses import dataclass, replace

import numpy as np

from ... import settings
from ...base.archive import record
from ...core.samples import SampleTable
from ..classifiers.base import chunks
from ..classifiers.distances import squared_distances
from ..fitting import minimised
from .folds import Folds

_ABOVE_EQUAL = 1.01


@record("prototypes")
@dataclass(frozen=True, eq=False)
class Prototypes:
    """Some `columns` of some training pixels' features, less their `centre`, in class order."""

    columns: tuple[int, int]
    centre: np.ndarray
    points: np.ndarray
    classes: np.ndarray

    @classmethod
    def of(cls, samples: SampleTable, columns: tuple[int, int]) -> "Prototypes":
        some = samples.at_most(max(settings.MOST_PROTOTYPES, samples.class_count))
        order = np.argsort(some.classes, kind="stable")
        points = some.features[order, slice(*columns)].astype(np.float32)
        return cls(columns, points.mean(axis=0), points - points.mean(axis=0), some.classes[order])

    def nearest(self, features: np.ndarray) -> np.ndarray:
        """Each pixel's distance to the nearest prototype of any class."""
        any_class = np.full(len(features), self.classes[0])
        return np.asarray(np.minimum(*self.distances(features, any_class)))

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


@record("platt-scaling")
@dataclass(frozen=True, eq=False)
class Calibration:
    """Held-out labels lie a `typical` distance from the `prototypes`, and seldom beyond `limit`.

    `weights` are those of the terms. The `floors` keep their logarithms finite.
    """

    prototypes: Prototypes
    typical: float
    limit: float
    floors: tuple[float, float]
    weights: np.ndarray

    def confidence(
        self, features: np.ndarray, probabilities: np.ndarray, paths: np.ndarray | None
    ) -> np.ndarray:
        """`paths` are `GeodesicPrior.relative_paths`, where there is a prior."""
        distances = self.prototypes.distances(features, probabilities.argmax(axis=1))
        return sigmoid(self.terms(probabilities, *distances, paths) @ self.weights)

    def for_samples(self, samples: SampleTable, *, rescaled: bool = True) -> "Calibration":
        """With the same weights. If `rescaled`, distances follow the spread of the samples."""
        new = Prototypes.of(samples, self.prototypes.columns)
        ratio = float(new.points.std() / self.prototypes.points.std()) if rescaled else 1.0
        return replace(self, prototypes=new, typical=self.typical * ratio, limit=self.limit * ratio)

    def is_unfamiliar(self, features: np.ndarray) -> np.ndarray:
        """Whether each pixel is unlike every training pixel."""
        return self.prototypes.nearest(features) > self.limit

    def terms(
        self,
        probabilities: np.ndarray,
        own: np.ndarray,
        other: np.ndarray,
        paths: np.ndarray | None,
    ) -> np.ndarray:
        """(pixels, 5). Each rises with the confidence, but for the last, which is a constant."""
        top, (of_odds, of_distance) = probabilities.max(axis=1, initial=0), self.floors
        own, other = (np.log(distance / self.typical + of_distance) for distance in (own, other))
        terms = np.ones((len(top), 5))
        terms[:, 0] = np.log((top + of_odds) / (1 - top + of_odds))
        terms[:, 1] = -np.minimum(own, other)
        terms[:, 2] = 0 if paths is None else -np.log(paths)
        terms[:, 3] = other - own
        return terms


def calibrate(
    samples: SampleTable,
    folds: Folds,
    columns: tuple[int, int],
    probabilities: np.ndarray,
    paths: np.ndarray | None,
) -> tuple[Calibration, np.ndarray]:
    """From the scored labels' out-of-fold `probabilities`. Also gives those labels' confidence."""
    scored, prototypes = samples.subset(folds.scored), Prototypes.of(samples, columns)
    chosen, (own, other) = probabilities.argmax(axis=1), np.zeros((2, len(scored.classes)))
    for training, held in folds.rounds(len(samples)):
        rest = Prototypes.of(samples.subset(training), columns)
        own[held], other[held] = rest.distances(scored.features[held], chosen[held])
    nearest = np.minimum(own, other)[folds.weights > 0]
    usual = nearest if len(nearest) else _half_gaps(samples, columns)
    low, typical, high, tested = np.quantile(usual, [0.25, 0.5, 0.75, settings.TESTED_QUANTILE])
    typical = float(typical) or 1e-3 * float(prototypes.points.std()) or 1.0
    # Meyer and Pebesma's (2021) rule for the area of applicability.
    limit = float(max(high + 1.5 * (high - low), tested, typical))
    start = np.array([1.0, 1.0, 1.0, 0.0, 0.0])
    calibration = Calibration(prototypes, typical, limit, settings.CALIBRATION_FLOORS, start)
    terms = calibration.terms(probabilities, own, other, paths)
    right = chosen == scored.classes

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        logits, pull = terms @ weights, settings.CALIBRATION_PENALTY * (weights - start)
        value = folds.weights @ np.logaddexp(0, np.where(right, -logits, logits))
        slope = (folds.weights * (sigmoid(logits) - right)) @ terms
        return float(value + pull @ (weights - start) / 2), slope + pull

    weights = minimised(loss, start, jac=True, bounds=[(0, None)] * 4 + [(None, None)])
    return replace(calibration, weights=weights), sigmoid(terms @ weights)


def _half_gaps(samples: SampleTable, columns: tuple[int, int]) -> np.ndarray:
    """Half the distances to other classes. They set the scale where no label can be held out."""
    some = samples.at_most(settings.MOST_PROTOTYPES)
    gaps = [
        Prototypes.of(some.subset(~own), columns).nearest(some.features[own])
        for own in (some.classes == label for label in np.unique(some.classes))
    ]
    return np.concatenate(gaps) / 2


def spread_confidence(found: np.ndarray, chosen: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """Each row of probabilities, moved until its `chosen` class has the `confidence`.

    It moves straight towards certainty, or towards equal chances, so the classes keep their order.
    """
    rows, equal = np.arange(len(found)), 1 / found.shape[1]
    found = found / found.sum(axis=1, keepdims=True, dtype=np.float64)
    own, wanted = found[rows, chosen], np.maximum(confidence, equal * _ABOVE_EQUAL)
    rises = wanted >= own
    gap = np.where(rises, 1 - own, own - equal)
    step = (np.abs(wanted - own) / np.maximum(gap, 1e-12)).clip(0, 1)
    found *= 1 - step[:, None]
    found += (step * ~rises * equal)[:, None]
    found[rows, chosen] += step * rises
    return np.asarray(found, np.float32)


def sigmoid(logits: np.ndarray) -> np.ndarray:
    return np.asarray(0.5 + 0.5 * np.tanh(logits / 2))
