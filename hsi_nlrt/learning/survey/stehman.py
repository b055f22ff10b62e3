"""A map's accuracy and areas, from a sample whose strata are not the map's classes.

Stehman (2014), "Estimating area and map accuracy for stratified random sampling when the strata are
different from the map classes". Every figure is a ratio of two estimated totals.
"""

from dataclasses import dataclass

import numpy as np

from .estimators import UNSEEN, UNSEEN_ALONE, Interval, Surveyed, Z


@dataclass(frozen=True, eq=False)
class Design:
    """`shares` and `pixels` are by stratum, and so are `trials`: its independent points.

    `strata` and `sizes` are by point: its stratum, and the area of its pixel.
    """

    shares: np.ndarray
    pixels: np.ndarray
    trials: np.ndarray
    strata: np.ndarray
    sizes: np.ndarray

    def means(self, values: np.ndarray) -> np.ndarray:
        """By stratum, of a value for each point. Points count by their area."""
        totals = np.bincount(self.strata, self.sizes, len(self.shares))
        sums = np.bincount(self.strata, self.sizes * values, len(self.shares))
        return np.asarray(sums / np.where(totals > 0, totals, 1))

    def ratio(self, part: np.ndarray, whole: np.ndarray, *, anywhere: bool) -> list[float]:
        """The share of the `whole` ground that is `part`, and how far its interval reaches.

        Both flag points. With `anywhere`, any stratum may hold some of the whole.
        """
        of_part, of_whole = self.means(part), self.means(whole)
        if not (total := self.shares @ of_whole):
            return [np.nan] * 3
        value, points = self.shares @ of_part / total, np.bincount(self.strata, None, len(of_part))
        residuals = part - value * whole
        spread = self.means((residuals - self.means(residuals)[self.strata]) ** 2)
        spread = np.where(self.trials > 1, spread, 0.25)
        # The share that one point stands for; nothing in a stratum that is empty or wholly known.
        step = self.shares * (points > 0) * (1 - points / self.pixels) ** 0.5
        half = Z * np.sqrt(np.sum(step**2 * spread / (self.trials - 1).clip(1))) / total
        # The normal interval takes for impossible what a stratum's points never showed.
        unseen = (UNSEEN_ALONE if value in (0, 1) else UNSEEN) * step / self.trials.clip(1)
        unseen = unseen * (anywhere | (of_whole > 0))
        unknown = self.shares[points == 0].sum()
        less = np.max(unseen * (of_part == of_whole))
        more = np.max(unseen * (of_part == 0) * (of_whole > 0))
        if np.all(whole):  # the unseen ground is part of the whole already
            below, above = less / total, more / total
        else:
            below, above = value * less / (total + less), (1 - value) * more / (total + more)
        unknown /= total + unknown  # a stratum with no point could be anything
        return [value, max(half, below) + value * unknown, max(half, above) + (1 - value) * unknown]


def survey_by_strata(design: Design, mapped: np.ndarray, truth: np.ndarray, count: int) -> Surveyed:
    """`mapped` and `truth` are each point's class of `count`. It is mapped as -1 on nodata."""
    on_map, right = mapped >= 0, mapped == truth

    def by_class(part: np.ndarray, whole: np.ndarray | None, *, anywhere: bool) -> Interval:
        found = [
            design.ratio(
                part & (truth == c),
                on_map if whole is None else on_map & (whole == c),
                anywhere=anywhere,
            )
            for c in range(count)
        ]
        return Interval.around(*np.transpose(found))

    in_stratum = np.bincount(design.strata, design.sizes)[design.strata]
    weights = (design.shares[design.strata] * design.sizes / in_stratum)[on_map]
    shares = np.bincount((mapped * count + truth)[on_map], weights, count**2) / weights.sum()
    return Surveyed(
        shares.reshape(count, count),
        Interval.around(*np.array(design.ratio(right, on_map, anywhere=False))),
        by_class(on_map, None, anywhere=False),
        by_class(right, mapped, anywhere=False),
        by_class(right, truth, anywhere=True),
    )
