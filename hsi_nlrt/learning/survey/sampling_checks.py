"""Signs that reference labels are no random sample of a map."""

from collections.abc import Callable

import numpy as np

from ...io.labels.picked import SAMPLE, SUGGEST
from ...io.labels.reference import Reference
from ..validation.sites import touching

# A share of the labels that random points, at their density, would never reach.
_SURROUNDED = 0.2
# Between two random samples, the gaps differ by this factor only by rare luck.
_UNLIKE_RANDOM = 2.2
_LEAST_POINTS = 20


def patches_of(reference: Reference, positions: np.ndarray, mapped: int) -> np.ndarray | None:
    """The polygon of each label, drawn or found in a raster. None for labels that are points."""
    if reference.shapes is not None or 2 * len(positions) > mapped:
        return reference.shapes
    width = int(positions[:, 1].max()) + 2
    keys = positions[:, 0] * width + positions[:, 1]
    surrounded = np.all([np.isin(keys + step, keys) for step in (1, -1, width, -width)], axis=0)
    if surrounded.mean() < _SURROUNDED:
        return None
    return touching(positions, reference.classes)


def why_not_random(
    marks: set[str],
    checksum: str,
    in_patches: bool,
    points: np.ndarray,
    ground: Callable[[], np.ndarray],
) -> str | None:
    """`ground` gives the positions of as many random pixels in each class as `points` has."""
    if in_patches:
        return "They are polygons or patches, whose pixels are alike, so each counts as one point"
    if SUGGEST in marks:
        return "Some came from `suggest`, which seeks out the hardest pixels"
    if any(mark.startswith(SAMPLE) and mark != f"{SAMPLE} {checksum}" for mark in marks):
        return "They were drawn from another map, whose classes set their chances of being drawn"
    if marks == {f"{SAMPLE} {checksum}"} or len(points) < _LEAST_POINTS:
        return None
    random = ground()
    usual, among, beside = _gap(random, random, 2), _gap(points, points, 2), _gap(random, points, 1)
    clustered = among < usual / _UNLIKE_RANDOM or beside > usual * _UNLIKE_RANDOM
    return "They lie in clusters, or in one part of the map" if clustered else None


def _gap(starts: np.ndarray, ends: np.ndarray, nth: int) -> float:
    """The median distance from one of `starts` to the `nth` nearest of `ends`."""
    from scipy.spatial import cKDTree

    return float(np.median(cKDTree(ends).query(starts[:: 1 + len(starts) // 10**4], [nth])[0]))
