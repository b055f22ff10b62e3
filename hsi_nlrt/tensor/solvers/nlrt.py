"""The default solver: an unconstrained fit, then extrapolated steps to nonnegativity.

With N the negative part of X, and D the part of N that keeps the rank, each step is
X <- X + t D with t = |N|^2 / |D|^2. The steps never read the data.
"""

from dataclasses import dataclass, replace
from functools import partial
from math import prod

import numpy as np

from ...base.events import track
from ..algebra import squared_norm
from ..blocks import CACHE_ENTRIES, Parts, RowBlocks, row_slices
from ..checks import Problem
from ..forms import Form, Solution, Tucker
from .hooi import hooi
from .tangent import Tangent, advance, pull_back, tangent

_HOOI_TOL = 5e-5
_HOOI_SWEEPS = 50
_LONGEST_STEP = 500.0
# (violation, step factor). Far from the boundary, short steps stay nearer the data; close to it,
# overshooting costs no accuracy and saves the slow last steps.
_RELAXATION = ((2e-2, 0.7), (1e-3, 1.0), (0.0, 1.8))
# Float32 cannot tell smaller violations from rounding.
_FLOAT32_RESOLUTION = 1e-6


@dataclass(frozen=True, eq=False)
class _Iterate:
    tucker: Tucker
    violation: float  # the most negative entry, as a fraction of the data's peak
    energy: float  # |N|^2
    direction: Tangent | None


def nlrt(problem: Problem) -> Solution:
    return made_nonnegative(
        problem, hooi(replace(problem, tol=_HOOI_TOL, max_iter=_HOOI_SWEEPS)).form
    )


def made_nonnegative(problem: Problem, start: Form) -> Solution:
    """Stops when no entry is below ``-tol`` times the data's peak."""
    assert isinstance(start, Tucker)
    tol = problem.tol
    if problem.blocks.dtype == np.float32:
        tol = max(tol, _FLOAT32_RESOLUTION)
    inspect = partial(_inspect, problem, coarse=tol >= _FLOAT32_RESOLUTION)
    current = inspect(start)
    best, least_energy = start, current.energy
    del start
    history = [current.violation]
    longest = _LONGEST_STEP
    for _ in track(range(problem.max_iter - 1), "Removing negative entries"):
        if current.violation <= tol or current.direction is None:
            break
        step = current.energy / max(current.direction.squared_norm, 1e-300)
        step *= next(factor for above, factor in _RELAXATION if current.violation > above)
        step = min(step, longest)
        moved = advance(current.tucker, current.direction, step)
        del current  # at high ranks, cores are most of the memory
        current = inspect(moved)
        if current.energy <= least_energy:
            best, least_energy, longest = moved, current.energy, 2 * longest
        elif not current.energy <= 10 * least_energy and step > 1:
            # Extrapolation has no convergence proof: go back, and shrink towards plain steps.
            current, longest = inspect(best), max(1.0, step / 4)
        history.append(current.violation)
    converged = current.violation <= tol
    return Solution(current.tucker if converged else best, history, converged)


def _inspect(problem: Problem, tucker: Tucker, *, coarse: bool) -> _Iterate:
    """Find the negative part of `tucker`, and the direction that shrinks it."""
    dtype: np.dtype = np.dtype(np.float32 if coarse else np.float64)
    lows, energy, *derivatives = _scan(problem.blocks, tucker.astype(dtype))
    if not energy:
        return _Iterate(tucker, 0.0, 0.0, None)
    direction = tangent(
        tucker,
        tuple(derivatives),
        keep_last=problem.basis is not None,
        precision=float(np.finfo(dtype).eps),
    )
    return _Iterate(tucker, -min(lows) / problem.peak, energy, direction)


def _scan(blocks: RowBlocks, tucker: Tucker) -> Parts:
    per_row = prod(blocks.shape[1:-1]) * tucker.rank[-1]
    step = max(1, 2 * CACHE_ENTRIES // per_row, tucker.core.size // (8 * per_row))
    if prod(blocks.shape) > 4 * CACHE_ENTRIES:  # worth a second thread
        step = min(step, -(-blocks.shape[0] // 2))
    return blocks.fold_rows(partial(_scan_rows, tucker), step)


def _scan_rows(tucker: Tucker, rows: slice) -> Parts:
    basis = tucker.factors[-1]
    lows, energies = [0.0], [0.0]

    def pull(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        force = np.zeros_like(coefficients)
        by_basis = np.zeros(1 if basis is None else basis.shape)
        for part in row_slices(0, len(force), max(64, CACHE_ENTRIES // tucker.shape[-1])):
            # Fibres as columns: their minima are then one vectorised pass.
            fibres = coefficients[part].T if basis is None else basis @ coefficients[part].T
            least = fibres.min(axis=0)
            hit = np.flatnonzero(least < 0)
            if not len(hit):
                continue
            negative = np.maximum(-fibres.take(hit, axis=1), 0)
            lows.append(float(least.min()))
            energies.append(squared_norm(negative))
            if basis is None:
                force[part][hit] = negative.T
            else:
                force[part][hit] = negative.T @ basis
                by_basis += negative @ coefficients[part][hit]
        return (force, by_basis) if len(lows) > 1 else None

    derivatives = pull_back(tucker, rows, pull)
    return [min(lows)], sum(energies), *derivatives


def nonnegative_coefficients(fibres: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Coefficients in an orthonormal `basis`, moved until each fibre is nonnegative.

    This is the same iteration with the basis fixed and a step for each fibre, so a fibre's
    result does not depend on the others. `fibres` is (count, length).
    """
    basis = basis.astype(fibres.dtype)
    coefficients = fibres @ basis
    if basis.shape[0] == basis.shape[1]:
        return coefficients
    floor = -4 * _FLOAT32_RESOLUTION * fibres.max(axis=1)
    active = np.arange(len(fibres))
    for _ in range(100):
        fitted = basis @ coefficients[active].T
        hit = np.flatnonzero(fitted.min(axis=0) < floor[active])
        if not len(hit):
            break
        active, negative = active[hit], np.maximum(-fitted.take(hit, axis=1).T, 0)
        direction = negative @ basis
        step = (negative**2).sum(axis=1) / np.maximum((direction**2).sum(axis=1), 1e-35)
        coefficients[active] += np.minimum(1.2 * step, _LONGEST_STEP)[:, None] * direction
    return coefficients
