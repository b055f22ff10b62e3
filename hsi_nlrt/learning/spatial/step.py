"""The spatial step: a prior from the scene's labels, if it has any, and then smoothing."""

from dataclasses import dataclass

import numpy as np

from ...base.archive import record
from .prior import GeodesicPrior, Sources, fit_prior
from .smoothing import Smoothing, fit_smoothing


@record("spatial-step")
@dataclass(frozen=True, eq=False)
class SpatialStep:
    prior: GeodesicPrior | None = None
    smoothing: Smoothing | None = None


def fit_spatial_step(
    probabilities: np.ndarray,
    truth: np.ndarray,
    label_weights: np.ndarray,
    labels: tuple[Sources, np.ndarray] | None = None,
    share: float = 1.0,
) -> tuple[SpatialStep, np.ndarray]:
    """The step, and what it makes of the probabilities at the held-out labels.

    Parameters
    ----------
    probabilities : ndarray of shape (labels, pixels, classes)
        Out of fold, at each held-out label and then at a sample of its neighbours.
    truth, label_weights : ndarray of shape (labels,)
    labels : tuple or None
        All of the scene's labels, and the paths to those same pixels from the other folds' labels.
    share : float
        Of the labels beside a library, which alone gets no spatial step. It scales the starts.
    """
    prior, shape = None, probabilities.shape
    if labels is not None:
        sources, paths = labels
        prior = fit_prior(sources, probabilities[:, 0], paths[:, 0], truth, label_weights, share)
        tables = (array.reshape(-1, shape[2]) for array in (probabilities, paths))
        probabilities = prior.apply(*tables).reshape(shape)
    own, around = probabilities[:, 0], probabilities[:, 1:].mean(axis=1)
    smoothing = fit_smoothing(own, around, truth, label_weights, share)
    return SpatialStep(prior, smoothing), smoothing.combined(own, around)
