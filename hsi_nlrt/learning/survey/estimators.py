"""A map's accuracy and its classes' areas, from a sample that is random within each mapped class.

The estimators are those of Olofsson, Foody, Herold, Stehman, Woodcock and Wulder (2014), "Good
practices for estimating area and assessing accuracy of land change".
"""

from dataclasses import dataclass

import numpy as np

Z = 1.96
# They advise 50 to 100 points for a rare class. Such floors may take this share of the sample.
_ENOUGH = 50
_FLOORS_SHARE = 0.6
# An error that a class's n points never showed may still hold about this many n-ths of it.
UNSEEN = 1.92
UNSEEN_ALONE = 3.0


@dataclass(frozen=True, eq=False)
class Interval:
    """Shares from 0 to 1, and their 95 % intervals. NaN is unknown."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def around(cls, value: np.ndarray, below: np.ndarray, above: np.ndarray) -> "Interval":
        return cls(value, np.clip(value - below, 0, 1), np.clip(value + above, 0, 1))


@dataclass(frozen=True, eq=False)
class Surveyed:
    """`shares` is the error matrix as shares of the ground: mapped class by true class."""

    shares: np.ndarray
    overall: Interval
    area: Interval
    user: Interval
    producer: Interval


def allocate(pixels: np.ndarray, count: int, allocation: str) -> np.ndarray:
    """Points for each class: by its size, but at least a floor, and no more than it has."""
    count = min(count, int(pixels.sum()))
    equal = count // len(pixels)
    floors = {"auto": min(_ENOUGH, int(_FLOORS_SHARE * count / len(pixels))), "equal": equal}
    floor = min(equal, max(2, floors.get(allocation, 0)))  # an interval needs two points
    sizes = np.full(len(pixels), pixels.max()) if allocation == "equal" else pixels
    low, high = 0.0, 1.0
    for _ in range(60):
        rate = (low + high) / 2
        wanted = np.minimum(np.maximum(rate * sizes, floor), pixels)
        low, high = (rate, high) if wanted.sum() < count else (low, rate)
    points = np.floor(wanted).astype(int)
    points[np.argsort(points - wanted, kind="stable")[: count - points.sum()]] += 1
    return points


def survey(
    weights: np.ndarray, counts: np.ndarray, trials: np.ndarray, whole: np.ndarray
) -> Surveyed:
    """`counts` are mapped class by true class, and `weights` the classes' shares of the map.

    `trials` are each mapped class's independent points; of a `whole` one, every pixel is known.
    A class with no point could be anything, and widens each interval by its share.
    """
    seen = counts.sum(axis=1) > 0
    rates = counts / np.where(seen, counts.sum(axis=1), 1)[:, None]
    unknown, shares = weights[~seen].sum(), weights[:, None] * rates
    uncertain = (seen & ~whole)[:, None]
    spread = np.where(trials[:, None] > 1, rates * (1 - rates), 0.25) * uncertain
    variances = spread / np.maximum(trials[:, None] - 1, 1)
    weighted = weights[:, None] ** 2 * variances
    # The normal interval takes a count of none, or of all, for certain.
    step = uncertain / np.maximum(trials[:, None], 1)
    gain, loss = (UNSEEN * weights[:, None] * step * (rates == end) for end in (0, 1))

    half = Z * np.sqrt(weighted.sum(axis=0))
    true = shares.sum(axis=0)
    below, above = np.maximum(half, loss.max(axis=0)), np.maximum(half, gain.max(axis=0))
    area = Interval.around(true, below, above + unknown)

    right, half = np.trace(shares), Z * np.sqrt(np.trace(weighted))
    below = np.maximum(half, UNSEEN_ALONE / UNSEEN * np.diag(loss).max())
    above = np.maximum(half, np.diag(gain).max())
    guess = right / (1 - unknown)
    overall = Interval.around(guess, below + guess - right, above + unknown + right - guess)

    user, half = np.where(seen, np.diag(rates), np.nan), Z * np.sqrt(np.diag(variances))
    below, above = (np.maximum(half, UNSEEN_ALONE * step[:, 0] * (user == end)) for end in (1, 0))
    users = Interval.around(user, below, above)
    return Surveyed(
        shares, overall, area, users, _producers(shares, weighted, gain, weights * ~seen)
    )


def _producers(
    shares: np.ndarray, variances: np.ndarray, unseen: np.ndarray, unsampled: np.ndarray
) -> Interval:
    found, true, own = np.diag(shares), shares.sum(axis=0), np.diag(variances)
    elsewhere = (unseen - np.diag(np.diag(unseen))).max(axis=0) + unsampled.sum()
    with np.errstate(invalid="ignore", divide="ignore"):
        value = np.where(unsampled > 0, np.nan, found / true)
        half = Z * np.sqrt((1 - value) ** 2 * own + value**2 * (variances.sum(axis=0) - own)) / true
        least = found / (true + elsewhere)
        most = (found + np.diag(unseen)) / (true + np.diag(unseen))
    return Interval.around(value, np.maximum(half, value - least), np.maximum(half, most - value))
