"""Learning features from a prepared scene. No label is in reach here."""

from dataclasses import replace
from functools import partial
from math import prod

import numpy as np

from ...base.errors import OptionError
from ...core.bands import BandSet
from ...features.coefficients import Coefficients, WholeScene
from ...features.extractors import Custom, Extractor, Patches
from ...features.kinds import EXTRACTORS, Material
from ...features.layers import Layer
from ...learning.models.model import FeatureModel
from ...tensor.outside import is_outside
from ..findings import FitSummary
from ..options import Recipe
from ..runtime.cache import Key
from ..runtime.job import Job
from ..runtime.plan import sample_windows
from .approximation import approximate_scene, portable_rank
from .layers import fit_layers, sample_layers, stacked_extractor, stacked_source
from .projection import in_fixed_basis
from .reader import FeatureReader
from .scene import PreparedScene

_SAMPLE_PIXELS = 2**17


def learn_features(
    job: Job, prepared: PreparedScene, recipe: Recipe
) -> tuple[FeatureModel, FeatureReader, FitSummary, Key]:
    """The reader computes them as a saved model will compute them again."""
    approximated, key = approximate_scene(job, prepared, recipe, for_features=True)
    basis, solver, scaled = approximated.basis, approximated.solver, prepared.scaled
    rank = portable_rank(recipe, approximated, prepared.shape)
    if is_outside(recipe.method):
        source = approximated.coefficients(prepared)
    else:
        source = in_fixed_basis(job, scaled, prepared.valid, prepared.key, solver, rank, basis)
    reader, layers, key = plan_features(job, prepared, source, basis, Key("fixed", key), recipe, 0)
    bands = replace(prepared.scene._bands, owner=BandSet.owner)
    model = FeatureModel(bands, scaled.scaling, solver, rank, basis, reader.extractor, layers)
    return model, reader.stored(job.cache, key), approximated.summary, key


def plan_features(
    job: Job,
    prepared: PreparedScene,
    source: Coefficients,
    basis: np.ndarray,
    key: Key,
    recipe: Recipe,
    columns: int,
) -> tuple[FeatureReader, list[Layer], Key]:
    """Learn the features of a scene and of its stacked layers, for so many predicted `columns`."""
    extractor, key = fit_extractor(job, prepared, source, basis, key, recipe)
    layers = fit_layers([sample_layers(prepared.scene, prepared.valid)])
    extractor = stacked_extractor(extractor, basis.shape[1], layers)
    source = stacked_source(source, prepared.scene, layers)
    return FeatureReader.plan(job, source, extractor, columns), layers, key


def fit_extractor(
    job: Job,
    prepared: PreparedScene,
    source: Coefficients,
    basis: np.ndarray,
    key: Key,
    recipe: Recipe,
) -> tuple[Extractor, Key]:
    if (recipe.components or 0) > basis.shape[1]:
        raise OptionError(
            f"`components={recipe.components}` exceeds the spectral rank, {basis.shape[1]}."
        )

    def patches(pixels: int) -> Patches:
        windows = sample_windows(prepared.valid, pixels)
        return job.workers.sweep(source.read, windows, "Learning features")

    def fit() -> Extractor:
        if callable(recipe.features):
            job.require(12.0 * np.prod(prepared.shape), "A feature function", "use a built-in one")
            return Custom(recipe.features, basis)
        most = prod(prepared.shape[:2]) if isinstance(source, WholeScene) else _SAMPLE_PIXELS
        material = Material(
            sample=partial(patches, _SAMPLE_PIXELS),
            everything=partial(patches, most),
            basis=basis,
            to_range=prepared.range_scaled().scaling.gain / prepared.scaled.scaling.gain,
            components=recipe.components,
        )
        return EXTRACTORS[recipe.features](material)

    return job.stage("features", [key, recipe.features, recipe.components], fit)
