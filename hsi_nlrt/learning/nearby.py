"""What the labels say about the ground around them. It holds for their own scene only.

A pixel that a path crossing no edge joins to a label is very likely of that label's class. That
pull fades with the length of the path, and far away the classifier alone decides.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base.archive import record
from ..features.extractors import Features
from ..features.filters import block_middles, path_lengths
from .constants import Constants
from .fitting import minimised
from .folds import balanced_subset
from .kernel import KernelMember, fit_kernel_member
from .samples import Samples, softmax
from .weights import WRONG_LABELS, fit_and_hold_out

# A step costs this much on even ground, plus its squared edge: one sharp edge outweighs many faint.
_FLAT_STEP = 0.04
_LONGEST_PATH = 150.0
# Paths shorter than this are all alike.
_SHORT_PATH = 0.15
_FADING = 2.0
_SUREST = 0.9999
# A class's typical path leans on that of all classes by this many labels.
_BORROWED = 5.0
_USUAL_PATH = 4.0
_MEASURED = 3200
# Classes cluster in parts of a scene. Held-out labels always overrate that, so its weight is fixed:
# the first for labels that are spread out, and the second for those that lie thick on a few fields.
_PLACE_WEIGHTS = (1.1, 2.6)
# Between thick labels, held-out ones never leave their field, so they overrate the paths too.
_PATHS_KEPT = (1.0, 0.5)
# Labels are thick at the first `_spacing`, and spread out at the second.
_SPACINGS = (0.55, 0.75)
_PLACE_SCALE = 0.5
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
        places = np.column_stack(np.divmod(pixels, features.valid.shape[1])) + features.corner
        return self._with_place(context, values, places)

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
    steps: tuple[float, float] = (_FLAT_STEP, _LONGEST_PATH)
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
    steps: tuple[float, float] = (_FLAT_STEP, _LONGEST_PATH),
) -> np.ndarray:
    """(rows, columns, classes): the shortest path to each pixel of a window from its labels."""
    assert features.edges is not None
    flat, longest = steps
    costs = (flat + features.edges[0] ** 2, flat + features.edges[1] ** 2)
    return path_lengths(costs, *_inside(features, positions, classes), count, longest)


@dataclass(frozen=True, eq=False)
class NearbyOpinions:
    """An unweighed `Nearby`, and its members' held-out log odds.

    `thickness` runs from 0, where the labels are spread out, to 1, where they fill a few fields.
    """

    draft: Nearby
    held_out: np.ndarray
    thickness: float


def gather_nearby(samples: Samples, shape: tuple[int, ...]) -> NearbyOpinions:
    folds, probes = samples.folds, samples.probes
    assert folds is not None and probes is not None
    spread = float(np.hypot(shape[0], shape[1])) / 12**0.5  # of the scene's positions
    fit = partial(Members.fit, pixel_size=_PLACE_SCALE / spread)
    members, found = fit_and_hold_out(samples, fit, Members.logits, (samples.class_count, 2))
    paths, spacing = probes.paths[:, 0], _spacing(samples)
    draft = Nearby(
        samples.positions.astype(np.int32),
        samples.classes,
        reach=_typical_paths(paths, samples.classes[folds.checked], folds.weights) * spacing,
        weights=np.empty(0),
        members=members,
        place_weight=0.0,
        tested=float(np.quantile(paths.min(axis=1), 0.95)) if len(paths) else 0.0,
    )
    typical = np.exp(np.log(spacing).mean())
    return NearbyOpinions(draft, found, float(np.interp(typical, _SPACINGS, (1, 0))))


def weigh_nearby(
    samples: Samples,
    found: NearbyOpinions,
    base: np.ndarray,
    patchiness: float,
    constants: Constants,
) -> tuple[Nearby, np.ndarray]:
    """The weighed `Nearby`, and the held-out log odds with it. `base` are those without."""
    folds, probes = samples.folds, samples.probes
    assert folds is not None and probes is not None
    start = np.array(
        [1, constants.paths * patchiness + 0.01, constants.context * patchiness + 0.01]
    )
    reach = constants.reach * found.draft.reach
    place_weight = float(np.interp(found.thickness, (0, 1), _PLACE_WEIGHTS)) * patchiness
    nearby = replace(found.draft, reach=reach, place_weight=place_weight, weights=start)
    # Held-out labels lie nearer than much of the map, so they may hardly weaken the classifier.
    pull = constants.stiffness * np.array([20, 2.5, 2.5]) / start
    evidence = (base, found.held_out, probes.paths)
    at_labels = [part[:, 0].astype(float, order="F") for part in evidence]
    truth, counts = samples.classes[folds.checked], folds.weights

    def loss(weights: np.ndarray) -> float:
        odds = softmax(replace(nearby, weights=weights).logits(*at_labels))
        right = odds[np.arange(len(truth)), truth] + WRONG_LABELS / samples.class_count
        return float(pull @ (weights - start) ** 2 / 2 - counts @ np.log(right))

    bounds = [(0.1, None), (0, None), (0, None)]
    weights = minimised(loss, start, bounds=bounds, options={"ftol": 1e-6})
    weights[1] *= np.interp(found.thickness, (0, 1), _PATHS_KEPT)
    nearby = replace(nearby, weights=weights)
    everywhere = (part.reshape(-1, *part.shape[2:]) for part in evidence)
    return nearby, nearby.logits(*everywhere).reshape(base.shape)


def _typical_paths(paths: np.ndarray, classes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For each class, the geometric mean of the paths between its own sites."""
    count = paths.shape[1]
    own = np.log(np.minimum(paths[np.arange(len(classes)), classes], _LONGEST_PATH / 3) + 0.3)
    overall = np.average(own, weights=counts) if len(own) else np.log(_USUAL_PATH)
    totals = np.bincount(classes, counts * own, count) + _BORROWED * overall
    return np.exp(totals / (np.bincount(classes, counts, count) + _BORROWED)).astype(np.float32)


def _spacing(samples: Samples) -> np.ndarray:
    """For each class, the gap between its separate labels, as a share of that between its sites.

    Where labels lie thick on some fields, ground with no label close by is probably another field.
    """
    from scipy.spatial.distance import cdist

    folds = samples.folds
    assert folds is not None
    some, (totals, counts) = (
        balanced_subset(folds.pieces, _MEASURED, 0),
        np.zeros((2, samples.class_count)),
    )
    for label in np.unique(samples.classes[some]):
        own = some[samples.classes[some] == label]
        gaps = cdist(samples.positions[own], samples.positions[own])
        near, far = (
            np.where(groups[own, None] == groups[own], np.inf, gaps).min(axis=1)
            for groups in (folds.pieces, folds.sites)
        )
        if np.isfinite(near).all():
            far = np.where(np.isfinite(far), far, np.maximum(near, folds.map_distance))
            totals[label], counts[label] = np.log(near / far).sum(), len(own)
    overall = totals.sum() / max(counts.sum(), 1)
    return np.exp((totals + _BORROWED * overall) / (counts + _BORROWED)).astype(np.float32)


def _inside(
    features: Features, positions: np.ndarray, classes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    local = positions - features.corner
    inside = ((local >= 0) & (local < features.valid.shape)).all(axis=1)
    return local[inside], classes[inside]
