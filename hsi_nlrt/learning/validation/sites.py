"""Sites: groups of labels that lie so close together that they are held out together.

Pixels of one polygon, and labels that lie close together, are near copies. A model that trains on
one and is tested on the other looks better than its map is. So sites grow until a held-out label is
as far from the rest as the map is from all, after Milà et al. (2022) and Linnenbrink et al. (2024).
"""

import numpy as np

from ... import settings
from ...core.pieces import graph_components
from ...core.target import MAX_CLASSES

_RADIUS_STEPS = 8
_MOST_POINTS = 4000


def find_sites(
    positions: np.ndarray, classes: np.ndarray, pieces: np.ndarray, map_distance: float, seed: int
) -> np.ndarray:
    """Each label's site, from 0. `map_distance` is a typical pixel's distance to any label."""
    pieces = np.unique(pieces, return_inverse=True)[1]
    shown = _representatives(pieces, seed)
    radius = _matching_radius(positions[shown], pieces[shown], map_distance)
    site_of_piece = np.zeros(pieces.max() + 1, int)
    for label in np.unique(classes):
        own = shown[classes[shown] == label]
        joined = _joined(positions[own], pieces[own], radius)
        if not joined.any():  # a test at half the distance says more than none
            joined = _joined(positions[own], pieces[own], radius / 2)
        site_of_piece[pieces[own]] = joined * MAX_CLASSES + int(label)
    return np.unique(site_of_piece[pieces], return_inverse=True)[1]


def _representatives(pieces: np.ndarray, seed: int) -> np.ndarray:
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
    groups = graph_components(starts, ends, first + len(cells))[pieces]
    return np.unique(groups, return_inverse=True)[1]


def _matching_radius(positions: np.ndarray, pieces: np.ndarray, map_distance: float) -> float:
    """The least radius that puts a typical label as far from other groups as the map is."""
    from scipy.spatial.distance import cdist

    asked = np.linspace(0, len(positions) - 1, min(len(positions), 300)).astype(int)
    distances = cdist(positions[asked], positions)
    for radius in np.linspace(0, settings.SITE_SPACING * map_distance, _RADIUS_STEPS):
        groups = _joined(positions, pieces, radius)
        to_others = np.where(groups[asked, None] == groups, np.inf, distances).min(axis=1)
        if np.median(to_others) >= settings.SITE_SPACING * map_distance:
            break
    return float(radius)
