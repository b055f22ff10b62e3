"""A Tucker fit to the known entries alone, by gradient descent at a fixed rank.

Each step is one pass over the data. Its length is the one that would have been best for the step
before (Barzilai and Borwein). The rank rises in stages, because a fit that starts at a high rank
spends its weak components on the pattern of the gaps.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...base.events import track
from ..algebra import squared_norm, zero_at_gaps
from ..blocks import Kernel, Parts, RowBlocks
from ..checks import Problem
from ..forms import Solution, Tucker
from ..gaps import known_share
from .hooi import hosvd
from .nlrt import made_nonnegative
from .tangent import Tangent, advance, pull_back, tangent

_GROWTH = 2
_STEPS_PER_STAGE = 8
# The loss need not fall at every step, so it is judged over this many.
_WINDOW = 6
_NLRT_TOL = 2e-4
_LONGEST_STEP = 200  # times the first guess


@dataclass(frozen=True, eq=False)
class _Iterate:
    tucker: Tucker
    loss: float
    direction: Tangent


def complete_nonnegative(problem: Problem) -> Solution:
    start = complete(replace(problem, tol=_NLRT_TOL), nonnegative=True)
    solution = made_nonnegative(problem, start.form)
    return replace(solution, converged=start.converged and solution.converged)


def complete(problem: Problem, *, nonnegative: bool = False) -> Solution:
    """Stops when a step lowers the error by less than the fraction `tol` of it, on average."""
    blocks, rank = problem.blocks, tuple(problem.rank)
    inspect = partial(_inspect, blocks, nonnegative, problem.basis is not None)
    total = blocks.fold(_known_energy)[0] or 1.0
    floor = total * (20 * float(np.finfo(blocks.dtype).eps)) ** 2
    if isinstance(problem.start, Tucker):
        share, start = 1.0, problem.start
    else:
        share = known_share(blocks, rank)
        start = _grown(inspect, problem, share, floor)
    tucker, least, converged = _descend(inspect, start, problem, share, floor)
    return Solution(tucker, np.sqrt(np.array(least) / total).tolist(), converged)


def _grown(
    inspect: Callable[[Tucker], _Iterate], problem: Problem, share: float, floor: float
) -> Tucker:
    """A start of the full rank, by way of short descents at lower ones."""

    def widened(tucker: Tucker | None, rank: tuple[int, ...]) -> Tucker:
        gain = 1 / share if tucker is None else share**-0.5
        filled = _Filled(**vars(problem.blocks), tucker=tucker, gain=gain)
        form = hosvd(replace(problem, blocks=filled, rank=rank)).form
        assert isinstance(form, Tucker)
        return form

    first, *later = _stages(tuple(problem.rank), problem.blocks.shape)
    tucker, short = widened(None, first), replace(problem, max_iter=_STEPS_PER_STAGE)
    for stage in later:
        tucker = widened(_descend(inspect, tucker, short, share, floor)[0], stage)
    return tucker


def _descend(
    inspect: Callable[[Tucker], _Iterate],
    start: Tucker,
    problem: Problem,
    share: float,
    floor: float,
) -> tuple[Tucker, list[float], bool]:
    """The best fit at the rank of `start`; the least loss after each step; and if it converged."""
    best = current = inspect(start)
    losses, least, step = [best.loss], [best.loss], 1 / share
    for _ in track(range(problem.max_iter), "Completing"):
        gained = 1.0
        if len(least) > _WINDOW:
            gained = least[-_WINDOW - 1] / max(best.loss, floor, 1e-300) - 1
        slope = current.direction.squared_norm
        if gained <= 2 * _WINDOW * problem.tol or min(best.loss, slope) <= floor:
            return best.tucker, least, True
        moved = inspect(advance(current.tucker, current.direction, step))
        curvature = (moved.loss - current.loss + 2 * step * slope) / (step**2 * slope)
        step = max(1.0, 1 / max(curvature, share / _LONGEST_STEP))
        if moved.loss <= max(losses[-_WINDOW:]):
            current, best = moved, min(best, moved, key=lambda each: each.loss)
            losses.append(moved.loss)
            least.append(best.loss)
    return best.tucker, least, False


def _stages(rank: tuple[int, ...], shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    """From rank one up. An uncompressed mode stays so."""
    stages, count = [], 1
    while rank not in stages:
        pairs = zip(rank, shape, strict=True)
        stages.append(tuple(r if r == size else min(r, count) for r, size in pairs))
        count *= _GROWTH
    return stages


@dataclass(frozen=True, eq=False)
class _Filled(RowBlocks):
    """A fit, plus `gain` times its residual at the known entries. It offers `fold` alone."""

    tucker: Tucker | None = None
    gain: float = 1.0

    def fold(self, kernel: Kernel, min_rows: int = 1) -> Parts:
        return super().fold(partial(_on_filled, kernel, self.tucker, self.gain), min_rows)


def _on_filled(
    kernel: Kernel, tucker: Tucker | None, gain: float, block: np.ndarray, rows: slice
) -> Parts:
    fitted = 0.0 if tucker is None else tucker.window(rows).to_array()
    return kernel(fitted + gain * zero_at_gaps(block - fitted), rows)


def _inspect(blocks: RowBlocks, nonnegative: bool, keep_last: bool, tucker: Tucker) -> _Iterate:
    kernel = partial(_residual, tucker.astype(blocks.dtype), nonnegative)
    loss, *derivatives = blocks.fold(kernel)
    precision = float(np.finfo(blocks.dtype).eps)
    direction = tangent(tucker, tuple(derivatives), keep_last=keep_last, precision=precision)
    return _Iterate(tucker, loss, direction)


def _residual(tucker: Tucker, nonnegative: bool, block: np.ndarray, rows: slice) -> Parts:
    """The loss and its derivatives. With `nonnegative`, a negative value in a gap counts too."""
    basis, losses = tucker.factors[-1], []

    def pull(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        opposite = -coefficients if basis is None else -coefficients @ basis.T
        residual = block.reshape(opposite.shape) + opposite
        above = np.fmax(residual, opposite, out=opposite) if nonnegative else residual.copy()
        np.fmin(residual, 0, out=residual)
        residual += np.fmax(above, 0, out=above)
        losses.append(squared_norm(residual))
        if basis is None:
            return residual, np.zeros(1)
        return residual @ basis, residual.T @ coefficients

    derivatives = pull_back(tucker, rows, pull)
    return losses[0], *derivatives


def _known_energy(block: np.ndarray, rows: slice) -> Parts:
    return (squared_norm(zero_at_gaps(block)),)
