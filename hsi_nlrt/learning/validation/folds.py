"""Folds for grouped cross-validation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ... import settings
from ...base.archive import record
from ...core.samples import SampleTable
from ...core.weights import group_weights
from ..classifiers.groups import assign_folds
from .sites import candidate_sites

# So many labels give the distances between folds.
_MOST_KNOWN = 5000
_MOST_ASKED = 500


@record("folds")
@dataclass(frozen=True, eq=False)
class Folds:
    """For each label, its site and its fold. A label that is never held out has fold -1.

    `scored` indexes a sample of the held-out labels, and `weights` say how many independent labels
    each of those stands for. The distances are medians, in pixels, to the nearest training label.
    A scored label `is_repeated` if another scene has a label at the same place on the ground.
    """

    sites: np.ndarray
    fold: np.ndarray
    scored: np.ndarray
    weights: np.ndarray
    held_out_distance: float
    map_distance: float
    is_repeated: np.ndarray

    def rounds(self, rows: int = 0) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each fold, flags of the labels that train, and of the `scored` that are held out.

        In a table of more `rows`, those after the labels are a library's, and always train.
        """
        of_scored, more = self.fold[self.scored], np.ones(max(0, rows - len(self.fold)), bool)
        for fold in np.unique(of_scored[of_scored >= 0]):
            yield np.r_[self.fold != fold, more], of_scored == fold

    def part(self, labels: slice) -> "Folds":
        """Of a run of the labels."""
        own = (self.scored >= labels.start) & (self.scored < labels.stop)
        scored, weights = self.scored[own] - labels.start, self.weights[own]
        found = replace(self, sites=self.sites[labels], fold=self.fold[labels])
        return replace(found, scored=scored, weights=weights, is_repeated=self.is_repeated[own])


def make_folds(samples: SampleTable, positions: np.ndarray, map_distance: float) -> Folds:
    """`positions` are the labels' (row, column) on the ground.

    `map_distance` is what `distance_to_labels` gives. The sites are the finest that test at that
    distance, or else the coarsest at which most classes and most labels can still be scored.
    """
    classes, is_stray, seed = samples.classes, samples.is_stray, samples.seed
    best, most = None, 0.0
    for sites in candidate_sites(positions, samples.hosts, map_distance, seed):
        fold = _deal(sites, classes, is_stray, seed)
        can_be_scored = _is_taught(fold, classes, is_stray)
        by_class = np.mean(np.bincount(classes, can_be_scored) / np.bincount(classes).clip(1))
        share = min(float(by_class), float(np.average(can_be_scored, weights=samples.weights)))
        if share < settings.LEAST_SCORED * most:
            continue
        weights = group_weights(sites) * can_be_scored
        distance = _held_out_distance(positions, fold, weights, seed)
        best, most = (sites, fold, weights, distance), max(most, share)
        if distance >= settings.SITE_SPACING * map_distance:
            break
    assert best is not None
    sites, fold, weights, distance = best
    fold[is_stray & (fold < 0)] = 0  # so that it can still be listed as doubtful
    scored, weights = _sample_to_score(weights, classes, is_stray, seed)
    # A class that trains on a sample of its labels is as common as before.
    stands_for = samples.weights[scored] / np.average(samples.weights[scored] if len(scored) else 1)
    _, place, labels = np.unique(positions @ [1, 1j], return_inverse=True, return_counts=True)
    is_repeated = labels[place[scored]] > 1
    return Folds(sites, fold, scored, weights * stands_for, distance, map_distance, is_repeated)


def distance_to_labels(labels: SampleTable, positions: np.ndarray, points: np.ndarray) -> float:
    """From a typical unlabelled one of the map's `points`.

    Where every pixel has a label, it is as if there were as much ground again beside each scene.
    """
    from scipy.spatial import cKDTree

    distances = cKDTree(positions, balanced_tree=False).query(points)[0]
    # Of very many labels the table has a sample, whose gaps are labelled too.
    gap = 2 * (np.sqrt(labels.weights.sum() / len(labels)) - 1)
    unlabelled = distances[distances > gap + 1e-3]
    beside = np.median([min(grid.shape) for grid in labels.grids.values()]) / 2
    return float(np.median(unlabelled) if len(unlabelled) else beside)


def _deal(sites: np.ndarray, classes: np.ndarray, is_stray: np.ndarray, seed: int) -> np.ndarray:
    """A stray label goes with its site, and is no second place of its class."""
    of_site, kept = np.full(sites.max() + 1, -1), ~is_stray
    numbers = np.unique(sites[kept], return_inverse=True)[1]
    of_site[sites[kept]] = assign_folds(numbers, classes[kept], settings.FOLDS, seed)
    return of_site[sites]


def _is_taught(fold: np.ndarray, classes: np.ndarray, is_stray: np.ndarray) -> np.ndarray:
    """Which labels are held out while their class and another one still train."""
    counts = np.zeros((settings.FOLDS + 1, int(classes.max()) + 1), int)
    np.add.at(counts, (fold[~is_stray], classes[~is_stray]), 1)
    trains = np.greater(counts.sum(axis=0), counts)
    is_held_out = counts[:-1].sum(axis=0) > 0
    return (
        (fold >= 0) & trains[fold, classes] & (trains.sum(axis=1) > 1)[fold] & is_held_out[classes]
    )


def _sample_to_score(
    weights: np.ndarray, classes: np.ndarray, is_stray: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Rising indices, and weights that keep sums unbiased (Duffield et al.'s priority sampling).

    Each class gets an equal share of the sample, however rare. Stray labels get as much as all.
    """
    wanted, most = np.flatnonzero((weights > 0) | is_stray), settings.MOST_SCORED_LABELS
    if len(wanted) <= most:
        return wanted, weights[wanted]
    totals = np.bincount(classes, weights)
    shares = weights / np.where(totals, totals, 1)[classes] / max(1, np.count_nonzero(totals))
    shares = (shares + is_stray / max(1, is_stray.sum()))[wanted]
    priority = shares / (1 - np.random.default_rng(seed).random(len(wanted)))
    order = np.argsort(-priority)
    chosen = np.sort(order[:most])
    chance = np.minimum(1, shares[chosen] / priority[order[most]])
    return wanted[chosen], weights[wanted[chosen]] / chance


def _held_out_distance(
    positions: np.ndarray, fold: np.ndarray, weights: np.ndarray, seed: int
) -> float:
    """From a typical held-out label to the nearest that trains."""
    from scipy.spatial import cKDTree

    order = np.random.default_rng(seed).permutation(len(fold))
    known, asked = order[:_MOST_KNOWN], order[weights[order] > 0][:_MOST_ASKED]
    if not len(asked):
        return 0.0
    distances = np.empty(len(asked))
    for index in np.unique(fold[asked]):
        tree = cKDTree(positions[known[fold[known] != index]], balanced_tree=False)
        distances[fold[asked] == index] = tree.query(positions[asked[fold[asked] == index]])[0]
    return float(np.quantile(distances, 0.5, weights=weights[asked], method="inverted_cdf"))
