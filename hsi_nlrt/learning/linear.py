"""Classifiers with one weight vector per class: shrinkage LDA and the spectral angle."""

from dataclasses import dataclass

import numpy as np

from ..base.archive import record
from .samples import Samples, softmax

_ANGLE_SHARPNESS = 50  # per radian; affects confidence, not the class


def class_means(features: np.ndarray, classes: np.ndarray, count: int) -> np.ndarray:
    members = np.eye(count)[classes]
    return members.T @ features / np.maximum(members.sum(axis=0), 1)[:, None]


def _absent(samples: Samples) -> np.ndarray:
    """A bias that rules out the classes with no sample."""
    return np.where(np.bincount(samples.classes, minlength=samples.class_count), 0, -np.inf)


@record("discriminant")
@dataclass(frozen=True, eq=False)
class Discriminant:
    weights: np.ndarray
    bias: np.ndarray

    def scores(self, features: np.ndarray) -> np.ndarray:
        return softmax(features @ self.weights + self.bias)


def fit_lda(samples: Samples) -> Discriminant:
    """Ledoit-Wolf shrinkage of the pooled covariance, and equal priors."""
    from sklearn.covariance import ledoit_wolf_shrinkage

    features = samples.features.astype(np.float64)
    means = class_means(features, samples.classes, samples.class_count)
    spread = features.std(axis=0)
    spread[spread == 0] = 1
    residuals = (features - means[samples.classes]) / spread
    covariance = residuals.T @ residuals / len(residuals)
    shrinkage = max(ledoit_wolf_shrinkage(residuals, assume_centered=True), 1e-3)
    variance = np.trace(covariance) / len(covariance) or 1.0  # zero with one sample a class
    covariance = (1 - shrinkage) * covariance + shrinkage * variance * np.eye(len(covariance))
    weights = np.linalg.solve(covariance, (means / spread).T) / spread[:, None]
    return Discriminant(weights, _absent(samples) - np.einsum("ij,ji->i", means, weights) / 2)


@record("angle")
@dataclass(frozen=True, eq=False)
class SpectralAngle:
    directions: np.ndarray
    bias: np.ndarray

    def scores(self, features: np.ndarray) -> np.ndarray:
        cosines = _unit(features.astype(np.float64)) @ self.directions.T
        return softmax(self.bias - _ANGLE_SHARPNESS * np.arccos(cosines.clip(-1, 1)))


def fit_spectral_angle(samples: Samples) -> SpectralAngle:
    means = class_means(samples.features, samples.classes, samples.class_count)
    return SpectralAngle(_unit(means), _absent(samples))


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
