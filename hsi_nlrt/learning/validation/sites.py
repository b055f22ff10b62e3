"""Sites: groups of labels that lie so close together that they are held out together.

Pixels of one polygon, and labels that lie close together, are near copies. A model that trains on
one and is tested on the other looks better than its map is. So sites grow until a held-out label is
as far from the rest as the map is from all, after Milà et al. (2022) and Linnenbrink et al. (2024).
"""

from itertools import product
from math import isqrt

import numpy as np

from ... import settings
from ...core.scene import MAX_CLASSES

_MOST_CELLS = 2**20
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


def find_hosts(
    pixels: np.ndarray, columns: int, classes: np.ndarray, pieces: np.ndarray
) -> np.ndarray:
    """For a stray label, the large piece that it touches. For any other label, its own piece.

    A label raster often has stray pixels of one class inside another. A class that is nowhere
    large, such as small targets, has none. `pixels` are rising flat indices.
    """
    sizes, largest = np.bincount(pieces)[pieces], np.zeros(int(classes.max()) + 1, int)
    np.maximum.at(largest, classes, sizes)
    large = settings.STRAY_RATIO * sizes
    small = np.flatnonzero((sizes <= settings.STRAY_PIXELS) & (largest[classes] >= large))
    beside = small.copy()  # the label next to each that is in the largest piece
    for down, right in product((-1, 0, 1), repeat=2):
        wanted, column = pixels[small] + down * columns + right, pixels[small] % columns + right
        at = np.searchsorted(pixels, wanted).clip(max=len(pixels) - 1)
        is_label = (pixels[at] == wanted) & (column >= 0) & (column < columns)
        beside = np.where(is_label & (sizes[at] > sizes[beside]), at, beside)
    hosts = pieces.copy()
    hosts[small] = pieces[np.where(sizes[beside] >= large[small], beside, small)]
    return hosts


def _components(starts: np.ndarray, ends: np.ndarray, count: int) -> np.ndarray:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(starts), bool), (starts, ends)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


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
    groups = _components(starts, ends, first + len(cells))[pieces]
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
