"""The model stage: a training as a model, and what a saved one keeps of its labels."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...base.colors import class_colors
from ...learning.adaptation import Adaptation
from ...learning.classifiers.samples import balanced_subset
from ...learning.models.model import Model
from ...learning.models.spectra import LabelledScene, LabelledSpectra, Signatures, read_pixels
from ...preprocess.scaling import Scaling
from ..options import Recipe
from ..recipe import settings_of
from ..runtime.job import Job
from .measured import Measurer
from .scene_labels import SceneLabels
from .shared_features import SharedFeatures
from .train import Training

_MOST_SPECTRA = 2000


def build_model(
    shared: SharedFeatures, labels: list[SceneLabels], training: Training, recipe: Recipe
) -> Model:
    fitted, labelled, adaptation = training.fitted, training.pooled.labelled, None
    if shared.light is not None:
        adaptation = Adaptation(shared.light, fitted.classifiers, fitted.weights)
    return Model(
        **vars(shared.model),
        predictor=fitted.predictor,
        values=labelled.values,
        names=labelled.names,
        colors=class_colors(labels[0].member.outline.class_colors, labelled.values),
        recipe=settings_of(recipe),
        adaptation=adaptation,
    )


def for_other_scenes(job: Job, shared: SharedFeatures, model: Model, recipe: Recipe) -> Model:
    """The light of a lone labelled scene takes another pass, so it is measured only for them."""
    if model.adaptation is not None or callable(recipe.features):
        return model
    bands = model.scaling.bands
    measurer = Measurer(model, bands, None, recipe.repair, recipe.adapt)
    measured = measurer.sample(job, shared.prepared.loaded, bands)
    spectra = model.coefficients(measured.spectra)
    return replace(model, adaptation=Adaptation(measured.light, spectra=spectra))


def with_labels_kept(
    job: Job, shared: SharedFeatures, model: Model, labels: list[SceneLabels], training: Training
) -> Model:
    pooled, used, first = training.pooled, model.scaling.bands, labels[0].member.outline
    kept, scenes, spectra = balanced_subset(pooled.labelled.classes, _MOST_SPECTRA, 0), [], []
    noise = shared.prepared.statistics.noise * model.scaling.gain
    for index, each in enumerate(labels):
        scaled, span = shared.scaled(job, each.member), pooled.span(index)
        pixels = each.sources.positions @ [scaled.shape[1], 1]
        signatures = Signatures.of(scaled, pixels, model.basis, noise)
        scenes.append(LabelledScene(each.member.name, signatures, each.sources))
        if len(own := kept[(kept >= span.start) & (kept < span.stop)] - span.start):
            convert = partial(_physical, model, scaled.scaling)
            spectra.append(read_pixels(scaled.cube, each.labelled.pixels[own], convert))
    sample = LabelledSpectra(
        np.concatenate(spectra),
        pooled.labelled.classes[kept],
        training.by_site.sites[kept],
        None if model.wavelengths is None else model.wavelengths[used],
        None if first.fwhm is None or first.cube.shape[2] != model.band_count else first.fwhm[used],
        [model.band_names[band] for band in used] if model.band_names else None,
    )
    return replace(model, scenes=scenes, spectra=sample)


def _physical(model: Model, own: Scaling, stored: np.ndarray) -> np.ndarray:
    """`own` is the model's scaling in the units of the scene that `stored` is from."""
    scaling = model.scaling
    values = (stored[:, own.bands] - own.shift) * (own.gain / scaling.gain) + scaling.shift
    scale = 1.0 if model.scale is None else model.scale[scaling.bands]
    offset = 0.0 if model.offset is None else model.offset[scaling.bands]
    return np.asarray(values * scale + offset, np.float32)
