"""Classifiers with one weight vector per class: logistic regression, LDA and the spectral angle."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.archive import record
from ...core.samples import SampleTable
from ...features.transforms import softmax
from ..fitting import minimised

_ANGLE_SHARPNESS = 50  # per radian; it does not change the class
_PLAIN_C = 10


def class_means(features: np.ndarray, classes: np.ndarray, count: int) -> np.ndarray:
    members = np.eye(count)[classes]
    return members.T @ features / np.maximum(members.sum(axis=0), 1)[:, None]


@record("discriminant")
@dataclass(frozen=True, eq=False)
class Discriminant:
    weights: np.ndarray
    bias: np.ndarray

    def scores(self, features: np.ndarray) -> np.ndarray:
        return softmax(features @ self.weights + self.bias)


def fit_lda(samples: SampleTable) -> Discriminant:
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
    return Discriminant(weights, samples.absent - np.einsum("ij,ji->i", means, weights) / 2)


def fit_logistic(samples: SampleTable) -> Discriminant:
    """As scikit-learn's ``LogisticRegression(C=10)`` on standardised features."""
    features = samples.features.astype(np.float64)
    mean, spread = features.mean(axis=0), features.std(axis=0)
    spread[spread == 0] = 1
    costs = np.full(len(features), float(_PLAIN_C))
    standard = replace(samples, features=(features - mean) / spread)
    weights, bias = logistic_weights(standard, costs, steps=60)
    weights = weights / spread[:, None]
    return Discriminant(weights, bias - mean @ weights + samples.absent)


def logistic_weights(
    samples: SampleTable, costs: np.ndarray, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """Minimise each sample's cost times its log loss, plus half the squared weights.

    Bands are so correlated that scikit-learn's solver needs hundreds of steps. In coordinates that
    whiten a typical Hessian, tens are enough.
    """
    design = np.column_stack([samples.features, np.ones(len(costs))])
    penalty = np.r_[np.ones(design.shape[1] - 1), 0.01]
    curvatures, rotation = np.linalg.eigh(0.05 * (design.T * costs) @ design + np.diag(penalty))
    change = rotation / np.sqrt(curvatures)
    whitened, quadratic = design @ change, (change.T * penalty) @ change
    rows, count = np.arange(len(costs)), samples.class_count

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        weights = flat.reshape(-1, count)
        odds, pull = softmax((weights.T @ whitened.T).T), quadratic @ weights
        value = np.vdot(weights, pull) / 2 - costs @ np.log(odds[rows, samples.classes] + 1e-300)
        odds[rows, samples.classes] -= 1
        return float(value), (whitened.T @ (odds * costs[:, None]) + pull).ravel()

    start, limits = np.zeros(design.shape[1] * count), {"maxiter": steps, "ftol": 1e-6}
    found = minimised(loss, start, jac=True, options=limits)
    weights = change @ found.reshape(-1, count)
    return weights[:-1], weights[-1]


@record("angle")
@dataclass(frozen=True, eq=False)
class SpectralAngle:
    """`units` undo the bands' scaling, which would change every angle."""

    directions: np.ndarray
    bias: np.ndarray
    units: tuple[np.ndarray, np.ndarray] | None = None

    def scores(self, features: np.ndarray) -> np.ndarray:
        if self.units is not None:
            features = features * self.units[0] + self.units[1]
        cosines = _unit(features.astype(np.float64)) @ self.directions.T
        return softmax(self.bias - _ANGLE_SHARPNESS * np.arccos(cosines.clip(-1, 1)))


def fit_spectral_angle(samples: SampleTable) -> SpectralAngle:
    means = class_means(samples.features, samples.classes, samples.class_count)
    if samples.units is not None:
        means = means * samples.units[0] + samples.units[1]
    return SpectralAngle(_unit(means), samples.absent, samples.units)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
