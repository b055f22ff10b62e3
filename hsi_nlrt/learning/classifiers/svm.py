"""An RBF support vector machine: trained by scikit-learn, kept as plain arrays."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...base.archive import record
from ...core.samples import SampleTable
from .base import chunks
from .distances import similarity, squared_distances

_PENALTY = 100


@record("svm")
@dataclass(frozen=True, eq=False)
class SupportVectors:
    """One column of `weights` for each row of `pairs`; a positive value votes for its first."""

    stretch: float
    centres: np.ndarray
    weights: np.ndarray
    bias: np.ndarray
    pairs: np.ndarray
    class_count: int

    def scores(self, features: np.ndarray) -> np.ndarray:
        first, second = np.eye(self.class_count)[self.pairs.T]
        votes = np.empty((len(features), self.class_count))
        for part in chunks(len(features), len(self.centres)):
            points = features[part].astype(np.float64) * self.stretch
            kernel = similarity(squared_distances(points, self.centres))
            wins = kernel @ self.weights + self.bias > 0
            votes[part] = wins @ (first - second) + second.sum(axis=0)
        # Every class wins many pairs; halving for each lost one leaves only the contenders.
        odds = 2 ** (votes - votes.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)


def fit_svm(samples: SampleTable) -> SupportVectors:
    from sklearn.svm import SVC

    features = samples.features.astype(np.float64)
    stretch = float(features.shape[1] * features.var() or 1) ** -0.5  # gamma="scale"
    machine = SVC(C=_PENALTY, gamma=1.0).fit(features * stretch, samples.classes)
    owner = np.repeat(np.arange(len(machine.classes_)), machine.n_support_)
    pairs = list(combinations(range(len(machine.classes_)), 2))
    dual = machine.dual_coef_
    weights = np.column_stack(
        [dual[j - 1] * (owner == i) + dual[i] * (owner == j) for i, j in pairs]
    )
    sign = -1 if len(pairs) == 1 else 1  # scikit-learn flips the two-class case
    return SupportVectors(
        stretch,
        machine.support_vectors_,
        sign * weights,
        sign * machine.intercept_,
        machine.classes_[np.array(pairs)],
        samples.class_count,
    )
