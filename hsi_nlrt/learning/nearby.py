"""What the labels say about the ground around them. It holds for their own scene only.

A pixel that a path crossing no edge joins to a label is very likely of that label's class. That
pull fades with the length of the path, and far away the classifier alone decides.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..base.archive import record
from ..features.extractors import Features
from ..features.filters import block_middles, path_lengths
from .classifiers.kernel import KernelMember, fit_kernel_member
from .classifiers.samples import Samples, softmax

# A step costs this much on even ground, plus its squared edge: one sharp edge outweighs many faint.
_FLAT_STEP = 0.04
LONGEST_PATH = 150.0
# Paths shorter than this are all alike.
_SHORT_PATH = 0.15
_FADING = 2.0
_SUREST = 0.9999
_CONTEXT_STRETCH = 1.0
_PLACE_STRETCH = 0.3
_CONTEXT_CENTRES = 512
_PLACE_CENTRES = 160
# Wide averages hardly differ between neighbours with less than this between them, in mean edges.
_SAME_CONTEXT = 2.0


@record("place")
@dataclass(frozen=True, eq=False)
class Members:
    """The two that know where a pixel lies: by its wide averages, and by its row and column.

    Neighbours with edges under `same_context` between them share one pixel's context in a map.
    """

    context: KernelMember
    place: KernelMember
    pixel_columns: tuple[int, int]
    pixel_size: float
    same_context: float = 0.0

    @classmethod
    def fit(cls, samples: Samples, pixel_size: float) -> "Members":
        columns = samples.views["pixel"]
        placed = cls._placed(samples.features, samples.positions, columns, pixel_size)
        with_places, span = replace(samples, features=placed), (0, placed.shape[1])
        context = fit_kernel_member(
            samples, samples.views["context"], _CONTEXT_STRETCH, most=_CONTEXT_CENTRES
        )
        place = fit_kernel_member(
            with_places, span, _PLACE_STRETCH, laplacian=True, most=_PLACE_CENTRES
        )
        return cls(context, place, columns, pixel_size, _SAME_CONTEXT)

    def logits(self, features: np.ndarray, positions: np.ndarray) -> np.ndarray:
        return self._with_place(self.context.logits(features), features, positions)

    def logits_in(self, features: Features, pixels: np.ndarray, values: np.ndarray) -> np.ndarray:
        """As `logits`, for flat indices of a window and their `values`, in half the time."""
        assert features.edges is not None
        middles = block_middles(features.edges, pixels, features.corner, self.same_context)
        asked, shared = np.unique(middles, return_inverse=True)
        context = self.context.logits(features.at(asked)).T.take(shared, axis=1).T
        return self._with_place(context, values, features.positions(pixels))

    def _with_place(
        self, context: np.ndarray, features: np.ndarray, positions: np.ndarray
    ) -> np.ndarray:
        placed = self._placed(features, positions, self.pixel_columns, self.pixel_size)
        return np.array([context.T, self.place.logits(placed).T]).T

    @staticmethod
    def _placed(
        features: np.ndarray, positions: np.ndarray, columns: tuple[int, int], pixel_size: float
    ) -> np.ndarray:
        return np.hstack([features[:, slice(*columns)], positions * pixel_size], dtype=np.float32)


@record("nearby")
@dataclass(frozen=True, eq=False)
class Nearby:
    """`reach` is each class's path length at which the pull has halved.

    `weights` are those of the classifier, the paths and the context. Few held-out labels lay
    farther than `tested` from every other.
    """

    positions: np.ndarray
    classes: np.ndarray
    reach: np.ndarray
    weights: np.ndarray
    members: Members
    place_weight: float
    tested: float
    steps: tuple[float, float] = (_FLAT_STEP, LONGEST_PATH)
    fading: tuple[float, float] = (_SHORT_PATH, _FADING)

    def paths(self, features: Features) -> np.ndarray:
        """(pixels, classes), for a whole window."""
        found = paths_from(features, self.positions, self.classes, len(self.reach), self.steps)
        return found.reshape(-1, len(self.reach))

    def logits(self, base: np.ndarray, own: np.ndarray, paths: np.ndarray) -> np.ndarray:
        """From the log odds of the classifier and of the `members`, and the paths.

        The labels give a prior. It allows that the pixel lies in a field with no label, so a
        classifier that is sure enough can always overrule it.
        """
        (short, fading), (of_base, of_paths, of_context) = self.fading, self.weights.tolist()
        ratio = paths.min(axis=1) / self.reach[paths.argmin(axis=1)]
        joined = (_SUREST / (1 + ratio**fading))[:, None]
        pull = softmax(of_context * own[:, :, 0] - of_paths * np.log(paths + short))
        prior = joined * pull + (1 - joined) / len(self.reach)
        return np.asarray(of_base * (base + self.place_weight * own[:, :, 1]) + np.log(prior))

    def labels_in(self, features: Features) -> tuple[np.ndarray, np.ndarray]:
        """The flat indices in this window of its labels, and their classes."""
        local, classes = _inside(features, self.positions, self.classes)
        return local[:, 0] * features.valid.shape[1] + local[:, 1], classes


def paths_from(
    features: Features,
    positions: np.ndarray,
    classes: np.ndarray,
    count: int,
    steps: tuple[float, float] = (_FLAT_STEP, LONGEST_PATH),
) -> np.ndarray:
    """(rows, columns, classes): the shortest path to each pixel of a window from its labels."""
    assert features.edges is not None
    flat, longest = steps
    costs = (flat + features.edges[0] ** 2, flat + features.edges[1] ** 2)
    return path_lengths(costs, *_inside(features, positions, classes), count, longest)


def _inside(
    features: Features, positions: np.ndarray, classes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    local = positions - features.corner
    inside = ((local >= 0) & (local < features.valid.shape)).all(axis=1)
    return local[inside], classes[inside]
