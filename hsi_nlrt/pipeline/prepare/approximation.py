"""A prepared scene at a low rank."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from ... import settings
from ...base.archive import record
from ...base.arrays.windows import Window, read_windows, whole_window
from ...base.events import note
from ...features.coefficients import TILE, Coefficients, Solver
from ...preprocess.scaling import FilledCube, ScaledCube
from ...tensor.algebra import eigenpairs, gram, squared_norm
from ...tensor.approximation import Approximation
from ...tensor.forms import Form
from ...tensor.methods import METHODS, find_method, solve, warn_if_unconverged
from ...tensor.outside import fit_outside, is_outside, method_name
from ..findings import FitSummary
from ..options import Recipe
from ..runtime.cache import Key
from ..runtime.job import Job
from ..runtime.plan import Layout, choose_layout, choose_rank, sample_windows, scaled_rank
from .projection import coefficients_for
from .scene import PreparedScene

_ERROR_SAMPLE_PIXELS = 2**16
_BASIS_PIXELS = 2**18
_LONGEST_STRIDE = 4


@record("approximated")
@dataclass(frozen=True, eq=False)
class Approximated:
    """Of `fit` and `own_form` (a user's method), neither is there without a whole-scene fit."""

    layout: Layout
    rank: Any
    basis: np.ndarray
    solver: Solver
    own_form: Form | None
    fit: Approximation | None
    summary: FitSummary

    @property
    def form(self) -> Form | None:
        return self.fit._form if self.fit else self.own_form

    def coefficients(self, prepared: PreparedScene) -> Coefficients:
        valid = prepared.valid
        return coefficients_for(
            self.layout, self.form, prepared.scaled, valid, self.basis, self.solver
        )


def approximate_scene(
    job: Job, prepared: PreparedScene, recipe: Recipe, *, for_features: bool = False
) -> tuple[Approximated, Key]:
    scaled, shape, method = prepared.scaled, prepared.shape, recipe.method
    inputs = [prepared.key, scaled.scaling, scaled.dtype.name]

    @cache
    def spectrum() -> tuple[np.ndarray, np.ndarray]:
        return job.stage("spectrum", inputs, partial(_spectrum, job, scaled))[0]

    def find_rank() -> Any:
        whole = partial(_filled, scaled)
        return choose_rank(job, recipe, shape, whole, lambda: _signal_rank(spectrum()[0]))

    layout: Layout = "pixels"
    rank: Any = shape
    seed = 0  # a method that ignores the seed is not redone when it changes
    if method != "none":
        traits = find_method(method)
        seed = recipe.seed if traits.seeded else 0
        rank = job.stage("rank", [inputs, traits.cp, recipe.rank], find_rank)[0]
        layout = choose_layout(
            job, method, rank, shape, scaled=recipe.rank == "scaled", for_features=for_features
        )
    solver = Solver(method_name(method), recipe.tol, recipe.max_iter, seed, completes=True)
    fit = partial(_approximate, job, prepared, method, solver, rank, layout, spectrum)
    approximated, key = job.stage("approximate", [inputs, method, solver, rank, layout], fit)
    if isinstance(recipe.rank, str | float) and method != "none":
        where = f" in each tile of {TILE} pixels" if layout == "tiles" else ""
        note(f"Rank {recipe.rank!r} is {approximated.rank}{where} for this scene.")
    return approximated, key


def _approximate(
    job: Job,
    prepared: PreparedScene,
    method: Any,
    solver: Solver,
    rank: Any,
    layout: Layout,
    spectrum: Callable[[], tuple[np.ndarray, np.ndarray]],
) -> Approximated:
    began, scaled, shape = time.perf_counter(), prepared.scaled, prepared.shape
    region, fit = whole_window(scaled), None
    form: Form | None = None
    if is_outside(method):
        form = fit_outside(method, _filled(scaled), rank, solver.tol, solver.max_iter, solver.seed)
        if form.factors[-1] is not None:  # a decomposition may bring a rank of its own
            rank = form.rank
    elif layout in ("whole", "streamed"):
        streamed = (job.workers, job.usable / 3) if layout == "streamed" else None
        fit = solver.fit(scaled, region, rank, gaps=prepared.has_gaps, streamed=streamed)
        form = fit._form
        warn_if_unconverged(fit)
    count = int(np.ravel(rank)[-1])
    values, vectors = spectrum() if form is None else form.spectrum(2)
    basis = vectors[:, :count]
    if layout == "tiles":
        rank = scaled_rank((min(TILE, shape[0]), min(TILE, shape[1]), shape[2]), solver.method)

    valid = prepared.valid
    source = coefficients_for(layout, form, scaled, valid, basis, solver)
    if fit is not None and not prepared.has_gaps:
        error = fit.relative_error
    else:
        sampled = _ERROR_SAMPLE_PIXELS if form is None else shape[0] * shape[1]
        windows = sample_windows(valid, sampled)
        parts = job.workers.sweep(
            partial(_error, source, scaled, basis), windows, "Measuring error"
        )
        residual, total = np.sum(list(parts), axis=0)
        error = float(np.sqrt(residual / (total or 1)))
    singular_values = {"bands": values[:count].tolist()}
    for mode, name in enumerate(("rows", "columns")):
        if fit is not None and np.resize(rank, 3)[mode] < shape[mode]:
            singular_values[name] = fit.singular_values(mode).tolist()
    summary = FitSummary(
        method=solver.method,
        relative_error=error,
        rank=np.asarray(rank).tolist(),
        layout=layout,
        seconds=time.perf_counter() - began,
        singular_values=singular_values,
    )
    if fit is not None:
        summary = with_solver_figures(summary, fit)
    return Approximated(layout, rank, basis, solver, None if fit else form, fit, summary)


def with_solver_figures(summary: FitSummary, fit: Approximation) -> FitSummary:
    return replace(
        summary,
        converged=fit.converged,
        n_iter=fit.n_iter,
        negativity=fit.negativity,
        rank_distance=fit.rank_distance,
        seconds=fit.seconds,
        history=list(fit.history),
    )


def _filled(scaled: ScaledCube) -> np.ndarray:
    return np.asarray(FilledCube(scaled, whole_window(scaled)))


def _spectrum(job: Job, scaled: ScaledCube) -> tuple[np.ndarray, np.ndarray]:
    """Singular values and band-side vectors of the whole scene; of a large one, by some rows."""
    stride = min(max(1, scaled.shape[0] * scaled.shape[1] // _BASIS_PIXELS), _LONGEST_STRIDE)
    task = partial(_band_gram, scaled, stride)
    parts = job.workers.sweep(task, read_windows(scaled), "Spectral basis")
    energies, vectors = eigenpairs(sum(parts, np.zeros(1)))
    return np.sqrt(stride * energies), vectors


def _band_gram(scaled: ScaledCube, stride: int, window: Window) -> np.ndarray:
    return sum((gram(values, 2) for _, values, _ in scaled.slabs(window, stride)), np.zeros(1))


def _signal_rank(singular_values: np.ndarray) -> int:
    energies = singular_values**2
    signal = np.count_nonzero(energies > settings.SIGNAL_OVER_MEDIAN * np.median(energies))
    return min(
        len(energies), int(np.clip(signal, settings.LEAST_COMPONENTS, settings.MOST_COMPONENTS))
    )


def _error(
    source: Coefficients, scaled: ScaledCube, basis: np.ndarray, window: Window
) -> tuple[float, float]:
    values = scaled.pixels(window)[0].reshape(-1, len(basis))
    coefficients = source.read(window)[0].reshape(len(values), -1)
    return squared_norm(values - coefficients @ basis.T.astype(values.dtype)), squared_norm(values)


def cached_fit(
    job: Job, array: np.ndarray, rank: Any, method: str, options: dict[str, Any]
) -> Approximation:
    def fit() -> tuple[Approximation, np.ndarray | None]:
        found = solve(array, rank, method, **options)
        warn_if_unconverged(found)
        return found, found._dense

    found, dense = job.stage("approximate", [array, rank, method, options], fit)[0]
    return replace(found, _dense=dense)


def portable_rank(recipe: Recipe, approximated: Approximated, shape: tuple[int, ...]) -> Any:
    """The rank as a model keeps it, in terms that suit a scene of another size."""
    if recipe.rank == "scaled" and recipe.method != "none":
        return "scaled"
    if isinstance(approximated.rank, int):
        return approximated.rank
    rows, columns, bands = approximated.rank
    return "full" if rows == shape[0] else rows, "full" if columns == shape[1] else columns, bands


def scored_coefficients(
    prepared: PreparedScene, approximated: Approximated, recipe: Recipe
) -> Coefficients:
    """What `run` classifies. At the spectral rank, it is exactly what `classify` would get.

    A whole-scene fit differs from that by the solver's tolerance, which can turn a near-tie.
    """
    if (
        recipe.rank == "spectral"
        and approximated.fit
        and METHODS[approximated.solver.method].streams
    ):
        approximated = replace(approximated, layout="pixels", fit=None)
    return approximated.coefficients(prepared)
