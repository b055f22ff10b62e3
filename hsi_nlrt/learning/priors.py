"""The classes' proportions in the labels as priors, as far as held-out labels show that they help.

The classifier counts every class alike. In a random survey, a class is as common among the labels
as on the ground. In polygons that were drawn by hand it may not be, and other ground then shows so.
"""

from dataclasses import dataclass

import numpy as np

from .. import settings
from ..base.archive import record
from ..core.samples import SampleTable
from ..core.weights import group_weights
from .classifiers.stacking import fit_weights
from .library import starting_share
from .validation.folds import Folds

# Proportions whose logarithms differ by less change nothing that is worth the time.
_ALIKE = 0.1


@record("class-priors")
@dataclass(frozen=True, eq=False)
class Priors:
    """Each class's probability is multiplied by its proportion, to this `power`."""

    log_proportions: np.ndarray
    power: float

    def apply(self, probabilities: np.ndarray) -> np.ndarray:
        found = probabilities * np.exp(self.power * self.log_proportions).astype(
            probabilities.dtype
        )
        found /= found.sum(axis=1, keepdims=True)
        return np.asarray(found)


def fit_priors(
    samples: SampleTable, folds: Folds, probabilities: np.ndarray
) -> tuple[Priors | None, np.ndarray]:
    """None if the proportions are alike. Also gives the held-out `probabilities` with them.

    Each fold gets the proportions, and the power of them, that the other folds give.
    """
    rows = len(folds.fold)
    classes, counts = samples.classes[:rows], samples.weights[:rows] * group_weights(folds.sites)
    whole = _log_proportions(classes, counts, samples.class_count)
    if np.ptp(whole) < _ALIKE:
        return None, probabilities
    start = np.array([settings.PROPORTION_WEIGHT * starting_share(samples)])
    logs, truth = np.zeros(probabilities.shape), classes[folds.scored]
    for training, held in folds.rounds():
        logs[held] = _log_proportions(classes[training], counts[training], samples.class_count)

    def predict(power: np.ndarray) -> np.ndarray:
        return Priors(logs, power[0]).apply(probabilities.astype(np.float64))

    def fit(weights: np.ndarray) -> np.ndarray:
        return fit_weights(predict, truth, weights, start)

    found = probabilities.copy()
    for _, held in folds.rounds():
        found[held] = predict(fit(folds.weights * ~held))[held]
    return Priors(whole, float(fit(folds.weights)[0])), found


def _log_proportions(classes: np.ndarray, counts: np.ndarray, count: int) -> np.ndarray:
    """Less their mean. A class with no label, such as a library's, is taken for a typical one."""
    totals = np.bincount(classes, counts, count)
    logs = np.log(totals + 1)
    return np.where(totals > 0, logs - logs[totals > 0].mean(), 0)
