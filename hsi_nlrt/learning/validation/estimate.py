"""The accuracy of a map, estimated from its own labels by holding out whole sites."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ... import settings
from ...core.samples import SampleTable
from .doubts import Doubt
from .folds import Folds
from .metrics import CONFIDENCE, confusion_matrix, measures

# With less of the map and of the labels, on average, in classes that can be scored, or with fewer
# sites, there is no figure.
_LEAST_SCORED_SHARE = 0.5
_LEAST_SITES = 4
# From this skill on, the map's shares of the classes are taken for those on the ground.
_ENOUGH_SKILL = 0.5
# Large sites are each partly right, and so vary less than single pixels; but never less than this.
_LEAST_VARIATION = 0.5
# Held-out labels count as much nearer to the rest than the map is, beyond this factor.
_NEARER = 2


@dataclass(frozen=True)
class ClassEstimate:
    training_pixels: int
    producer: float | None
    user: float | None
    f1: float | None
    sites: int


@dataclass(frozen=True)
class Estimate:
    """The accuracy of a map. Percentages, but for kappa; None where the labels cannot tell.

    Attributes
    ----------
    oa, oa_low, oa_high : float or None
        The share of the map that is right, and its 95 % interval.
    aa, kappa : float or None
        The mean of the classes' accuracies; and Cohen's kappa.
    how : str
        What the figures describe, or what to add so that there are some.
    confusion : list of lists
        Held-out or reference labels by their own class (rows) and the predicted one (columns).
    sites : int
        How many separate groups of labels were held out.
    unscored : list of str
        The classes that cannot be held out, since their labels all lie in one place.
    doubtful : list of Doubt
        Labels that the model, trained without them, firmly contradicts.
    weakest_class : str or None
        The class with the lowest accuracy.
    weakest_accuracy : float or None
    """

    oa: float | None
    aa: float | None
    kappa: float | None
    how: str
    confusion: list[list[int]]
    oa_low: float | None = None
    oa_high: float | None = None
    sites: int = 0
    unscored: list[str] = field(default_factory=list)
    doubtful: list[Doubt] = field(default_factory=list)
    weakest_class: str | None = None
    weakest_accuracy: float | None = None


def estimate_accuracy(
    samples: SampleTable, folds: Folds, predicted: np.ndarray, mapped: np.ndarray, unfamiliar: float
) -> tuple[Estimate, list[ClassEstimate]]:
    """`predicted` are the scored labels' held-out classes, and `mapped` each class's pixels.

    No label tests the part of the map that is more `unfamiliar` than chance explains, so the
    interval allows that it is right only by chance. It also allows that the classes which cannot
    be scored are halfway between chance and the rest.
    """
    count, truth, sites = len(mapped), samples.classes[folds.scored], folds.sites[folds.scored]
    scored, names = np.bincount(truth, folds.weights, count) > 0, samples.target.names
    scored_share, held_sites = float(mapped[scored].sum() / mapped.sum()), len(np.unique(sites))
    unscored = [names[index] for index in np.flatnonzero(~scored)]
    confusion = confusion_matrix(truth, predicted, count).tolist()
    estimate = Estimate(None, None, None, "", confusion, sites=held_sites, unscored=unscored)
    found = {name: np.full(count, np.nan) for name in ("producer", "user", "f1")}
    covered, labels = scored_share, samples.counts()
    if labels.all():  # ground of an unknown kind may have swollen a small class
        covered = (covered + float(np.average(scored, weights=labels))) / 2
    if scored.sum() < 2 or covered < _LEAST_SCORED_SHARE or held_sites < _LEAST_SITES:
        estimate = replace(estimate, how=_what_to_add(unscored, labels, held_sites))
    else:
        weights, skill = area_weights(truth, predicted, folds.weights, mapped, held_sites)
        low, high = binomial_interval(predicted == truth, weights, sites, skill)
        untested = max(0.0, 1 - (1 - unfamiliar) / (1 - settings.USUAL_UNFAMILIAR))
        found = _measures(truth, predicted, folds.weights, weights, count)
        low -= min(1, untested + (1 - scored_share) / 2) * max(0, low - 100 / scored.sum())
        oa, kappa = float(found["oa"]), _number(found["kappa"])
        estimate = replace(
            estimate,
            oa=oa,
            kappa=kappa,
            how=_how(folds, held_sites, unscored, scored_share, unfamiliar * (untested > 0)),
            oa_low=min(low, oa),
            oa_high=max(high, oa),
            **by_classes(found["producer"], names),
        )
    is_stray = samples.is_stray
    by_class = [
        ClassEstimate(
            int(pixels),
            producer=_number(found["producer"][index]),
            user=_number(found["user"][index]),
            f1=_number(found["f1"][index]),
            sites=len(np.unique(folds.sites[(samples.classes == index) & ~is_stray])),
        )
        for index, pixels in enumerate(labels)
    ]
    return estimate, by_class


def area_weights(
    truth: np.ndarray, predicted: np.ndarray, weights: np.ndarray, mapped: np.ndarray, sites: int
) -> tuple[np.ndarray, float]:
    """The share of the map that each held-out label stands for; and the skill, 0 at chance.

    The labels that were predicted as a class stand for that class's share of the map. Among them,
    each true class counts by its mapped share too, as far as the map shows skill. Beyond that it
    counts by its share of the labels, or a map of a single class would be called perfect.
    """
    count, areas = len(mapped), (mapped + 1e-9) / mapped.sum()
    cells = confusion_matrix(truth, predicted, count, weights)
    totals, hits = cells.sum(axis=1), cells.diagonal()
    is_scored, each = totals > 0, np.where(totals > 0, totals, 1)
    shares = areas * is_scored / areas[is_scored].sum()
    false_alarms = (cells.sum(axis=0) - hits) / np.maximum(totals.sum() - totals, 1e-12)
    skills = (hits / each - false_alarms).clip(0, 1)
    skill, of_labels = float(shares @ skills), totals / totals.sum()
    trust = min(1.0, skill / _ENOUGH_SKILL)
    on_ground = trust * shares + (1 - trust) * _proportions(totals, sites)
    # A class that the map misses has no mapped share. If it is rare among the labels, they were not
    # drawn class by class, and their share tells.
    missed = (1 - skills / _ENOUGH_SKILL).clip(0) * (1 - of_labels * is_scored.sum()).clip(0)
    weights = weights * (np.maximum(on_ground, missed * of_labels) / each)[truth]
    of_class = np.maximum(np.bincount(predicted, weights, count), 1e-12)
    # Of a class that cannot be scored only the errors are seen. They do not stand for all of it.
    areas = np.where(is_scored, areas, np.minimum(areas, of_class * areas[is_scored].sum()))
    weights = weights * (areas / of_class)[predicted]
    return weights / weights.sum(), skill


def _proportions(totals: np.ndarray, sites: int) -> np.ndarray:
    """Shrunk towards equal, as far as chance explains their spread (James and Stein).

    Every fold has the same proportions, so a class that is commoner by luck would seem predictable.
    """
    found, equal = totals / totals.sum(), (totals > 0) / np.count_nonzero(totals)
    by_chance = (1 - equal.max()) / sites
    spread = max(float(np.square(found - equal).sum()), by_chance)
    return np.asarray(found + by_chance / spread * (equal - found))


def by_classes(accuracies: np.ndarray, names: list[str]) -> dict[str, Any]:
    """What stands beside an overall figure. A class that was not scored has NaN."""
    if np.isnan(accuracies).all():
        return {}
    weakest = int(np.nanargmin(accuracies))
    mean, least = float(np.nanmean(accuracies)), float(accuracies[weakest])
    return {"aa": mean, "weakest_class": names[weakest], "weakest_accuracy": least}


def _measures(
    truth: np.ndarray, predicted: np.ndarray, by_label: np.ndarray, by_area: np.ndarray, count: int
) -> dict[str, np.ndarray]:
    # A class's own accuracy does not depend on how common the others are.
    producer = measures(confusion_matrix(truth, predicted, count, by_label))["producer"]
    found = measures(confusion_matrix(truth, predicted, count, by_area))
    user = np.nan_to_num(found["user"])
    f1 = 2 * producer * user / np.maximum(producer + user, 1e-12)
    return found | {"producer": producer, "f1": f1}


def binomial_interval(
    right: np.ndarray, weights: np.ndarray, sites: np.ndarray, skill: float = 1.0
) -> tuple[float, float]:
    """A binomial interval, for as many independent trials as the sites are worth.

    Its lower end is Jeffreys's. Its upper end is Clopper and Pearson's, which reaches further,
    because the held-out models had fewer labels than the map's.
    """
    from scipy.special import betaincinv

    index = np.unique(sites, return_inverse=True)[1]
    share = np.bincount(index, weights) / weights.sum()
    accuracy = np.bincount(index, weights * right) / np.bincount(index, weights)
    mean, trials = float(share @ accuracy), 1 / float(share @ share)
    most = mean * (1 - mean)
    if most > 1e-9:
        trials /= max(_LEAST_VARIATION, float(share @ (accuracy - mean) ** 2) / most)
    # The folds share labels, which ties their errors where a model is unsure, and most at chance.
    trials /= 1 + 2 * most + (1 - skill) ** 2
    hits, misses, tail = trials * mean, trials * (1 - mean), (1 - CONFIDENCE) / 2
    low = betaincinv(hits + 0.5, misses + 0.5, tail) if hits > 1e-6 else 0
    high = betaincinv(hits + 1, misses, 1 - tail) if misses > 1e-6 else 1
    return 100 * min(float(low), mean), 100 * max(float(high), mean)


def _how(
    folds: Folds, sites: int, unscored: list[str], scored_share: float, unfamiliar: float
) -> str:
    how = (
        f"From cross-validation of the whole method over {sites} sites: labels that lie close "
        "together are held out together. Classes count by their share of the map. It describes "
        "ground of the kinds that you labelled, and does not hold for a new scene."
    )
    if unfamiliar:
        how += (
            f" {100 * unfamiliar:.0f} % of the map is unlike every label, so it could not be "
            "tested. The figure says nothing of it, and the interval allows that it is mostly "
            "wrong. Label some of that ground, where the confidence is low."
        )
    if folds.map_distance > _NEARER * folds.held_out_distance:
        how += (
            " It may be too high far from the labels. It was tested about "
            f"{folds.held_out_distance:.0f} pixels from them, and half of the map lies over "
            f"{folds.map_distance:.0f} pixels away. Spread the labels over the scene."
        )
    if unscored:
        share = f"{100 - 100 * scored_share:.0f}" if scored_share < 0.99 else "under 1"
        how += (
            f" These classes cannot be scored: {', '.join(unscored)}. They hold {share} % of the "
            "unlabelled pixels, and are in none of the figures. Label each in three or more places."
        )
    return how


def _what_to_add(unscored: list[str], labels: np.ndarray, sites: int) -> str:
    lacking = f"only {sites} separate places can be held out"
    if unscored:
        where = "one place only" if labels.all() else "one place or in none"
        lacking = f"{len(unscored)} of {len(labels)} classes are labelled in {where}"
        lacking += f" ({', '.join(unscored)})"
    return (
        f"No accuracy can be estimated: {lacking}, and a model tested where it was trained always "
        "looks right. Label each class in three or more places, far apart."
    )


def _number(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None
