"""A model made ready for one scene: the labels that hold in it, and the light to see it in."""

from dataclasses import replace
from functools import cache

import numpy as np

from ... import settings
from ...base.events import note, warn
from ...learning.adaptation import Adaptation, Blend, Weights, pruned
from ...learning.models.model import Model
from ...learning.models.other_bands import for_other_bands
from ...learning.models.transfer import with_matching_labels
from ...learning.predictor import Predictor
from ...learning.spatial.prior import Sources
from ...preprocess.light import AS_IS, Light
from ...preprocess.scaling import Scaling
from ..prepare.layers import check_layer_units
from ..prepare.scene import PreparedScene
from ..runtime.job import Job


def adapt_model(
    job: Job, model: Model, name: str, scene: PreparedScene, adapt: str, labels: Sources | None
) -> tuple[PreparedScene, Predictor]:
    """The scene with its features, and what predicts from them.

    Without `labels` of its own, the scene gets those of the model's that still hold in it.
    """
    predictor, columns = model.predictor.with_sources(labels), model.target.columns
    if scene.is_source:
        return scene.with_features(job, model.features, columns), predictor
    if scene.resampling is not None and labels is None:
        model = for_other_bands(model, scene.resampling)
        note("The model is fitted again from its stored spectra, on the shared wavelengths.")
    features, adaptation, is_labelled = model.features, model.adaptation, True
    if labels is None:
        predictor, is_labelled = with_matching_labels(
            model, name, scene.scaled_by(features.scaling)
        )
    weights, unmatched = {AS_IS: 1.0}, 0.0
    if adaptation is not None and not is_labelled:
        weights, unmatched = _for_new_scene(model, adaptation, scene, adapt)
    elif adaptation is not None and adaptation.weights:  # as in training
        weights = {name: adaptation.weights[name] for name in adaptation.allowed(adapt)}
    scene, weights, common = replace(scene, unmatched=unmatched), pruned(weights), None
    if adaptation is not None:
        classifiers = [adaptation.classifiers.get(each, predictor.classifier) for each in weights]
        blend = Blend(classifiers, list(weights.values())) if len(weights) > 1 else classifiers[0]
        predictor, common = replace(predictor, classifier=blend), adaptation.light
    if not is_labelled:
        _check_range(scene, features.scaling, common, next(iter(weights)))
    check_layer_units(scene.scene, scene.valid, features.layers)
    return scene.with_features(job, features, columns, weights, common), predictor


def _for_new_scene(
    model: Model, adaptation: Adaptation, scene: PreparedScene, adapt: str
) -> tuple[Weights, float]:
    """And the share of the scene that, as it was recorded, matches no labelled scene."""
    some, names = scene.spectra[: settings.COMPARED_PIXELS], adaptation.allowed(adapt)

    @cache
    def normalised(name: str) -> np.ndarray:
        own = some if name == AS_IS else scene.light.from_common(adaptation.light, name).undo(some)
        return model.features.coefficients(own)

    before = 0.0
    if AS_IS in names and adaptation.samples:
        before = adaptation.unmatched(AS_IS, normalised(AS_IS))
        after = (adaptation.unmatched(name, normalised(name)) for name in names)
        if not adaptation.light_differs(before, after):
            return {AS_IS: 1.0}, before
    return adaptation.weights_for({name: normalised(name) for name in names}), before


def _check_range(
    scene: PreparedScene, scaling: Scaling, common: Light | None, normalisation: str
) -> None:
    middle = np.median(scene.spectra[::8], axis=0)
    if common is not None and normalisation != AS_IS:
        scaling = scaling.converted(*scene.light.from_common(common, normalisation))
    if np.mean((middle >= scaling.floor) & (middle <= scaling.ceiling)) < 0.5:
        warn(f"{scene.scene.name} lies mostly outside the range that the model was trained on.")
