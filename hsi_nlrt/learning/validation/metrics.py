"""Accuracy measures from confusion matrices, and their intervals over trials."""

from dataclasses import dataclass

import numpy as np

from ...base.archive import record
from ...base.plain import Spread

CONFIDENCE = 0.95
PERCENT = (0, 100)
SURVEY_GROUPS = 64
_RESURVEYS = 100
# Another survey would change the training labels too, which resampling the test does not show.
_TRAINING_TOO = 1.4


@record("class-scores")
@dataclass(frozen=True)
class ClassScores:
    value: int
    producer: Spread
    user: Spread
    f1: Spread


def confusion_matrix(
    truth: np.ndarray, predicted: np.ndarray, classes: int, weights: np.ndarray | None = None
) -> np.ndarray:
    """Rows are true classes, and columns predicted ones."""
    cells = truth.astype(np.int64) * classes + predicted
    return np.bincount(cells, weights, classes**2).reshape(classes, classes)


def measures(confusion: np.ndarray) -> dict[str, np.ndarray]:
    """Percentages, but for kappa; NaN where undefined. Leading axes are kept."""
    right = np.diagonal(confusion, axis1=-2, axis2=-1)
    true, predicted = (confusion.sum(axis=axis, dtype=np.float64) for axis in (-1, -2))
    total = true.sum(axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        overall, producer = right.sum(axis=-1) / total, right / true
        chance = (true * predicted).sum(axis=-1) / total**2
        scored = np.where(true > 0, 100, np.nan)
        return {
            "oa": 100 * overall,
            "aa": 100 * np.nansum(producer, axis=-1) / np.count_nonzero(true, axis=-1),
            "kappa": (overall - chance) / (1 - chance),
            "producer": 100 * producer,
            "user": scored * right / predicted,
            "f1": scored * 2 * right / (true + predicted),
        }


def summarise(
    trials: np.ndarray, resampled: np.ndarray, bounds: tuple[float, float] = PERCENT
) -> Spread:
    """The mean over trials, one trial's deviation, and an interval for the mean.

    The interval adds the luck of the splits, which more trials shrink, to that of the survey,
    which they do not: the deviation of the `resampled` figures.
    """
    from scipy.special import ndtri, stdtrit

    values, resampled = trials[np.isfinite(trials)], resampled[np.isfinite(resampled)]
    if not len(values):
        return Spread(None, None, None, None)
    mean, level = float(values.mean()), (1 + CONFIDENCE) / 2
    deviation, of_splits = 0.0, 0.0
    if len(values) > 1:
        deviation = float(values.std(ddof=1))
        of_splits = stdtrit(len(values) - 1, level) * deviation / len(values) ** 0.5
    of_survey = ndtri(level) * _TRAINING_TOO * resampled.std() if len(resampled) else 0.0
    half = float(np.hypot(of_splits, of_survey))
    return Spread(mean, deviation, max(bounds[0], mean - half), min(bounds[1], mean + half))


def survey_groups(classes: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    """For each label, a number under `SURVEY_GROUPS` that its whole piece shares."""
    groups = np.empty(len(classes), np.uint8)
    for label in np.unique(classes):
        own = classes == label
        groups[own] = np.unique(pieces[own], return_inverse=True)[1] % SURVEY_GROUPS
    return groups


def resurveyed(by_group: np.ndarray) -> np.ndarray:
    """Confusion matrices as other surveys might give them, from (true, group, predicted) counts.

    The groups get random weights (Rubin's Bayesian bootstrap), the same ones for every method.
    """
    weights = np.random.default_rng(0).exponential(size=(_RESURVEYS, *by_group.shape[:2]))
    return np.asarray(np.einsum("rtg,tgp->rtp", weights, by_group, optimize=True))
