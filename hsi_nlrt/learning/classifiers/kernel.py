"""Kernel ridge regression onto the classes.

scikit-learn's `KernelRidge` keeps every sample as a centre, and each costs time at every pixel.
Here some samples are the centres and all of them the targets, which is Nyström's method.
"""

from dataclasses import dataclass

import numpy as np

from ... import settings
from ...base.archive import record
from ...base.parallel.threads import one_blas_thread
from ...core.samples import SampleTable
from ...core.weights import balanced_subset, weighted_order
from ...features.transforms import Affine, Chain
from ...tensor.algebra import eigenpairs
from .distances import distance_factors, similarity, squared_distances
from .linear import class_means
from .stacking import Ensemble

_CHUNK_ENTRIES = 2**19


@record("kernel-expansion")
@dataclass(frozen=True, eq=False)
class KernelExpansion:
    """A row's similarity to each of the `centres`, times the `weights`."""

    centres: np.ndarray
    weights: np.ndarray
    laplacian: bool

    def apply(self, table: np.ndarray) -> np.ndarray:
        left, right = distance_factors(table, self.centres)
        found = np.empty((len(table), self.weights.shape[1]), table.dtype)
        step = _CHUNK_ENTRIES // len(right)
        space = np.empty((min(step, len(table)), len(right)), table.dtype)
        for start in range(0, len(table), step):
            part = left[start : start + step]
            similar = similarity(np.matmul(part, right.T, space[: len(part)]), self.laplacian)
            np.matmul(similar, self.weights, found[start : start + step])
        return found


def fit_gaussian_kernel(samples: SampleTable) -> Ensemble:
    """One kernel on all the features, as wide as they are spread."""
    samples = samples.at_most(settings.MOST_TRAINING_PIXELS)
    variance = float(samples.features.var(axis=0, dtype=np.float64).sum()) or 1.0
    scales = np.ones(samples.features.shape[1])
    member = _fit_kernel_ridge(samples, scales, variance**-0.5, laplacian=False)
    return Ensemble({"kernel": member}, np.ones(1), samples.absent)


def fit_fisher_kernel(samples: SampleTable, gamma: float) -> Chain:
    """A Laplacian kernel, on features that are weighed by their Fisher scores."""
    scales = fisher_scales(samples.features.astype(np.float64), samples.classes)
    return _fit_kernel_ridge(samples, scales, gamma, laplacian=True)


def fisher_scales(values: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Factors that make each feature count by how much of its variance lies between classes.

    A faint component may be the one that tells the classes apart, and a strong one mere shading.
    """
    means = class_means(values, classes, int(classes.max()) + 1)
    present, counts = np.unique(classes, return_counts=True)
    within = (values - means[classes]).var(axis=0)
    # The means of a few labels differ by chance, even in a component that is all noise.
    between = np.maximum(means[present].var(axis=0) - within * np.mean(1 / counts), 0)
    weights = (between / (between + within + 1e-12)) ** 2 + 1e-6
    return np.asarray(weights / np.linalg.norm(weights) / (values.std(axis=0) + 1e-6))


def _centres(points: np.ndarray, samples: SampleTable, most: int) -> np.ndarray:
    """Most are random. The rest favour points far from those, so that a rare kind has some too."""
    if len(points) <= most:
        return points
    first = balanced_subset(samples.classes, most - most // 4, samples.seed)
    others = np.delete(points, first, axis=0)
    gaps = squared_distances(others, points[first]).min(axis=1).clip(1e-12)
    return np.vstack([points[first], others[weighted_order(gaps, samples.seed)[: most // 4]]])


def _fit_kernel_ridge(
    samples: SampleTable, scales: np.ndarray, gamma: float, *, laplacian: bool
) -> Chain:
    """From features to logits. Directions in which the classes themselves spread count less."""
    from scipy.linalg import cho_factor, cho_solve

    values, count, ridge = samples.features * scales, samples.class_count, settings.KERNEL_RIDGE
    residuals = values - class_means(values, samples.classes, count)[samples.classes]
    spreads, rotation = eigenpairs(residuals.T @ residuals)
    metric = rotation / np.sqrt(spreads / (spreads.mean() or 1) + 1)
    metric *= gamma / np.sqrt((metric**2).sum() / len(metric))
    middle = values.mean(axis=0) @ metric
    points, most = values @ metric - middle, max(settings.MOST_KERNEL_CENTRES, 2 * count)
    centres = _centres(points, samples, most)
    among = similarity(squared_distances(centres, centres), laplacian)
    targets = np.eye(count)[samples.classes] - 1 / count
    if len(centres) < len(points):
        across = similarity(squared_distances(points, centres), laplacian)
        among, targets = across.T @ across + ridge * among, across.T @ targets
    among.flat[:: len(among) + 1] += ridge if len(centres) == len(points) else ridge**2
    with one_blas_thread():  # SciPy's own, which may only now have been loaded
        weights = settings.KERNEL_SCALE * cho_solve(cho_factor(among, check_finite=False), targets)
    expansion = KernelExpansion(centres.astype(np.float32), weights.astype(np.float32), laplacian)
    return Chain([Affine(scales[:, None] * metric, -middle), expansion])
