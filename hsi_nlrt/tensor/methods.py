"""The table of methods, and the steps that surround every one of them."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Any

import numpy as np

from ..base.errors import OptionError, unknown
from ..base.events import announce
from ..base.memory import require_memory
from ..base.parallel.threads import in_turn, one_blas_thread
from ..base.parallel.workers import Workers
from .algebra import squared_norm, zero_at_gaps
from .approximation import Approximation
from .blocks import Parts, RowBlocks, is_dask
from .checks import Problem, as_blocks, check_settings, check_values
from .forms import Form, Solution
from .gaps import split_mask, with_gaps
from .outside import fit_outside, is_outside, method_name, takes_cp_rank
from .ranks import Rank, parse_rank, resolve_rank
from .solvers import updates
from .solvers.completion import complete, complete_nonnegative
from .solvers.hooi import hooi, hosvd
from .solvers.ncpd import ncpd, ncpd_bcd, ncpd_cdtf, ncpd_sacd
from .solvers.nlrt import nlrt
from .solvers.nlrt_ap import nlrt_ap
from .solvers.ntd import ntd, ntd_bcd

# A method that cannot stream holds the data, an iterate and temporaries.
WORKING_COPIES = 3
_LARGEST_COPY = 2**26


@dataclass(frozen=True)
class Method:
    """`own_parts` says that its factors' columns mean something, and are ranked as they are.

    `complete` is its solver for data with gaps, if it has one.
    """

    solve: Callable[[Problem], Solution]
    cp: bool = False
    nonnegative: bool = True
    streams: bool = False
    seeded: bool = False
    own_parts: bool = False
    tol: float = 1e-5
    max_iter: int = 500
    complete: Callable[[Problem], Solution] | None = None


_ntd = partial(Method, seeded=True, own_parts=True)
_ncpd = partial(_ntd, cp=True)


METHODS = {
    "nlrt": Method(nlrt, streams=True, tol=1e-6, complete=complete_nonnegative),
    "nlrt-ap": Method(nlrt_ap, max_iter=1000),
    "ntd-mu": _ntd(partial(ntd, updates.multiplicative)),
    "ntd-hals": _ntd(partial(ntd, updates.hals)),
    "ntd-apg": _ntd(partial(ntd, updates.accelerated)),
    "ntd-bcd": _ntd(ntd_bcd, max_iter=2000),
    "ncpd-mu": _ncpd(partial(ncpd, updates.multiplicative)),
    "ncpd-hals": _ncpd(partial(ncpd, updates.hals)),
    "ncpd-apg": _ncpd(partial(ncpd, updates.accelerated)),
    "ncpd-bcd": _ncpd(ncpd_bcd),
    "ncpd-cdtf": _ncpd(ncpd_cdtf),
    "ncpd-sacd": _ncpd(ncpd_sacd),
    "hosvd": Method(hosvd, nonnegative=False, streams=True),
    "hooi": Method(hooi, nonnegative=False, streams=True, complete=complete),
}


def find_method(method: Any, tol: float | None = None, max_iter: int | None = None) -> Method:
    """An outside method keeps its own stopping rule, unless `tol` or `max_iter` is given."""
    if is_outside(method):
        solver = partial(_solve_outside, method, tol, max_iter)
        return Method(solver, cp=takes_cp_rank(method), nonnegative=False, seeded=True)
    if not isinstance(method, str) or method not in METHODS:
        raise unknown("method", method, METHODS)
    return METHODS[method]


def _solve_outside(
    method: Any, tol: float | None, max_iter: int | None, problem: Problem
) -> Solution:
    array = problem.blocks.to_array().copy()  # outside code may write to it
    return Solution(fit_outside(method, array, problem.rank, tol, max_iter, problem.seed), [], None)


def solve(
    array: Any,
    rank: Rank,
    method: Any = "nlrt",
    *,
    tol: float | None = None,
    max_iter: int | None = None,
    seed: int | None = 0,
    observed: Any = None,
    basis: np.ndarray | None = None,
    start: Form | None = None,
    workers: Workers | None = None,
    spare_bytes: float | None = None,
) -> Approximation:
    """Check, fit and measure. With `basis`, a streaming method keeps it as its last factor.

    With `start`, the entries that are NaN are completed from there.
    """
    began = time.perf_counter()
    chosen, spec = find_method(method, tol, max_iter), parse_rank(rank)
    check_settings(tol, max_iter, seed)
    array, observed = split_mask(array, observed)
    blocks, solver = as_blocks(array, workers, spare_bytes), chosen.solve
    dtype, gaps = blocks.dtype, observed is not None or start is not None
    if gaps:
        if chosen.complete is None:
            raise OptionError(
                f"{method_name(method)} cannot fit masked or partly `observed` data. "
                "Use nlrt or hooi."
            )
        blocks = blocks if observed is None else with_gaps(blocks, observed)
        solver = chosen.complete
    if not chosen.streams:
        blocks = RowBlocks(
            _whole(blocks, f"Method {method_name(method)}, which cannot stream,"), dtype
        )

    def checked_data() -> np.ndarray:
        if gaps:
            raise OptionError(
                "With unknown entries the data cannot choose `rank`. Give it in numbers."
            )
        whole = RowBlocks(_whole(blocks, "Choosing the rank from the data"), dtype)
        return check_values(whole, allow_negative=not chosen.nonnegative)[0].to_array()

    counts = resolve_rank(spec, blocks.shape, checked_data, cp=chosen.cp)
    # The copy is worth its memory only beside a small core, and a memory map must stay on disk.
    is_thin = 50 * np.prod(counts, dtype=float) < prod(blocks.shape)
    if is_thin and prod(blocks.shape) <= _LARGEST_COPY:
        blocks = blocks.row_major()
    blocks, peak = check_values(blocks, allow_negative=not chosen.nonnegative, gaps=gaps)
    tol = chosen.tol if tol is None else tol
    start, most = start and start.scaled(blocks.exponent), max_iter or chosen.max_iter
    problem = Problem(blocks, peak, counts, tol, most, seed or 0, basis, start)
    # Thin products gain from threads of our own. Wide ones gain from BLAS's, in less memory.
    with one_blas_thread() if chosen.streams and is_thin else in_turn():
        solution = solver(problem)

    total, residual, departure, lows = blocks.fold(
        partial(_measure, solution, chosen.nonnegative, gaps)
    )
    form, dense = solution.form, solution.dense
    if blocks.exponent:
        form = form.scaled(-blocks.exponent)
        dense = None if dense is None else np.ldexp(dense, -blocks.exponent)
    return Approximation(
        method=method_name(method),
        relative_error=float(np.sqrt(residual / (total or 1.0))),
        converged=None if solution.converged is None else bool(solution.converged),
        history=tuple(map(float, solution.history)),
        negativity=max(0.0, -min(lows)) / (peak or 1.0),
        rank_distance=float(np.sqrt(departure / (total or 1.0))),
        seconds=time.perf_counter() - began,
        _form=form.astype(blocks.dtype),
        _dtype=dtype.name,
        _nonnegative=chosen.nonnegative,
        _dense=dense,
    )


def warn_if_unconverged(fit: Approximation) -> None:
    if fit.converged is False:
        announce(
            "unconverged",
            f"{fit.method} did not converge in {fit.n_iter} iterations (relative error "
            f"{fit.relative_error:.5f}). Raise `max_iter`, or loosen `tol`.",
        )


def _whole(blocks: RowBlocks, what: str) -> np.ndarray:
    if not blocks.in_memory:
        size = WORKING_COPIES * np.prod(blocks.shape, dtype=float) * blocks.dtype.itemsize
        remedy = "Use nlrt, hooi or hosvd with a rank in numbers."
        require_memory(size, what, remedy)
        if is_dask(blocks.array):
            raise OptionError(
                f"{what} needs the whole array in memory (about {size / 1e6:.0f} MB). "
                f"{remedy[:-1]}, or pass `array.compute()`."
            )
    return np.asarray(blocks.array)


def _measure(
    solution: Solution, nonnegative: bool, gaps: bool, block: np.ndarray, rows: slice
) -> Parts:
    """|A|^2, |A - result|^2, |result - factored form|^2, and the form's least entry."""
    form = solution.form.window(rows)
    result = form.to_array()
    low, departure = float(result.min()), 0.0
    if solution.dense is not None:
        departure, result = squared_norm(solution.dense[rows] - result), solution.dense[rows].copy()
    elif nonnegative and low < 0:
        departure, result = squared_norm(result[result < 0]), np.maximum(result, 0)
    elif result is getattr(form, "core", None):
        result = result.copy()
    result -= block
    if gaps:
        block, result = zero_at_gaps(block), zero_at_gaps(result)
    return squared_norm(block), squared_norm(result), departure, [low]
