"""Unconstrained Tucker fits over blocks of rows: truncated HOSVD, and HOOI.

De Lathauwer, De Moor and Vandewalle, SIAM J. Matrix Anal. Appl. 21(4), 2000.
"""

from functools import partial
from math import prod

import numpy as np

from ..algebra import (
    Factors,
    cross,
    eigenpairs,
    gram,
    leading_vectors,
    mode_product,
    multiply,
    squared_norm,
    transposed,
)
from ..blocks import Parts, RowBlocks
from ..checks import Problem
from ..forms import Solution, Tucker

# Past these sizes a mode's Gram matrix costs more than subspace iteration.
_GRAM_SIZE = 512
_EXACT_GRAM_SIZE = 4096
_SUBSPACE_PASSES = 2
# A gain of this many tolerances on returning to the data means the copy missed something.
_MISSED = 8
_FIBRES_PER_ENTRY = 16
_LONGEST_STRIDE = 7
# A basis from some fibres is dropped if it loses this many times more of all than of those.
_UNFORESEEN = 1.1


def hosvd(problem: Problem) -> Solution:
    """Sequentially truncated HOSVD, from the last mode to the first."""
    fit = _Fit(problem.blocks, problem.rank, problem.seed, problem.basis, _EXACT_GRAM_SIZE)
    fit.sweep(fit.free_modes[::-1])
    return Solution(fit.tucker(), [], True)


def hooi(problem: Problem) -> Solution:
    """HOOI, until a sweep lowers the error by less than the fraction `tol` of it.

    Most sweeps run on a copy compressed along the last mode, so the data is read few times.
    """
    blocks, rank, basis = problem.blocks, tuple(problem.rank), problem.basis
    fit = _Fit(blocks, rank, problem.seed, basis)
    last = len(rank) - 1
    if len(fit.free_modes) < 2 and all(blocks.shape[m] <= _GRAM_SIZE for m in fit.free_modes):
        return hosvd(problem)

    generous = 2 * rank[last] + 8
    if basis is None and 2 * generous <= blocks.shape[last]:
        basis, small = _sketched(fit, generous) or _compressed(fit, fit.leading(last, generous))
    else:
        small = None if basis is None else blocks.compressed(basis)
    history: list[float] = []
    if basis is None or small is None:
        start = fit.free_modes[::-1]
        if basis is not None and problem.basis is None:
            fit.factors[last] = basis[:, : rank[last]]
            start = start[1:]
        fit.sweep(start)
        converged = fit.iterate(history, problem)
        return Solution(fit.tucker(), history, converged)

    inner = _Fit(small, rank, problem.seed)
    inner.total = fit.total
    if problem.basis is None:
        inner.factors[last] = np.eye(generous, rank[last])
    inner.sweep([mode for mode in inner.free_modes[::-1] if mode != last])
    converged = inner.iterate(history, problem)
    if problem.basis is not None:
        tucker = inner.tucker()
        return Solution(Tucker(tucker.core, (*tucker.factors[:-1], basis)), history, converged)

    fit.factors[:last], before = inner.factors[:last], inner.error()
    del small, inner
    fit.sweep([last])
    if before - fit.error() > _MISSED * problem.tol * before:
        converged = fit.iterate(history, problem)
    return Solution(fit.tucker(), history, converged)


def _compressed(fit: "_Fit", basis: np.ndarray) -> tuple[np.ndarray, RowBlocks | None]:
    return basis, fit.blocks.compressed(basis)


