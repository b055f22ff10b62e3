"""A prior from nearby labels, by geodesic distance (Bai and Sapiro 2009).

A pixel that a path across few edges joins to a label is probably in the same field, and so of the
same class. The prior fades with the length of the path. Far away, the classifier alone decides.
"""

from dataclasses import dataclass, replace

import numpy as np

from ... import settings
from ...base.archive import record
from ...base.arrays.windows import relative
from ...core.samples import UNPLACED, SampleTable
from ...features.extractors import Features
from ...features.filters import path_lengths
from ...features.transforms import softmax
from ..classifiers.base import keeping
from ..classifiers.stacking import fit_weights


@record("path-sources")
@dataclass(frozen=True, eq=False)
class Sources:
    """Labels that paths start from, by (row, column) and class.

    A step between two pixels costs `step` plus their squared edge. No path counts over `longest`.
    """

    positions: np.ndarray
    classes: np.ndarray
    class_count: int
    step: float
    longest: float

    @classmethod
    def of(cls, samples: SampleTable) -> "Sources":
        """Of those that lie in a scene."""
        placed = samples.scenes != UNPLACED
        positions, classes = samples.positions(placed).astype(np.int32), samples.classes[placed]
        step, longest = settings.PATH_STEP, settings.LONGEST_PATH
        return cls(positions, classes, samples.class_count, step, longest)

    @property
    def absent(self) -> tuple[int, ...]:
        """The classes that have no label."""
        return tuple(np.setdiff1d(np.arange(self.class_count), self.classes).tolist())

    def subset(self, which: np.ndarray) -> "Sources":
        return replace(self, positions=self.positions[which], classes=self.classes[which])

    def paths(self, features: Features) -> np.ndarray:
        """(rows, columns, classes): the shortest path to each pixel of a window from each class."""
        lengths, corner = self.paths_in_tile(features)
        window, tile = (
            (slice(top, top + shape[0]), slice(left, left + shape[1]))
            for (top, left), shape in (
                (features.corner, features.valid.shape),
                (corner, lengths.shape),
            )
        )
        return np.ascontiguousarray(lengths[relative(window, tile)])

    def paths_in_tile(
        self, features: Features, space: np.ndarray | None = None
    ) -> tuple[np.ndarray, tuple[int, int]]:
        """As `paths`, for the whole tile that the window lies in; and that tile's corner."""
        assert features.edges is not None
        (down, right), corner = (
            features.tile() if features.tile else (features.edges, features.corner)
        )
        starts, classes = self.inside(corner, (len(right), down.shape[1]))
        costs = self.step + down**2, self.step + right**2
        return path_lengths(costs, starts, classes, self.class_count, self.longest, space), corner

    def inside(
        self, corner: tuple[int, int], shape: tuple[int, ...]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The labels in a rectangle: their positions within it, and their classes."""
        local = self.positions - corner
        is_inside = ((local >= 0) & (local < shape)).all(axis=1)
        return local[is_inside], self.classes[is_inside]


@record("path-prior")
@dataclass(frozen=True, eq=False)
class GeodesicPrior:
    """Near labels, a class is as probable as its path plus `offset`, to the power minus `weight`.

    That holds by half where the nearest label is `range` away. The rest of the prior is uniform,
    since the pixel may lie in a field with no label. Held-out labels had a `typical` path to
    their own class. The `unplaced` classes come from a library alone, so the labels say nothing of
    where they lie. With `keeps_unplaced`, their probabilities stay as they are.
    """

    sources: Sources
    weight: float
    range: float
    typical: float
    offset: float
    floor: float
    unplaced: tuple[int, ...] = ()
    keeps_unplaced: bool = False  # models of format 3 were fitted without it

    def apply(self, probabilities: np.ndarray, paths: np.ndarray) -> np.ndarray:
        """The classifier's probabilities times the prior. Both arrays are (pixels, classes)."""
        paths = np.asfortranarray(paths + self.offset)
        same_field = 1 / (1 + (paths.min(axis=1, keepdims=True) / self.range) ** 2)
        found = same_field * softmax(-self.weight * np.log(paths))
        found += (1 - same_field) / paths.shape[1]
        found[:, self.unplaced] = 1 / paths.shape[1]
        found *= probabilities + self.floor
        found /= found.sum(axis=1, keepdims=True)
        return keeping(found, probabilities, self.unplaced if self.keeps_unplaced else ())

    def relative_paths(self, paths: np.ndarray) -> np.ndarray:
        """Each pixel's shortest path in typical ones. Beyond the `range`, all are alike."""
        return np.asarray(np.minimum(paths.min(axis=1) + self.offset, self.range) / self.typical)


def fit_prior(
    sources: Sources,
    probabilities: np.ndarray,
    paths: np.ndarray,
    truth: np.ndarray,
    label_weights: np.ndarray,
    share: float,
) -> GeodesicPrior:
    """From held-out labels' out-of-fold `probabilities`, and `paths` to them from other folds."""
    offset, typical = settings.PATH_OFFSET, settings.TYPICAL_PATH
    to_own_class = paths[np.arange(len(truth)), truth]
    if (weights := label_weights * (to_own_class < sources.longest)).any():
        typical = float(np.exp(np.average(np.log(to_own_class + offset), weights=weights)))
    floor = settings.PROBABILITY_FLOOR**2  # the classifier's probabilities have one floor already
    reach = settings.PATH_RANGE * typical
    prior = GeodesicPrior(
        sources, 0.0, reach, typical, offset, floor, sources.absent, keeps_unplaced=True
    )
    probabilities, paths = (np.asfortranarray(a, np.float64) for a in (probabilities, paths))

    def predict(weights: np.ndarray) -> np.ndarray:
        return replace(prior, weight=weights[0]).apply(probabilities, paths)

    start = np.array([settings.PATH_WEIGHT * share])
    (weight,) = fit_weights(predict, truth, label_weights, start)
    return replace(prior, weight=float(weight))
