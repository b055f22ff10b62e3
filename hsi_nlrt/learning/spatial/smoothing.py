"""Smoothing of the class scores, to the degree that held-out labels support."""

from dataclasses import dataclass

import numpy as np

from ...base.archive import record
from ...base.threads import for_each
from ...features.filters import Edges, domain_transform, filter_sources
from ..classifiers.samples import Samples, chunks, logarithm, softmax
from ..constants import Constants
from ..weights import fit_weights

# (reach in pixels, tolerance in mean edges), and the power that sharpens those edges.
_FILTER = (8.0, 8.0, 1.4)
NEIGHBOURS = 10
# Beyond this many pixels, a neighbour has under a hundredth of its weight.
HALO = 24


@record("smoothing")
@dataclass(frozen=True, eq=False)
class Smoothing:
    """`weights` are the powers of a pixel's own scores and of its neighbours' mean scores."""

    weights: np.ndarray
    filter: tuple[float, float, float] = _FILTER

    def apply(self, scores: np.ndarray, edges: Edges) -> np.ndarray:
        """Of an image, (rows, columns, classes)."""
        reach, tolerance, power = self.filter
        around = domain_transform(scores, (edges[0] ** power, edges[1] ** power), reach, tolerance)
        own, mixed = (image.reshape(-1, image.shape[2]) for image in (scores, around))

        def mix(part: slice) -> None:
            mixed[part] = self.mixed(np.asfortranarray(own[part]), np.asfortranarray(mixed[part]))

        for_each(mix, list(chunks(*own.shape)))
        return around

    def mixed(self, own: np.ndarray, around: np.ndarray) -> np.ndarray:
        of_own, of_around = self.weights.tolist()
        return softmax(of_own * logarithm(own) + of_around * logarithm(around))


def neighbours_of(edges: Edges, targets: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """(row, column) of pixels drawn as smoothing would weigh them around the `targets`."""
    reach, tolerance, power = _FILTER
    return filter_sources(
        (edges[0] ** power, edges[1] ** power), reach, tolerance, targets, chances
    )


def fit_smoothing(
    samples: Samples, scores: np.ndarray, patchiness: float, constants: Constants
) -> tuple[Smoothing, np.ndarray]:
    """From held-out scores at the probes. Also gives the smoothed scores at the labels."""
    assert samples.folds is not None
    own, around = scores[:, 0], scores[:, 1:].mean(axis=1)
    degree = constants.smoothing * patchiness
    opinions = np.stack([logarithm(own), logarithm(around)], axis=2)
    truth, start = samples.classes[samples.folds.checked], np.array([1, degree]) / (1 + degree)
    weights = fit_weights(opinions, truth, samples.folds.weights, start, 4 * constants.stiffness)
    # A pixel always keeps a say, so that what is thin and distinct survives.
    weights[0] = max(weights[0], weights[1] / 3, 0.05)
    smoothing = Smoothing(weights)
    return smoothing, smoothing.mixed(own, around)
