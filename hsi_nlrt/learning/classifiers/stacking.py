"""Stacking (Wolpert 1992): weighing several models by their out-of-fold predictions."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ... import settings
from ...base.archive import record
from ...features.transforms import Affine, Chain, Transform, softmax
from ..fitting import minimised


@record("ensemble")
@dataclass(frozen=True, eq=False)
class Ensemble:
    """The softmax of a weighted sum of logits.

    Each of the `members` makes its logits from the features, after the `preprocessing` of all.
    """

    members: dict[str, Transform]
    weights: np.ndarray
    bias: np.ndarray
    preprocessing: Transform = field(default_factory=lambda: Chain([]))

    @classmethod
    def mean(cls, parts: list["Ensemble"]) -> "Ensemble":
        """Of their logits. They must have the same classes and preprocessing."""
        members = {f"{k} {i}": v for i, each in enumerate(parts) for k, v in each.members.items()}
        weights = np.concatenate([each.weights for each in parts]) / len(parts)
        return replace(parts[0], members=members, weights=weights)

    def scores(self, features: np.ndarray) -> np.ndarray:
        features = self.preprocessing.apply(features)
        total = np.zeros((len(features), len(self.bias)), features.dtype)
        for weight, member in zip(self.weights.tolist(), self.members.values(), strict=True):
            total += weight * member.apply(features)
        total += self.bias.astype(total.dtype)
        return softmax(np.asfortranarray(total))

    def for_classes(self, present: np.ndarray, count: int) -> "Ensemble":
        """With its own classes at the indices `present` among `count`. It rules out the others."""
        if len(present) == count:
            return self
        spread, bias = Affine(np.eye(count)[present]), np.full(count, -np.inf)
        bias[present] = self.bias
        members = {name: Chain([member, spread]) for name, member in self.members.items()}
        return replace(self, members=dict(members), bias=bias)


def fit_weights(
    predict: Callable[[np.ndarray], np.ndarray],
    truth: np.ndarray,
    label_weights: np.ndarray,
    start: np.ndarray,
    looseness: Any = 1.0,
) -> np.ndarray:
    """The positive weights that make the held-out labels most probable.

    Each weight has a Gaussian prior whose mean is its `start`, and whose deviation is that times
    its `looseness`. That matters with a few labels, and hardly with hundreds.

    Parameters
    ----------
    predict : function
        From weights to out-of-fold probabilities, of shape (labels, classes).
    truth, label_weights : ndarray of shape (labels,)
        Each label's class, and how many independent labels it counts as.
    """
    if not label_weights.any():
        return start
    rows, floor = np.arange(len(truth)), settings.PROBABILITY_FLOOR

    def loss(ratios: np.ndarray) -> float:
        found = predict(ratios * start)
        # The floor keeps a few wrong labels from deciding the weights.
        likelihood = label_weights @ np.log(found[rows, truth] + floor / found.shape[1])
        return float(np.sum(((ratios - 1) / looseness) ** 2) / 2 - likelihood)

    # Never quite 0: where nothing predicts the labels, the map should still be the best guess.
    bounds = [(floor, None)] * len(start)
    return start * minimised(loss, np.ones(len(start)), bounds=bounds, options={"ftol": 1e-6})


def stack(
    logits: np.ndarray,
    truth: np.ndarray,
    label_weights: np.ndarray,
    start: np.ndarray,
    looseness: Any = 1.0,
) -> np.ndarray:
    """`fit_weights`, for a weighted sum of `logits` of shape (models, labels, classes)."""
    by_class = np.ascontiguousarray(logits.transpose(0, 2, 1), np.float64)
    return fit_weights(partial(_pooled, by_class), truth, label_weights, start, looseness)


def _pooled(by_class: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return softmax(np.tensordot(weights, by_class, 1).T)
