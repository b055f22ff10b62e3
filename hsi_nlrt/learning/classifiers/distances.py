"""Distances between all pairs of rows, by one matrix product."""

import numpy as np

# Beyond this squared distance, a similarity nears the denormal numbers, which are very slow.
_FARTHEST = 60


def squared_distances(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """For all pairs. Rounding may leave some just below 0."""
    left, right = distance_factors(points, centres)
    return np.asarray(left @ right.T)


def distance_factors(points: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A row for each point and for each centre, whose product is their squared distance."""
    left = np.empty((len(points), points.shape[1] + 2), points.dtype)
    right = np.empty((len(centres), points.shape[1] + 2), points.dtype)
    left[:, :-2], left[:, -2], left[:, -1] = points, np.einsum("ij,ij->i", points, points), 1
    right[:, :-2], right[:, -2] = -2 * centres, 1
    right[:, -1] = np.einsum("ij,ij->i", centres, centres)
    return left, right


def similarity(squares: np.ndarray, laplacian: bool = False) -> np.ndarray:
    """In place, from squared distances d²: ``exp(-d²)``; or ``exp(-d)``, which reaches further."""
    if laplacian:
        np.sqrt(np.abs(squares, out=squares), out=squares)
    elif squares.max(initial=0) > _FARTHEST:  # looking is ten times as quick as clipping
        squares.clip(-_FARTHEST, _FARTHEST, out=squares)
    return np.exp(np.negative(squares, out=squares), out=squares)
