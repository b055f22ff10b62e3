"""Any scene, approximated in a given spectral basis."""

from typing import Any

import numpy as np

from ...base.arrays.windows import whole_window
from ...core.mask import Mask
from ...features.coefficients import Coefficients, PerPixel, Solver, Tiled, WholeScene
from ...preprocess.scaling import ScaledCube
from ...tensor.forms import Form
from ...tensor.methods import METHODS, warn_if_unconverged
from ..runtime.cache import Key
from ..runtime.job import Job
from ..runtime.plan import Layout, choose_layout, scaled_rank


def in_fixed_basis(
    job: Job,
    scaled: ScaledCube,
    valid: Mask,
    key: Key,
    solver: Solver,
    rank: Any,
    basis: np.ndarray,
) -> Coefficients:
    """A scene's coefficients in a model's basis. `classify` and `predict` both use this."""
    shape, is_scaled = scaled.shape, rank == "scaled"
    if is_scaled:
        rank = scaled_rank(shape, solver.method)
    elif isinstance(rank, tuple):
        rank = tuple(n if r == "full" else min(r, n) for r, n in zip(rank, shape, strict=True))
    if solver.method == "none" or (METHODS[solver.method].streams and rank[:2] == shape[:2]):
        return coefficients_for("pixels", None, scaled, valid, basis, solver)
    layout = choose_layout(job, solver.method, rank, shape, scaled=is_scaled)
    form = None
    if layout != "tiles":

        def refit() -> Form:
            streamed = (job.workers, job.usable / 3) if layout == "streamed" else None
            gaps = valid.count() < shape[0] * shape[1]
            fit = solver.fit(
                scaled, whole_window(scaled), rank, gaps=gaps, basis=basis, streamed=streamed
            )
            warn_if_unconverged(fit)
            return fit._form

        form = job.stage("project", [key, scaled.scaling, solver, rank, basis, layout], refit)[0]
    return coefficients_for(layout, form, scaled, valid, basis, solver)


def coefficients_for(
    layout: Layout,
    form: Form | None,
    scaled: ScaledCube,
    valid: Mask,
    basis: np.ndarray,
    solver: Solver,
) -> Coefficients:
    if form is not None:
        return WholeScene(form.times(basis.T, 2), valid)
    if layout == "tiles":
        return Tiled(scaled, basis, solver, valid)
    return PerPixel(scaled, basis, solver.method == "nlrt")
