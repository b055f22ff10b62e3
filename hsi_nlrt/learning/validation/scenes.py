"""Holding out whole scenes: the folds, and the accuracy to expect of a scene with no label."""

from dataclasses import dataclass, replace

import numpy as np

from ... import settings
from ...core.samples import SampleTable
from .estimate import binomial_interval, by_classes
from .folds import Folds
from .metrics import CONFIDENCE

_LEAST_SCENES = 3


@dataclass(frozen=True)
class NewSceneEstimate:
    """The accuracy to expect of a scene with no label. None where the labels cannot tell.

    Attributes
    ----------
    oa, oa_low, oa_high : float or None
        The mean over the held-out scenes, and a 95 % prediction interval for one more.
    scenes : int
        How many scenes were held out.
    how : str
    aa : float or None
        The mean of the classes' accuracies.
    weakest_class : str or None
        The class with the lowest accuracy.
    weakest_accuracy : float or None
    """

    oa: float | None
    oa_low: float | None
    oa_high: float | None
    scenes: int
    how: str
    aa: float | None = None
    weakest_class: str | None = None
    weakest_accuracy: float | None = None


def deal_scenes(scenes: np.ndarray, classes: np.ndarray, seed: int | list[int]) -> np.ndarray:
    """Each scene's fold. Scenes whose least widespread class is the same are spread over the folds.

    The commonest class would not do, since that may be the background of them all.
    """
    table = np.zeros((scenes.max() + 1, int(classes.max()) + 1), int)
    np.add.at(table, (scenes, classes), 1)
    # Among classes that are as widespread, that with the most labels in the scene.
    spread = np.count_nonzero(table, axis=0) - table / (table.max() + 1)
    kinds = np.where(table > 0, spread, np.inf).argmin(axis=1)
    order = np.random.default_rng(seed).permutation(len(table))
    order = order[np.argsort(kinds[order], kind="stable")]
    return np.argsort(order) % settings.FOLDS


def scene_folds(by_site: Folds, scenes: np.ndarray, classes: np.ndarray, seed: int) -> Folds | None:
    """Of the same scored labels. One of a class that no other fold has gets no weight."""
    fold, weights = deal_scenes(scenes, classes, seed)[scenes], np.zeros(len(by_site.scored))
    for held in [fold == index for index in np.unique(fold)]:
        taught, own = np.unique(classes[~held]), held[by_site.scored]
        if len(taught) > 1:
            weights[own] = (by_site.weights * np.isin(classes[by_site.scored], taught))[own]
        if not weights[own].any():
            fold[held] = -1
    return replace(by_site, fold=fold, weights=weights) if weights.any() else None


def scene_accuracies(
    right: np.ndarray, weights: np.ndarray, scenes: np.ndarray
) -> dict[int, float]:
    """From 0 to 1, of each scene that has a label with weight."""
    totals = np.bincount(scenes, weights)
    hits = np.bincount(scenes, weights * right)
    return {scene: float(hits[scene] / totals[scene]) for scene in np.flatnonzero(totals).tolist()}


def by_mapped_share(weights: np.ndarray, scored: SampleTable, mapped: np.ndarray) -> np.ndarray:
    """So that in each scene a class counts by its `mapped` pixels, (scenes, classes)."""
    totals, cells = np.zeros(mapped.shape), (scored.scenes, scored.classes)
    np.add.at(totals, cells, weights)
    areas = (mapped + 1) * (totals > 0)
    shares = areas / areas.sum(axis=1, keepdims=True).clip(1)
    return np.asarray(weights * (shares / np.where(totals > 0, totals, 1))[cells])


def estimate_new_scene(
    right: np.ndarray, folds: Folds, scored: SampleTable, mapped: np.ndarray
) -> NewSceneEstimate:
    """`right` says which of the `scored` labels were. `mapped` is (scenes, classes)."""
    from scipy.special import stdtrit

    classes, weights = scored.classes, by_mapped_share(folds.weights, scored, mapped)
    totals = np.bincount(classes, folds.weights, mapped.shape[1])
    by_scene = scene_accuracies(right, weights, scored.scenes)
    if (count := len(by_scene)) < _LEAST_SCENES:
        return too_few_scenes(count)
    is_tested, names = totals > 0, scored.target
    if is_tested.sum() < 2:
        how = (
            "The accuracy on a scene with no label cannot be estimated. Too few scenes have "
            f"{names.listed(~is_tested)}. Label each class in three or more scenes."
        )
        return NewSceneEstimate(None, None, None, count, how)
    found, counts = 100 * np.array(list(by_scene.values())), weights > 0
    mean = float(found.mean())
    half = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * found.std(ddof=1) * (1 + 1 / count) ** 0.5
    # Scenes that all score alike by luck must not make it narrower than their labels allow.
    low, high = binomial_interval(right[counts], weights[counts], folds.sites[folds.scored][counts])
    low, high = max(0.0, min(low, mean - half)), min(100.0, max(high, mean + half))
    how = (
        f"From holding out whole scenes, {count} in all; adjacent tiles count as one. It describes "
        "a scene like those, with the classes that you labelled. The interval is for one scene."
    )
    if not is_tested.all():
        how += f" It leaves out classes that too few scenes have: {names.listed(~is_tested)}."
    hits = np.bincount(classes, folds.weights * right, len(names))
    beside = by_classes(100 * hits / np.where(is_tested, totals, np.nan), names.names)
    return NewSceneEstimate(mean, float(low), float(high), count, how, **beside)


def too_few_scenes(count: int) -> NewSceneEstimate:
    how = (
        f"The accuracy on a scene with no label cannot be estimated. That needs {_LEAST_SCENES} "
        f"or more labelled scenes that share classes, and {count or 'none'} could be held out."
    )
    return NewSceneEstimate(None, None, None, count, how)
