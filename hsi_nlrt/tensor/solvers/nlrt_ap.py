"""Algorithm 1 of Jiang, Ng, Pan and Song (arXiv 2007.14137): alternating projections."""

import numpy as np

from ...base.events import track
from ..algebra import leading_vectors, mode_product, multiply, squared_norm, transposed
from ..blocks import CACHE_ENTRIES, row_slices
from ..checks import Problem
from ..forms import Solution, Tucker


def nlrt_ap(problem: Problem) -> Solution:
    """Average the clipped rank projections of all modes, until the relative change is `tol`."""
    iterate = problem.blocks.to_array().copy()
    shape = iterate.shape
    blocks = row_slices(0, shape[0], max(1, CACHE_ENTRIES * shape[0] // iterate.size))
    history: list[float] = []
    for _ in track(range(problem.max_iter), "Alternating projections"):
        factors = _leading_factors(iterate, problem.rank)
        first = factors[0]
        across_rows = None if first is None else mode_product(iterate, first.T, 0)
        change = norm = 0.0
        for rows in blocks:
            block = iterate[rows]
            mean = np.zeros_like(block)
            for mode, factor in enumerate(factors):
                if factor is None:
                    mean += block
                    continue
                if mode == 0 and across_rows is not None:
                    projected = mode_product(across_rows, factor[rows], 0)
                else:
                    projected = mode_product(mode_product(block, factor.T, mode), factor, mode)
                mean += np.maximum(projected, 0, out=projected)
            mean /= len(shape)
            norm += squared_norm(block)
            block -= mean
            change += squared_norm(block)
            block[...] = mean
        history.append(float(np.sqrt(change / (norm or 1.0))))
        if history[-1] <= problem.tol:
            break
    factors = _leading_factors(iterate, problem.rank)
    form = Tucker(multiply(iterate, transposed(factors)), factors)
    return Solution(form, history, history[-1] <= problem.tol, iterate)


def _leading_factors(tensor: np.ndarray, rank: tuple[int, ...]) -> tuple[np.ndarray | None, ...]:
    return tuple(
        None if count == size else leading_vectors(tensor, mode, count)
        for mode, (size, count) in enumerate(zip(tensor.shape, rank, strict=True))
    )
