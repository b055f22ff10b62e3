"""Folds for grouped cross-validation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ... import settings
from ...base.archive import record
from ...core.samples import SampleTable
from ...core.weights import group_weights
from ..classifiers.groups import assign_folds
from .sites import find_sites


@record("folds")
@dataclass(frozen=True, eq=False)
class Folds:
    """For each label, its site and its fold. A label that is never held out has fold -1.

    `scored` indexes a sample of the held-out labels, and `weights` say how many independent labels
    each of those stands for. The distances are medians, in pixels, to the nearest training label.
    """

    sites: np.ndarray
    fold: np.ndarray
    scored: np.ndarray
    weights: np.ndarray
    held_out_distance: float
    map_distance: float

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
        sites, fold = self.sites[labels], self.fold[labels]
        return replace(self, sites=sites, fold=fold, scored=scored, weights=weights)


def make_folds(
    samples: SampleTable, positions: np.ndarray, map_positions: np.ndarray, seed: int
) -> Folds:
    """The labels' `positions`, and some from all over the map, are (row, column) on the ground."""
    from scipy.spatial import cKDTree

    classes, is_stray = samples.classes, samples.is_stray
    distances = cKDTree(positions).query(map_positions)[0]
    map_distance = float(np.median(distances[distances > 0])) if distances.any() else 0.0
    kept = np.flatnonzero(~is_stray)
    sites, fold = np.empty((2, len(classes)), int)
    sites[kept] = find_sites(
        positions[kept], classes[kept], samples.pieces[kept], map_distance, seed
    )
    fold[kept] = assign_folds(sites[kept], classes[kept], settings.FOLDS, seed)
    # A stray label is held out with the piece that it lies in, and counts as one pixel of that.
    label_of_piece = np.zeros(samples.pieces.max() + 1, int)
    label_of_piece[samples.pieces[kept]] = kept
    host = label_of_piece[samples.hosts[is_stray]]
    sites[is_stray], fold[is_stray] = sites[host], fold[host]
    can_be_scored = (fold >= 0) & np.isin(classes, classes[kept][fold[kept] >= 0])
    fold[is_stray & (fold < 0)] = 0  # so that it can still be listed as doubtful
    weights = group_weights(sites) * can_be_scored
    scored, weights = _sample_to_score(weights, classes, is_stray, seed)
    gaps = _held_out_distances(positions[kept], classes[kept], fold[kept])
    return Folds(sites, fold, scored, weights, float(np.median(gaps or [0])), map_distance)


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


def _held_out_distances(
    positions: np.ndarray, classes: np.ndarray, fold: np.ndarray
) -> list[float]:
    """From each held-out label to the nearest training label of its class."""
    from scipy.spatial import cKDTree

    found: list[float] = []
    for held in (fold == index for index in np.unique(fold[fold >= 0])):
        for own in (classes == label for label in np.unique(classes[held])):
            found += cKDTree(positions[own & ~held]).query(positions[own & held])[0].tolist()
    return found
