"""A model made ready for one scene: the labels that hold in it, and the light to see it in."""

import os
from dataclasses import replace
from functools import cache

import numpy as np

from ... import settings
from ...base.events import note, warn
from ...learning.adaptation import Blend, Weights, pruned, weights_from_nearness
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
    weights, unmatched = _weights(model, scene, adapt, is_labelled)
    scene, weights, common = replace(scene, unmatched=unmatched), pruned(weights), None
    if adaptation is not None:
        classifiers = [adaptation.classifiers.get(each, predictor.classifier) for each in weights]
        blend = Blend(classifiers, list(weights.values())) if len(weights) > 1 else classifiers[0]
        predictor, common = replace(predictor, classifier=blend), adaptation.light
    if not is_labelled:
        _check_range(scene, features.scaling, common, next(iter(weights)))
    check_layer_units(scene.scene, scene.valid, features.layers)
    return scene.with_features(job, features, columns, weights, common), predictor


def _weights(
    model: Model, scene: PreparedScene, adapt: str, is_labelled: bool
) -> tuple[Weights, float | None]:
    """And the share of the scene that, as it was recorded, matches no labelled scene."""
    if (adaptation := model.adaptation) is None:
        return {AS_IS: 1.0}, None
    names = adaptation.allowed(adapt)
    if is_labelled:  # as in training. The common light is a lone labelled scene's own
        return {name: adaptation.weights[name] for name in names if adaptation.weights} or {
            AS_IS: 1.0
        }, None
    some = scene.spectra[: settings.COMPARED_PIXELS]

    @cache
    def normalised(name: str) -> np.ndarray:
        if name == AS_IS:
            return model.features.coefficients(some)
        return model.features.coefficients(
            scene.light.from_common(adaptation.light, name).undo(some)
        )

    before = adaptation.unmatched(AS_IS, normalised(AS_IS))
    if (
        before is not None
        and AS_IS in names
        and not (
            os.environ.get("V") == "h"
            and adaptation.weights
            and max(adaptation.weights.values()) > 1.3 * adaptation.weights[AS_IS]
        )
    ):
        # A scene that merely holds other classes matches already, or would not match then.
        after = (adaptation.unmatched(name, normalised(name)) or 0 for name in names)
        if before < settings.OTHER_LIGHT or before - min(after) < settings.LIGHT_EXPLAINS:
            return {AS_IS: 1.0}, before
    if adaptation.spectra is None:
        return {name: adaptation.weights[name] for name in names}, before
    return weights_from_nearness(adaptation.spectra, {n: normalised(n) for n in names}), before


def _check_range(
    scene: PreparedScene, scaling: Scaling, common: Light | None, normalisation: str
) -> None:
    middle = np.median(scene.spectra[::8], axis=0)
    if common is not None and normalisation != AS_IS:
        scaling = scaling.converted(*scene.light.from_common(common, normalisation))
    if np.mean((middle >= scaling.floor) & (middle <= scaling.ceiling)) < 0.5:
        warn(f"{scene.scene.name} lies mostly outside the range that the model was trained on.")
