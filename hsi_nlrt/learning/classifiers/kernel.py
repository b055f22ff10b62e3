"""Kernel ridge regression onto the classes."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.archive import record
from ...base.threads import one_blas_thread
from ...tensor.algebra import eigenpairs
from ..validation.folds import balanced_subset
from .linear import class_means
from .samples import Samples, distance_factors, similarity, softmax, squared_distances

# With more labels than this, some are the centres, and all of them the targets (Nyström's method).
_CENTRES = 288
_MOST_TARGETS = 4000
_CHUNK_ENTRIES = 2**19
_RIDGE = 0.01
# Targets run from about 0 to 1; this much makes the outputs serve as log odds.
_SHARPNESS = 5.0


@record("kernel-member")
@dataclass(frozen=True, eq=False)
class KernelMember:
    columns: tuple[int, int]
    metric: np.ndarray
    centres: np.ndarray
    weights: np.ndarray
    laplacian: bool = False

    def logits(self, features: np.ndarray) -> np.ndarray:
        points = features[:, slice(*self.columns)].astype(np.float32, copy=False) @ self.metric
        left, right = distance_factors(points, self.centres)
        found = np.empty((len(points), self.weights.shape[1]), np.float32)
        step = _CHUNK_ENTRIES // len(right)
        space = np.empty((min(step, len(points)), len(right)), np.float32)
        for start in range(0, len(points), step):
            part = left[start : start + step]
            similar = similarity(np.matmul(part, right.T, space[: len(part)]), self.laplacian)
            np.matmul(similar, self.weights, found[start : start + step])
        return np.asfortranarray(found)


@record("kernel")
@dataclass(frozen=True, eq=False)
class KernelRidge:
    members: list[KernelMember]
    bias: np.ndarray

    def scores(self, features: np.ndarray) -> np.ndarray:
        return softmax(sum((member.logits(features) for member in self.members), self.bias))


def fit_kernel_ridge(samples: Samples) -> KernelRidge:
    """One Gaussian kernel on all the features."""
    variance = float(samples.features.var(axis=0, dtype=np.float64).sum()) or 1.0
    member = fit_kernel_member(samples, (0, samples.features.shape[1]), variance**-0.5)
    return KernelRidge([member], samples.absent.astype(np.float32))


def fit_telling_kernel(samples: Samples, columns: tuple[int, int], stretch: float) -> KernelMember:
    """Each feature is weighed by how much of its variance lies between classes.

    A faint component may be the one that tells the classes apart, and a strong one mere shading.
    """
    values = samples.features[:, slice(*columns)].astype(np.float64)
    means = class_means(values, samples.classes, samples.class_count)
    present, counts = np.unique(samples.classes, return_counts=True)
    within = (values - means[samples.classes]).var(axis=0)
    # The means of a few labels differ by chance, even in a component that is all noise.
    between = np.maximum(means[present].var(axis=0) - within * np.mean(1 / counts), 0)
    weights = (between / (between + within + 1e-12)) ** 2 + 1e-6
    scales = weights / np.linalg.norm(weights) / (values.std(axis=0) + 1e-9)
    scaled = replace(samples, features=values * scales)
    member = fit_kernel_member(scaled, (0, len(scales)), stretch, laplacian=True)
    metric = (scales[:, None] * member.metric).astype(np.float32)
    return replace(member, columns=columns, metric=metric)


def fit_kernel_member(
    samples: Samples,
    columns: tuple[int, int],
    stretch: float,
    *,
    laplacian: bool = False,
    most: int = _CENTRES,
) -> KernelMember:
    """`stretch` is one over the kernel's width. Directions in which classes spread count less.

    It has at `most` so many centres, each of which costs time at every pixel.
    """
    from scipy.linalg import cho_factor, cho_solve

    samples = samples.at_most(_MOST_TARGETS)
    values, count = samples.features[:, slice(*columns)].astype(np.float64), samples.class_count
    residuals = values - class_means(values, samples.classes, count)[samples.classes]
    spreads, rotation = eigenpairs(residuals.T @ residuals)
    metric = rotation / np.sqrt(spreads / (spreads.mean() or 1) + 1)
    metric *= stretch / np.sqrt((metric**2).sum() / len(metric))
    points = values @ metric
    centres = points[balanced_subset(samples.classes, max(most, 2 * count), samples.seed)]
    among = similarity(squared_distances(centres, centres), laplacian)
    targets = np.eye(count)[samples.classes] - 1 / count
    if len(centres) < len(points):
        across = similarity(squared_distances(points, centres), laplacian)
        among, targets = across.T @ across + _RIDGE * among, across.T @ targets
    among.flat[:: len(among) + 1] += _RIDGE if len(centres) == len(points) else _RIDGE**2
    with one_blas_thread():  # SciPy's own, which may only now have been loaded
        weights = _SHARPNESS * cho_solve(cho_factor(among, check_finite=False), targets)
    metric, centres, weights = (array.astype(np.float32) for array in (metric, centres, weights))
    return KernelMember(columns, metric, centres, weights, laplacian)
