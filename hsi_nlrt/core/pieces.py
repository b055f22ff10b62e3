"""Pieces of labels: touching pixels of one class, such as a drawn polygon or a field."""

from itertools import product
from math import isqrt

import numpy as np

from .. import settings
from .target import MAX_CLASSES

_MOST_CELLS = 2**20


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
    return graph_components(np.concatenate(starts), np.concatenate(ends), len(keys))[cell]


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


def graph_components(starts: np.ndarray, ends: np.ndarray, count: int) -> np.ndarray:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(starts), bool), (starts, ends)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])