def _sketched(fit: "_Fit", count: int) -> tuple[np.ndarray, RowBlocks | None] | None:
    """A last-mode basis from some of the fibres, and the copy in it; None if they misled."""
    blocks, size = fit.blocks, fit.blocks.shape[-1]
    stride = min(prod(blocks.shape[:-1]) // (_FIBRES_PER_ENTRY * size), _LONGEST_STRIDE)
    if stride < 2 or size > _GRAM_SIZE:
        return None
    matrix, total = blocks.fold(partial(_some_fibres_gram, stride))
    energies, vectors = eigenpairs(matrix)
    basis, small = _compressed(fit, vectors[:, :count].copy())
    if small is None:
        return None
    fit.total, foreseen = total, total * energies[count:].sum() / (energies.sum() or 1)
    lost = total - small.fold(_energy)[0]
    return (basis, small) if lost <= _UNFORESEEN * foreseen else None


class _Fit:
    """Orthonormal factors under repair. None marks a mode that is full, or not yet started."""

    def __init__(
        self,
        blocks: RowBlocks,
        rank: tuple[int, ...],
        seed: int,
        basis: np.ndarray | None = None,
        gram_size: int = _GRAM_SIZE,
    ) -> None:
        self.blocks, self.rank, self.seed, self.gram_size = blocks, rank, seed, gram_size
        self.factors: list[np.ndarray | None] = [*[None] * (len(rank) - 1), basis]
        self.free_modes = [
            mode
            for mode, size in enumerate(blocks.shape)
            if rank[mode] < size and self.factors[mode] is None
        ]
        self.core: np.ndarray | None = None
        self.total: float | None = None

    def iterate(self, history: list[float], problem: Problem) -> bool:
        error = self.error()
        # The error comes from a difference of squares, which cannot resolve less than this.
        resolution = 4 * float(np.finfo(self.blocks.dtype).eps)
        while len(history) < problem.max_iter:
            self.sweep(self.free_modes)
            before, error = error, self.error()
            history.append(error)
            if before - error <= problem.tol * before or before**2 - error**2 <= resolution:
                return True
        return False

    def sweep(self, modes: list[int]) -> None:
        for mode in modes:
            self.factors[mode] = self.leading(mode, self.rank[mode])

    def error(self) -> float:
        if self.total is None:
            self.total = self.blocks.fold(_energy)[0]
        total = self.total or 1.0
        return float(np.sqrt(max(self.total - squared_norm(self.tucker().core), 0) / total))

    def tucker(self) -> Tucker:
        if self.core is None:
            self.core = self._projection(None)
        return Tucker(self.core, tuple(self.factors))

    def leading(self, mode: int, count: int) -> np.ndarray:
        """Leading vectors of `mode`, for the tensor projected along all other modes."""
        self.core = None
        if mode == 0 or self.factors[0] is not None:
            projection = self._projection(mode)
            vectors = leading_vectors(projection, mode, count, self.factors[mode])
            self.core = mode_product(projection, vectors.T, mode)
            return vectors
        # With the rows uncompressed the projection is large, but its Gram matrix adds up.
        size, factors = self.blocks.shape[mode], tuple(self.factors)
        if size <= max(self.gram_size, 12 * count):
            (matrix,) = self.blocks.fold(partial(_gram, factors, mode))
            if all(factor is None for factor in factors):
                self.total = float(np.trace(matrix))
            return eigenpairs(matrix)[1][:, :count].copy()
        trial = np.random.default_rng(self.seed).standard_normal((size, count + 8))
        if factors[mode] is not None:
            trial[:, : self.rank[mode]] = factors[mode]
        for _ in range(_SUBSPACE_PASSES):
            trial = np.linalg.qr(trial)[0]
            kernel = partial(_gram_times, factors, mode, trial)
            (trial,) = self.blocks.fold(kernel, self._rows_for(size * count))
        return np.linalg.svd(trial, full_matrices=False)[0][:, :count].copy()

    def _projection(self, skip: int | None) -> np.ndarray:
        kernel = partial(_project, tuple(self.factors), skip)
        if skip == 0 or self.factors[0] is None:
            return np.concatenate(self.blocks.fold(kernel)[0])
        sizes = [self.blocks.shape[m] if m == skip else r for m, r in enumerate(self.rank)]
        return self.blocks.fold(kernel, self._rows_for(prod(sizes)))[0]

    def _rows_for(self, result_size: int) -> int:
        """Blocks not much smaller than the result that each adds, or the adding would dominate."""
        return result_size // (2 * prod(self.blocks.shape[1:]))


def _energy(block: np.ndarray, rows: slice) -> Parts:
    return (squared_norm(block),)


def _some_fibres_gram(stride: int, block: np.ndarray, rows: slice) -> Parts:
    fibres = block.reshape(-1, block.shape[-1])
    first = -rows.start * prod(block.shape[1:-1]) % stride
    some = np.ascontiguousarray(fibres[first::stride], np.float64)
    return some.T @ some, squared_norm(block)


def _within_rows(block: np.ndarray, factors: Factors, skip: int | None) -> np.ndarray:
    return multiply(block, [None, *transposed(factors[1:])], skip)


def _project(factors: Factors, skip: int | None, block: np.ndarray, rows: slice) -> Parts:
    block = _within_rows(block, factors, skip)
    if skip == 0 or factors[0] is None:
        return ([block],)
    return (mode_product(block, factors[0][rows].T, 0),)


def _gram(factors: Factors, mode: int, block: np.ndarray, rows: slice) -> Parts:
    return (gram(_within_rows(block, factors, mode), mode),)


def _gram_times(
    factors: Factors, mode: int, trial: np.ndarray, block: np.ndarray, rows: slice
) -> Parts:
    block = _within_rows(block, factors, mode).astype(np.float64, copy=False)
    return (cross(block, mode_product(block, trial.T, mode), mode),)
