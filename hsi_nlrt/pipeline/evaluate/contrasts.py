"""How the methods and controls of one evaluation stand against each other."""

import numpy as np

from ...base.events import phrased
from ...learning.validation.metrics import summarise
from ..findings import Accuracy, Difference

# The coordinates control counts as near the method within this many points.
_NEAR = 10
# Below this kappa, position is little better than chance, and rewards nothing.
_LEAST_KAPPA = 0.1


def paired_differences(rows: list[Accuracy]) -> list[Difference]:
    """Each other method's accuracy minus the first's, split by split."""
    first = [row for row in rows if row.method == rows[0].method]
    differences = []
    for row in rows[len(first) :]:
        peers = [base for base in first if base.size == row.size]
        base = next((peer for peer in peers if peer.classifier == row.classifier), peers[0])
        change = summarise(
            np.subtract(row.oa_trials, base.oa_trials),
            row._resampled_oa - base._resampled_oa,
            (-100, 100),
        )
        differences.append(Difference(row.method, row.classifier, *row.size, base.method, change))
    return differences


def caution(rows: list[Accuracy], controls: list[Accuracy], split: str) -> str | None:
    def best(candidates: list[Accuracy], like: Accuracy) -> float:
        return max(row.oa.mean or 0.0 for row in candidates if row.size == like.size)

    coordinates = [row for row in controls if row.method == "coordinates"]
    closest = min(coordinates, key=lambda row: best(rows, row) - best(coordinates, row))
    ours, theirs = best(rows, closest), best(coordinates, closest)
    informative = any((row.kappa.low or 0) > _LEAST_KAPPA for row in coordinates)
    if theirs < ours - _NEAR or not informative:
        return None
    remedy = "`split='blocks'`" if split == "fields" else "`split='fields'` or `split='blocks'`"
    if split == "blocks":
        remedy = "a larger `buffer`, or `split='fields'`,"
    return phrased(
        f"With {closest.training_pixels:.0f} training pixels, position alone scores {theirs:.1f} "
        f"% and the method {ours:.1f} %, so in this split most test pixels are easy, because a "
        f"training pixel is near; {remedy} gives a spatial estimate, for ground away from the "
        "labels."
    )
