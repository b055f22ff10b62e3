"""Signs that reference labels are no random sample of a map."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from ...core.pieces import touching
from ...io.labels.picked import SAMPLE, SUGGEST, WITHIN
from ...io.labels.reference import Reference
from ...io.maps.strata import Strata

# A share of the labels that random points, at their density, would never reach.
_SURROUNDED = 0.2
# Between two random samples, the gaps differ by this factor only by rare luck.
_UNLIKE_RANDOM = 2.2
_LEAST_POINTS = 20
_TOUCHED_UP = 0.005
# So many points of a class, and this share, may lie in the next stratum by rounding.
_LEAST_MISPLACED, _MISPLACED = 3, 0.05


def sample_mark(strata: Strata, *, is_part: bool) -> str:
    """What each point of a sample says of its strata. It does not tell which one it lies in."""
    sizes = "/".join(map(str, strata.pixels))
    return f"{SAMPLE} {strata.checksum} {sizes}" + f" {WITHIN}" * is_part


def why_other_strata(reference: Reference, strata: Strata, found: np.ndarray) -> str | None:
    """Of one file, whose labels lie in the strata `found`, or at -1."""
    name, advice = strata.maps.name, "Give the raster that it was drawn on as `strata`"
    drawn = [mark.split() for mark in reference.marks if mark.startswith(SAMPLE)]
    for words in drawn:
        if words[1:2] != [strata.checksum] and not _has_like_sizes(words, strata):
            if WITHIN in words:
                return f"{reference.name} is a sample of a part of a map. Give the same `within`."
            return f"{reference.name} is a sample of another map than {name}. {advice}."
    if reference.strata is None or drawn:
        return None
    for index, value in enumerate(strata.values.tolist()):
        texts = reference.strata[found == index]
        counts = sorted(Counter(texts[texts != ""]).values())
        if (rest := sum(counts[:-1])) >= _LEAST_MISPLACED and rest > _MISPLACED * sum(counts):
            return (
                f"{reference.name} has points of {len(counts)} strata in {strata.name(value)} of "
                f"{name}, so it was drawn on another raster. {advice}."
            )
    return None


def _has_like_sizes(words: list[str], strata: Strata) -> bool:
    """A map that was only touched up is not plainly another."""
    sizes = [int(size) for size in re.findall(r"\d{1,18}", "".join(words[2:3]))]
    return len(sizes) == len(strata.pixels) and np.allclose(sizes, strata.pixels, _TOUCHED_UP)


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
    marks: frozenset[str],
    checksum: str,
    in_patches: bool,
    points: np.ndarray,
    ground: Callable[[], np.ndarray],
) -> str | None:
    """`ground` gives the positions of as many random pixels in each class as `points` has."""
    if in_patches:
        return "They are polygons or patches, whose pixels are alike, so each counts as one point"
    if SUGGEST in marks:
        return "Some came from `suggest`, which chooses the hardest pixels"
    if any(mark.startswith(SAMPLE) and mark.split()[1:2] != [checksum] for mark in marks):
        return "They were drawn from another map, though one with nearly the same class areas"
    if all(mark.startswith(SAMPLE) for mark in marks) or len(points) < _LEAST_POINTS:
        return None
    random = ground()
    usual, among, beside = _gap(random, random, 2), _gap(points, points, 2), _gap(random, points, 1)
    clustered = among < usual / _UNLIKE_RANDOM or beside > usual * _UNLIKE_RANDOM
    return "They lie in clusters, or in one part of the map" if clustered else None


def _gap(starts: np.ndarray, ends: np.ndarray, nth: int) -> float:
    """The median distance from one of `starts` to the `nth` nearest of `ends`."""
    from scipy.spatial import cKDTree

    return float(np.median(cKDTree(ends).query(starts[:: 1 + len(starts) // 10**4], [nth])[0]))
