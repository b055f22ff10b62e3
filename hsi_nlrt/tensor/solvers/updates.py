"""Block updates for  min over A >= 0 of  <A H, A> / 2 - <P, A>,  the subproblem of NTD and NCPD.

Each takes (A, H, P), returns a new A, and never raises the objective.
"""

from collections.abc import Callable

import numpy as np

Update = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]

# Data is scaled to unit norm; an entry at exactly zero could never leave it under MU.
FLOOR = 1e-16
# A column whose partners have all but vanished stays as it is: solving for it would overflow.
LEAST_CURVATURE = 1e-16
_INNER_STEPS = 20
_HALS_SWEEPS = 10


def largest_eigenvalue(symmetric: np.ndarray) -> float:
    return max(float(np.linalg.eigvalsh(symmetric)[-1]), 1e-300)


def multiplicative(factor: np.ndarray, h: np.ndarray, p: np.ndarray) -> np.ndarray:
    p = np.maximum(p, 0)
    for _ in range(_INNER_STEPS):
        factor = np.maximum(factor * p / np.maximum(factor @ h, 1e-300), FLOOR)
    return factor


def hals(factor: np.ndarray, h: np.ndarray, p: np.ndarray) -> np.ndarray:
    """Exact minimisation over one column at a time."""
    columns = factor.T.copy()
    diagonal = np.maximum(np.diag(h), LEAST_CURVATURE)[:, None]
    targets, couplings = p.T / diagonal, h / diagonal
    np.fill_diagonal(couplings, 0)
    alive = [
        (columns[j], targets[j], couplings[j]) for j in np.flatnonzero(diagonal > LEAST_CURVATURE)
    ]
    for _ in range(_HALS_SWEEPS):
        for column, target, coupling in alive:
            np.maximum(target - coupling @ columns, FLOOR, out=column)
    return columns.T


def accelerated(factor: np.ndarray, h: np.ndarray, p: np.ndarray) -> np.ndarray:
    return accelerated_gradient(factor, lambda a: a @ h, p, largest_eigenvalue(h))


def accelerated_gradient(
    block: np.ndarray, times_h: Callable[[np.ndarray], np.ndarray], p: np.ndarray, lipschitz: float
) -> np.ndarray:
    """Nesterov's projected gradient. H is an operator, so this serves the Tucker core too."""
    current = ahead = block
    momentum = 1.0
    for _ in range(_INNER_STEPS):
        stepped = np.maximum(ahead - (times_h(ahead) - p) / lipschitz, FLOOR)
        previous, momentum = momentum, next_momentum(momentum)
        ahead = stepped + (previous - 1) / momentum * (stepped - current)
        current = stepped
    rise = np.vdot(times_h(current + block) / 2 - p, current - block)
    return current if rise <= 0 else block


def next_momentum(momentum: float) -> float:
    return (1 + (1 + 4 * momentum**2) ** 0.5) / 2


class SaturatingDescent:
    """SaCD for one mode: a coordinate moves only while its importance has not saturated."""

    def __init__(self) -> None:
        self.importance: np.ndarray | None = None
        self.stalled = False

    def __call__(self, factor: np.ndarray, h: np.ndarray, p: np.ndarray) -> np.ndarray:
        diagonal = np.maximum(np.diag(h), LEAST_CURVATURE)
        gradient = factor @ h - p
        step = np.maximum(factor - gradient / diagonal, FLOOR) - factor
        importance = -step * gradient - largest_eigenvalue(h) / 2 * step**2
        if self.importance is None or self.stalled:
            chosen = np.ones(factor.shape, bool)
        elif importance.sum() > self.importance.sum():
            chosen = importance > self.importance
        else:
            chosen = importance < self.importance
        # A selection that leaves most of the gain behind would pass for convergence.
        self.stalled = importance[chosen].sum() < 0.5 * importance.sum()
        self.importance = importance
        factor = factor.copy()
        for j in np.flatnonzero(diagonal > LEAST_CURVATURE):
            exact = factor[:, j] + (p[:, j] - factor @ h[:, j]) / diagonal[j]
            factor[:, j] = np.where(chosen[:, j], np.maximum(exact, FLOOR), factor[:, j])
        return factor
