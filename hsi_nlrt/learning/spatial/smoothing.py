"""Edge-aware smoothing of the class probabilities."""

from dataclasses import dataclass

import numpy as np

from ... import settings
from ...base.archive import record
from ...base.parallel.threads import for_each
from ...features.filters import Edges, Filter, edge_aware_mean
from ...features.spatial import default_filter
from ...features.transforms import softmax
from ..classifiers.base import chunks
from ..classifiers.stacking import stack


@record("smoothing")
@dataclass(frozen=True, eq=False)
class Smoothing:
    """`weights` are the powers of a pixel's own probabilities, and of its neighbours' mean ones."""

    weights: np.ndarray
    filter: Filter
    floor: float = 0.01  # models of format 2 do not store it

    @property
    def margin(self) -> int:
        """Beyond this many pixels, a neighbour has under a hundredth of its weight."""
        return int(3 * self.filter[0])

    def apply(self, probabilities: np.ndarray, edges: Edges) -> np.ndarray:
        """Of an image, (rows, columns, classes)."""
        result = edge_aware_mean(probabilities, edges, self.filter)
        own, around = (image.reshape(-1, image.shape[2]) for image in (probabilities, result))

        def combine(part: slice) -> None:
            around[part] = self.combined(*(np.asfortranarray(a[part]) for a in (own, around)))

        for_each(combine, list(chunks(*own.shape)))
        return result

    def combined(self, own: np.ndarray, around: np.ndarray) -> np.ndarray:
        of_own, of_around = self.weights.tolist()
        return softmax(of_own * np.log(own + self.floor) + of_around * np.log(around + self.floor))


def fit_smoothing(
    own: np.ndarray, around: np.ndarray, truth: np.ndarray, label_weights: np.ndarray, share: float
) -> Smoothing:
    """From out-of-fold probabilities at held-out labels, and their means around those."""
    floor, weight = settings.PROBABILITY_FLOOR, settings.NEIGHBOUR_WEIGHT * share
    logits, start = np.log(np.array([own, around]) + floor), np.array([1 - weight, weight])
    return Smoothing(stack(logits, truth, label_weights, start), default_filter(), floor)
