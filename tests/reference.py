"""Algorithm 1 exactly as the paper prints it, with a full SVD of every unfolding."""

import numpy as np


def plain_algorithm_1(array, rank, tol=1e-5, max_iter=1000):
    """The last nonnegative iterate, and the relative change of each iteration."""
    iterate, changes = np.asarray(array, float), []
    while len(changes) < max_iter and (not changes or changes[-1] > tol):
        projections = []
        for mode, count in enumerate(rank):
            moved = np.moveaxis(iterate, mode, 0)
            u, s, vt = np.linalg.svd(moved.reshape(len(moved), -1), full_matrices=False)
            truncated = (u[:, :count] * s[:count]) @ vt[:count]
            projections.append(np.moveaxis(truncated.reshape(moved.shape), 0, mode))
        mean = sum(np.maximum(projection, 0) for projection in projections) / len(rank)
        changes.append(np.linalg.norm(mean - iterate) / np.linalg.norm(iterate))
        iterate = mean
    return iterate, changes
