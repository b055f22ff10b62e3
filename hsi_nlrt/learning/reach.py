"""How far the labels' pull reaches and how much it weighs, judged from held-out labels."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .classifiers.samples import Samples, softmax
from .constants import Constants
from .fitting import minimised
from .nearby import LONGEST_PATH, Members, Nearby
from .validation.folds import balanced_subset
from .weights import WRONG_LABELS, fit_and_hold_out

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
    own = np.log(np.minimum(paths[np.arange(len(classes)), classes], LONGEST_PATH / 3) + 0.3)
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
    some = balanced_subset(folds.pieces, _MEASURED, 0)
    totals, counts = np.zeros((2, samples.class_count))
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
