"""k nearest neighbours. A tied vote goes to the nearest neighbour among the tied classes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.archive import record
from ...core.samples import SampleTable
from .base import chunks


@record("neighbors")
@dataclass(frozen=True, eq=False)
class Neighbors:
    points: np.ndarray
    classes: np.ndarray
    class_count: int
    k: int

    def scores(self, features: np.ndarray) -> np.ndarray:
        votes = self._votes(self._nearest(features, self.k))
        return votes / votes.sum(axis=1, keepdims=True)

    def labels_for(self, features: np.ndarray, ks: Sequence[int]) -> list[np.ndarray]:
        """The classes for several k, from one search."""
        nearest = self._nearest(features, max(ks))
        return [nearest[0] if k == 1 else self._votes(nearest[:k]).argmax(axis=1) for k in ks]

    def _nearest(self, features: np.ndarray, k: int) -> np.ndarray:
        """(k, pixels): the classes of the neighbours, nearest first."""
        # Whole numbers stay whole, so that distances between coordinates are exact.
        centre = np.quantile(self.points, 0.5, axis=0, method="lower")
        points = self.points - centre
        table = np.vstack([-2 * points.T, np.einsum("ij,ij->i", points, points)])
        found = np.empty((min(k, len(points)), len(features)), self.classes.dtype)
        for part in chunks(len(features), len(points)):
            queries = np.ones((len(features[part]), len(table)), table.dtype)
            np.subtract(features[part], centre, out=queries[:, :-1])
            distances, rows = queries @ table, np.arange(len(queries))
            for rank in range(len(found)):  # for small k, far quicker than partitioning
                nearest = distances.argmin(axis=1)
                found[rank, part] = self.classes[nearest]
                distances[rows, nearest] = np.inf
        return found

    def _votes(self, nearest: np.ndarray) -> np.ndarray:
        """Counts, plus a bonus too small to outweigh a vote for each class's nearest member."""
        rows = np.arange(nearest.shape[1]) * self.class_count
        votes = np.zeros(nearest.shape[1] * self.class_count, np.float32)
        for rank in reversed(range(len(nearest))):
            cells = rows + nearest[rank]
            votes[cells] = np.floor(votes[cells]) + 1 + 0.01 * (1 - rank / len(nearest))
        return votes.reshape(-1, self.class_count)


def fit_neighbors(samples: SampleTable, k: int) -> Neighbors:
    # In file order, the first of equally distant pixels would always be the upper one.
    order = np.random.default_rng(samples.seed).permutation(len(samples.classes))
    return Neighbors(samples.features[order], samples.classes[order], samples.class_count, k)
