"""Cross-validation folds whose held-out labels are as far from the rest as the map is from all.

Pixels of one polygon, and labels that lie close together, are near copies. A model that trains on
one and is tested on the other looks better than its map is. Matching the two distances follows
Milà et al. (2022) and Linnenbrink et al. (2024).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isqrt

import numpy as np

from ...base.archive import record
from ...scene import MAX_CLASSES

FOLDS = 5
_MOST_CHECKED = 1500
_MOST_CELLS = 2**20
# Labels at random are about as far from each other as from the map, give or take this much.
_SLACK = 0.7
_RADIUS_STEPS = 8
_MOST_POINTS = 4000


@record("folds")
@dataclass(frozen=True, eq=False)
class Folds:
    """For each label, its site (a group of nearby labels of one class) and its fold.

    The only site of a class is never held out, and has fold -1. The distances are medians, in
    pixels, to the nearest training label. `checked` indexes the held-out labels that are scored.
    Those of the `muted` fold weigh nothing.
    """

    sites: np.ndarray
    fold: np.ndarray
    pieces: np.ndarray
    checked: np.ndarray
    held_out_distance: float
    map_distance: float
    muted: int = -1

    def rounds(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each fold, flags of the labels that train and of the `checked` that are scored."""
        of_checked = self.fold[self.checked]
        for fold in np.unique(of_checked):
            yield self.fold != fold, of_checked == fold

    @property
    def weights(self) -> np.ndarray:
        """Of the `checked` labels. A site of n labels counts as the root of n independent ones."""
        sites = self.sites[self.checked]
        return np.bincount(sites)[sites] ** -0.5 * (self.fold[self.checked] != self.muted)


def make_folds(
    positions: np.ndarray, classes: np.ndarray, pieces: np.ndarray, ground: np.ndarray, seed: int
) -> Folds:
    """`pieces` numbers the labels that touch. `ground` has positions spread over the map."""
    from scipy.spatial import cKDTree

    away = cKDTree(positions).query(ground)[0]
    map_distance = float(np.median(away[away > 0])) if away.any() else 0.0
    pieces = np.unique(pieces, return_inverse=True)[1]
    shown = _stand_ins(pieces, seed)
    radius = _matching_radius(positions[shown], pieces[shown], map_distance)
    sites = np.empty(len(classes), int)
    for label in np.unique(classes):
        own = shown[classes[shown] == label]
        joined = _joined(positions[own], pieces[own], radius)
        if not joined.any():  # a test at half the distance says more than none
            joined = _joined(positions[own], pieces[own], radius / 2)
        site_of_piece = np.zeros(pieces.max() + 1, int)
        site_of_piece[pieces[own]] = joined * MAX_CLASSES + int(label)
        sites[classes == label] = site_of_piece[pieces[classes == label]]
    sites = np.unique(sites, return_inverse=True)[1]
    fold = _deal(sites, classes, seed)
    gaps = [np.empty(0)]
    for held in (fold == index for index in np.unique(fold[fold >= 0])):
        for label in np.unique(classes[held]):
            own = classes == label
            gaps.append(cKDTree(positions[own & ~held]).query(positions[own & held])[0])
    found = np.concatenate(gaps)
    held_out = np.flatnonzero(fold >= 0)
    # By piece, so that a large polygon does not crowd out the small ones.
    checked = held_out[balanced_subset(pieces[held_out], _MOST_CHECKED, seed)]
    distance = float(np.median(found)) if len(found) else 0.0
    return Folds(sites, fold, pieces, checked, distance, map_distance)


def balanced_subset(groups: np.ndarray, size: int, seed: int) -> np.ndarray:
    """Rising indices of at most `size` random members, with small groups kept whole."""
    if len(groups) <= size:
        return np.arange(len(groups))
    shuffled = np.random.default_rng(seed).permutation(len(groups))
    by_group = np.argsort(groups[shuffled], kind="stable")
    ordered = groups[shuffled][by_group]
    turn = np.empty(len(groups), int)
    turn[by_group] = np.arange(len(groups)) - np.searchsorted(ordered, ordered)
    return np.sort(shuffled[np.argsort(turn, kind="stable")[:size]])


def touching(positions: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Number the connected pieces of each class, such as drawn polygons or fields."""
    positions = positions // (1 + isqrt(len(positions) // _MOST_CELLS))  # bounds the graph
    width = int(positions[:, 1].max()) + 2
    keys = (positions[:, 0] * width + positions[:, 1]) * (MAX_CLASSES + 1) + classes
    keys, cell = np.unique(keys, return_inverse=True)
    starts, ends = [], []
    for step in (1, width - 1, width, width + 1):
        wanted = keys + step * (MAX_CLASSES + 1)
        at = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        starts.append(np.flatnonzero(keys[at] == wanted))
        ends.append(at[starts[-1]])
    return _components(np.concatenate(starts), np.concatenate(ends), len(keys))[cell]


def _components(starts: np.ndarray, ends: np.ndarray, count: int) -> np.ndarray:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(starts), bool), (starts, ends)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def _stand_ins(pieces: np.ndarray, seed: int) -> np.ndarray:
    """A bounded number of labels to measure distances with; every piece has one."""
    order = np.random.default_rng(seed).permutation(len(pieces))
    return np.union1d(np.unique(pieces, return_index=True)[1], order[:_MOST_POINTS])


def _joined(positions: np.ndarray, pieces: np.ndarray, radius: float) -> np.ndarray:
    """Groups, from 0, after joining all pieces that come within `radius` of each other."""
    from scipy.spatial import cKDTree

    pieces = np.unique(pieces, return_inverse=True)[1]
    # Cells a third of the radius wide stand for their labels, which bounds the pairs.
    side = max(1, int(radius / 3))
    cells, cell = np.unique(positions // side, axis=0, return_inverse=True)
    near = cKDTree(cells * side).query_pairs(radius, output_type="ndarray")
    first = pieces.max() + 1
    starts, ends = np.r_[pieces, first + near[:, 0]], first + np.r_[cell.ravel(), near[:, 1]]
    groups = _components(starts, ends, first + len(cells))[pieces]
    return np.unique(groups, return_inverse=True)[1]


def _matching_radius(positions: np.ndarray, pieces: np.ndarray, map_distance: float) -> float:
    """The least radius that puts a typical label as far from other groups as the map is."""
    from scipy.spatial.distance import cdist

    asked = np.linspace(0, len(positions) - 1, min(len(positions), 300)).astype(int)
    distances = cdist(positions[asked], positions)
    for radius in np.linspace(0, _SLACK * map_distance, _RADIUS_STEPS):
        groups = _joined(positions, pieces, radius)
        to_others = np.where(groups[asked, None] == groups, np.inf, distances).min(axis=1)
        if np.median(to_others) >= _SLACK * map_distance:
            break
    return float(radius)


def _deal(sites: np.ndarray, classes: np.ndarray, seed: int) -> np.ndarray:
    """Spread each class's sites evenly over the folds."""
    sizes = np.bincount(sites)
    fold_of_site = np.full(len(sizes), -1)
    rng = np.random.default_rng(seed)
    for label in np.unique(classes):
        own = rng.permutation(np.unique(sites[classes == label]))
        if len(own) < 2:
            continue
        load = rng.random(FOLDS)  # under one pixel, to break ties
        for site in own[np.argsort(-sizes[own], kind="stable")]:
            fold_of_site[site] = load.argmin()
            load[fold_of_site[site]] += sizes[site]
    return fold_of_site[sites]
