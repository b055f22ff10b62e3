"""The project stage: any scene, approximated in a model's spectral basis."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.windows import whole_window
from ...features.coefficients import Coefficients, Solver
from ...features.layers import Layer
from ...preprocess.scaling import ScaledCube
from ...preprocess.validity import Mask
from ...tensor.forms import Form
from ...tensor.methods import METHODS, warn_if_unconverged
from ...tensor.outside import is_outside
from ..options import Recipe
from ..runtime.cache import Key
from ..runtime.job import Job
from ..runtime.plan import choose_layout, scaled_rank
from .approximate import Approximated, approximate_scene, coefficients_for
from .features import FeatureReader, plan_features
from .scale import Prepared


def portable_rank(recipe: Recipe, approximated: Approximated, shape: tuple[int, ...]) -> Any:
    """The rank as a model keeps it, in terms that suit a scene of another size."""
    if recipe.rank == "scaled" and recipe.method != "none":
        return "scaled"
    if isinstance(approximated.rank, int):
        return approximated.rank
    rows, columns, bands = approximated.rank
    return "full" if rows == shape[0] else rows, "full" if columns == shape[1] else columns, bands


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


def scored_coefficients(
    prepared: Prepared, approximated: Approximated, recipe: Recipe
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


@dataclass(frozen=True, eq=False)
class Modelled:
    """A scene's features, computed as a saved model will compute them again."""

    approximated: Approximated
    rank: Any
    reader: FeatureReader
    key: Key
    layers: list[Layer]


def modelled_features(job: Job, prepared: Prepared, recipe: Recipe, classes: int) -> Modelled:
    approximated, key = approximate_scene(job, prepared, recipe, for_features=True)
    basis, solver, valid = approximated.basis, approximated.solver, prepared.statistics.valid
    rank = portable_rank(recipe, approximated, prepared.shape)
    if is_outside(recipe.method):
        source = approximated.coefficients(prepared)
    else:
        source = in_fixed_basis(job, prepared.scaled, valid, prepared.key, solver, rank, basis)
    reader, layers, key = plan_features(
        job, prepared, source, basis, Key("fixed", key), recipe, classes
    )
    return Modelled(approximated, rank, reader.stored(job.cache, key), key, layers)
