"""Self-training: unlabelled pixels that a first model is sure of join the labels.

A few polygons show little of how a class varies over a scene. The recruits show more of it, and
move the borders between classes into the gaps between them.
"""

from dataclasses import replace

import numpy as np

from .classifiers.samples import Samples, softmax

# Labels in a mean class that share their site with an earlier one.
_LEAST_REPEATS = 8
# Only this share of the pixels that are given to a class, the surest, may join it.
_SURE_SHARE = 0.7
_MOST_PER_CLASS = 60
# A class with this many labels takes no recruit.
_ENOUGH = 135
# Soft enough that the surest pixels' odds do not all round to 1.
_TEMPERATURE = 6


def needs_recruits(classes: np.ndarray, sites: np.ndarray) -> bool:
    """Labels that are spread out already show how their classes vary; recruits only add errors."""
    repeats = (len(classes) - len(np.unique(sites))) / len(np.unique(classes))
    return repeats >= _LEAST_REPEATS and bool(_vacancies(classes).any())


def _vacancies(classes: np.ndarray) -> np.ndarray:
    """How many recruits each class may take."""
    counts = np.bincount(classes)
    return np.where(counts, (_ENOUGH - counts).clip(0, _MOST_PER_CLASS), 0)


def with_recruits(samples: Samples, logits: np.ndarray) -> Samples:
    """`logits` are a model's log odds for `samples.ground`, whose pixels are in random order."""
    assert samples.ground is not None
    odds = softmax(logits.astype(float) / _TEMPERATURE + samples.absent)
    given, chosen = odds.argmax(axis=1), []
    for label, count in enumerate(_vacancies(samples.classes)):
        own = np.flatnonzero(given == label)
        surest = own[np.argsort(-odds[own, label], kind="stable")[: int(_SURE_SHARE * len(own))]]
        chosen.append(np.sort(surest)[:count])
    recruits = np.concatenate(chosen)
    return replace(
        samples,
        features=np.vstack([samples.features, samples.ground.features[recruits]]),
        classes=np.r_[samples.classes, given[recruits]],
        positions=np.vstack([samples.positions, samples.ground.positions[recruits]]),
        folds=None,
        probes=None,
    )
