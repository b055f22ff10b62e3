"""The accuracy of a map, estimated from its own labels by holding out whole sites."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ... import settings
from ...core.samples import SampleTable
from .doubts import Doubt
from .folds import Folds
from .metrics import CONFIDENCE, confusion_matrix, measures

# With less of the map in classes that can be scored, or fewer sites, there is no figure.
_LEAST_SCORED_SHARE = 0.5
_LEAST_SITES = 4
# Large sites are each partly right, and so vary less than single pixels; but never less than this.
_LEAST_VARIATION = 0.5
# Held-out labels count as much nearer to the rest than the map is, beyond this factor.
_NEARER = 2
_WORTH_SAYING = 0.05  # of the map


class Shares(NamedTuple):
    """Of some pixels, each from 0 to 1.

    An `unfamiliar` pixel is unlike all the labels. A `distant` one has a longer path to them than
    nearly all held-out labels had. `distant_right` ones are distant, and right by their own
    confidence.
    """

    unfamiliar: float = 0.0
    distant: float = 0.0
    distant_right: float = 0.0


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
        The classes whose labels all lie in one place.
    doubtful : list of Doubt
        Labels that the model, trained without them, firmly contradicts.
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


def estimate_accuracy(
    samples: SampleTable, folds: Folds, predicted: np.ndarray, mapped: np.ndarray, of_map: Shares
) -> tuple[Estimate, list[ClassEstimate]]:
    """`predicted` are the scored labels' held-out classes, and `mapped` each class's pixels.

    Cross-validation does not test the distant part `of_map`, so that counts as right as its
    confidence says. This is a guess, so the interval reaches from no such loss to twice the loss.
    It also allows that the classes which cannot be scored are only halfway from chance to the rest.
    """
    count, truth, sites = len(mapped), samples.classes[folds.scored], folds.sites[folds.scored]
    cells = truth.astype(int) * count + predicted
    weighted = np.bincount(cells, folds.weights, count**2).reshape(count, count)
    totals = weighted.sum(axis=1)
    scored = totals > 0
    rates = weighted / np.where(scored, totals, 1)[:, None]
    skill = _skill(rates, scored)
    shares = _class_shares(skill, mapped / mapped.sum(), scored)
    scored_share = float(mapped[scored].sum() / mapped.sum())
    held_sites = len(np.unique(sites))
    unscored = [samples.target.names[index] for index in np.flatnonzero(~scored)]
    confusion = confusion_matrix(truth, predicted, count).tolist()
    estimate = Estimate(None, None, None, "", confusion, sites=held_sites, unscored=unscored)
    found = {name: np.full(count, np.nan) for name in ("producer", "user", "f1")}

    if scored.sum() < 2 or scored_share < _LEAST_SCORED_SHARE or held_sites < _LEAST_SITES:
        estimate = replace(estimate, how=_what_to_add(unscored, count))
    else:
        weights = folds.weights * shares[truth] / totals[truth]
        low, high = binomial_interval(predicted == truth, weights, sites, skill)
        tested, guessed = float(shares @ rates.diagonal()), scored / scored.sum()
        cut_off, lost = _cut_off(of_map, tested, guessed.max())
        found = measures(shares[:, None] * (rates + lost * (guessed - rates)))
        low -= min(1, 2 * lost + (1 - scored_share) / 2) * max(0, low - 100 * guessed.max())
        low = min(low, float(found["oa"]))
        oa, aa, kappa = (_number(found[name]) for name in ("oa", "aa", "kappa"))
        how = _how(folds, held_sites, unscored, scored_share, cut_off)
        estimate = replace(estimate, oa=oa, aa=aa, kappa=kappa, how=how, oa_low=low, oa_high=high)
    is_stray = samples.is_stray
    by_class = [
        ClassEstimate(
            int(pixels),
            producer=_number(found["producer"][index]),
            user=_number(found["user"][index]),
            f1=_number(found["f1"][index]),
            sites=len(np.unique(folds.sites[(samples.classes == index) & ~is_stray])),
        )
        for index, pixels in enumerate(samples.counts())
    ]
    return estimate, by_class


def _cut_off(of_map: Shares, accuracy: float, chance: float) -> tuple[float, float]:
    """The share of the map that is cut off; and what share of the lead over chance that costs."""
    # Some of the map is distant only because some held-out labels were.
    cut_off = max(0.0, 1 - (1 - of_map.distant) / settings.TESTED_QUANTILE)
    if accuracy <= chance:
        return cut_off, 0.0
    there = of_map.distant_right / of_map.distant if cut_off else accuracy
    lost_there = float(np.clip((accuracy - there) / (accuracy - chance), 0, 1))
    return cut_off, cut_off * lost_there


def _skill(rates: np.ndarray, scored: np.ndarray) -> float:
    """From 0 at chance to 1."""
    chance = 1 / max(2, scored.sum())
    return max(0.0, float(np.trace(rates) / max(1, scored.sum()) - chance) / (1 - chance))


def _class_shares(skill: float, mapped: np.ndarray, scored: np.ndarray) -> np.ndarray:
    """The scored classes' shares of the ground: the map's, as far as the map beats chance.

    The map's shares alone would call a map of one class perfect.
    """
    even = scored / max(1, scored.sum())
    shares = skill * mapped * scored / max(mapped @ scored, 1e-12) + (1.001 - skill) * even
    return np.asarray(shares / (shares.sum() or 1))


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


def _how(folds: Folds, sites: int, unscored: list[str], scored_share: float, cut_off: float) -> str:
    how = (
        f"From cross-validation of the whole method over {sites} sites: polygons, and labels of a "
        "class that lie close together, are held out whole. Classes are weighted by their area. "
        "It describes ground of the kinds that you labelled."
    )
    if cut_off >= _WORTH_SAYING:
        how += (
            f" {100 * cut_off:.0f} % of the map is separated from every label by more edges than "
            "the held-out labels were, so it could not be tested. The figure and its interval "
            "assume more errors there. Label some of that ground."
        )
    elif folds.map_distance > _NEARER * folds.held_out_distance:
        how += (
            f" It is likely too high for much of the map: a held-out label lay about "
            f"{folds.held_out_distance:.0f} pixels from another of its class, and a typical pixel "
            f"lies {folds.map_distance:.0f} from any. Spread the labels over the scene."
        )
    if unscored:
        how += (
            f" {100 - 100 * scored_share:.0f} % of the map is in classes that cannot be scored: "
            f"{', '.join(unscored)}. That widens the interval. Label each in one more place."
        )
    return how


def _what_to_add(unscored: list[str], classes: int) -> str:
    return (
        f"No accuracy can be estimated: {len(unscored)} of {classes} classes are labelled in one "
        f"place only ({', '.join(unscored)}), and a model tested where it was trained always looks "
        "right. Label each class in three or more places, far apart."
    )


def _number(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None
