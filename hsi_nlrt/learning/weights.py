"""Weighing several opinions by how well they predict held-out labels."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from ..base.threads import in_parallel
from .classifiers.samples import Samples, softmax
from .fitting import minimised

# The share of labels that are taken to be wrong, so that a few wrong ones cannot sway the weights.
WRONG_LABELS = 0.02

# With fewer labels, a fit is mostly Python, which threads only get in the way of.
_THREADS_ABOVE = 400

Model = TypeVar("Model")
# From a model, and pixels' features and positions, to log odds.
Opinion = Callable[[Model, np.ndarray, np.ndarray], np.ndarray]


def fit_weights(
    opinions: np.ndarray, truth: np.ndarray, counts: np.ndarray, start: np.ndarray, stiffness: Any
) -> np.ndarray:
    """Nonnegative weights for (labels, classes, opinions) log odds, held near `start`.

    Each label counts `counts` times. A weight that starts small needs more evidence to move.
    """
    if not len(truth):
        return start
    rows, pull = np.arange(len(truth)), stiffness / (start + 1e-4)
    floor, flat = WRONG_LABELS / opinions.shape[1], opinions.reshape(-1, len(start)).astype(float)
    unit = np.sqrt(start + 1e-4)  # equalises the pull, which speeds the search

    def loss(steps: np.ndarray) -> tuple[float, np.ndarray]:
        weights = steps * unit
        odds = softmax((flat @ weights).reshape(len(truth), -1))
        right = odds[rows, truth]
        value = pull @ (weights - start) ** 2 / 2 - counts @ np.log(right + floor)
        odds[rows, truth] -= 1
        slope = (odds * (counts * right / (right + floor))[:, None]).ravel() @ flat
        return float(value), (slope + pull * (weights - start)) * unit

    bounds, limits = [(0, None)] * len(start), {"ftol": 1e-7}
    found = minimised(loss, start / unit, jac=True, bounds=bounds, options=limits)
    return np.asarray(found * unit)


def fit_and_hold_out(
    samples: Samples, fit: Callable[[Samples], Model], ask: Opinion[Model], shape: Sequence[int]
) -> tuple[Model, np.ndarray]:
    """The model of all the labels; and what those that never saw a label's site say at its probes.

    That is (labels, probes, *shape).
    """
    folds, probes = samples.folds, samples.probes
    assert folds is not None and probes is not None
    found = np.zeros((*probes.features.shape[:2], *shape), np.float32)

    def fit_one(flags: tuple[np.ndarray, np.ndarray] | None) -> Model | None:
        if flags is None:
            return fit(samples)
        training, scored = flags
        asked = (np.concatenate(part[scored]) for part in (probes.features, probes.positions))
        found[scored] = ask(fit(samples.subset(training)), *asked).reshape(found[scored].shape)
        return None

    most = None if len(samples.classes) > _THREADS_ABOVE else 1
    model, *_ = in_parallel(fit_one, [None, *folds.rounds()], most)
    assert model is not None
    return model, found
