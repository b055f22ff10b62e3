"""The model stage: a training as a model, and what a saved one keeps of its labels."""

from dataclasses import replace

import numpy as np

from ...base.colors import Color, class_colors
from ...learning.adaptation import Adaptation
from ...learning.models.model import Model
from ...learning.models.spectra import LabelledScene, Signatures
from ...learning.predictor import Predictor
from ..options import Recipe
from ..recipe import settings_of
from ..runtime.cache import Key
from ..runtime.job import Job
from .measured import Measurer
from .scene_labels import SceneLabels
from .shared_features import SharedFeatures
from .train import Training, train_on_all, train_on_library


def train_model(
    job: Job, shared: SharedFeatures, labels: list[SceneLabels], recipe: Recipe
) -> tuple[Model, Training | None, Key]:
    """There is no training to validate where all the labels are a library's."""
    if labels:
        training, key = train_on_all(job, shared, labels, recipe)
        return build_model(shared, labels, training, recipe), training, key
    assert shared.library is not None
    (predictor, spectra), key = train_on_library(job, shared, recipe)
    model = _model(shared, predictor, shared.library.legend, shared.library.colors, recipe)
    return replace(model, spectra=spectra), None, key


def build_model(
    shared: SharedFeatures, labels: list[SceneLabels], training: Training, recipe: Recipe
) -> Model:
    fitted, labelled, adaptation = training.fitted, training.pooled.labelled, None
    if shared.light is not None:
        adaptation = Adaptation(shared.light, fitted.classifiers, fitted.weights)
    legend = dict(zip(labelled.values.tolist(), labelled.names, strict=True))
    colors = (shared.library.colors if shared.library else {}) | labels[
        0
    ].member.outline.class_colors
    model = _model(shared, fitted.predictor, legend, colors, recipe)
    return replace(model, adaptation=adaptation, spectra=training.spectra)


def _model(
    shared: SharedFeatures,
    predictor: Predictor,
    legend: dict[int, str],
    colors: dict[int, Color],
    recipe: Recipe,
) -> Model:
    values = np.array(list(legend))
    return Model(
        **vars(shared.model),
        predictor=predictor,
        values=values,
        names=list(legend.values()),
        colors=class_colors(colors, values),
        recipe=settings_of(recipe),
    )


def for_other_scenes(job: Job, shared: SharedFeatures, model: Model, recipe: Recipe) -> Model:
    """The light of a lone labelled scene takes another pass, so it is measured only for them."""
    if model.adaptation is not None or callable(recipe.features) or model.is_of_library:
        return model
    bands = model.scaling.bands
    measurer = Measurer(model, bands, None, recipe.repair, recipe.adapt)
    measured = measurer.sample(job, shared.prepared.loaded, bands)
    spectra = model.coefficients(measured.spectra)
    return replace(model, adaptation=Adaptation(measured.light, spectra=spectra))


def with_labels_kept(
    job: Job, shared: SharedFeatures, model: Model, labels: list[SceneLabels]
) -> Model:
    noise, scenes = shared.prepared.statistics.noise * model.scaling.gain, []
    for each in labels:
        scaled = shared.scaled(job, each.member)
        pixels = each.sources.positions @ [scaled.shape[1], 1]
        signatures = Signatures.of(scaled, pixels, model.basis, noise)
        scenes.append(LabelledScene(each.member.name, signatures, each.sources))
    return replace(model, scenes=scenes)
