"""A model made ready for one scene: the labels that hold in it, and the light to see it in."""

from dataclasses import dataclass, replace

import numpy as np

from ... import settings
from ...base.events import note, warn
from ...learning.adaptation import Blend, Weights, pruned, weights_from_nearness
from ...learning.models.model import Model
from ...learning.models.other_bands import for_other_bands
from ...learning.models.transfer import with_matching_labels
from ...learning.predictor import Predictor
from ...learning.spatial.prior import Sources
from ...preprocess.light import AS_IS
from ..runtime.job import Job
from .features import FeatureReader
from .layers import check_layer_units
from .measured import Measured, feature_reader


@dataclass(frozen=True, eq=False)
class Applied:
    """`light` has the weight of each normalisation."""

    predictor: Predictor
    reader: FeatureReader
    light: Weights


def apply_model(
    job: Job, model: Model, name: str, measured: Measured, adapt: str, labels: Sources | None
) -> Applied:
    """Without `labels` of its own, the scene gets those of the model's that still hold in it."""
    if measured.other_bands is not None and labels is None:
        model = for_other_bands(model, measured.other_bands)
        note("The model is fitted again from its stored spectra, on the shared wavelengths.")
    predictor, is_labelled = model.predictor.with_sources(labels), True
    if labels is None:
        predictor, is_labelled = with_matching_labels(model, name, measured.scaled(model.scaling))
    weights, adaptation = pruned(_weights(model, measured, adapt, is_labelled)), model.adaptation
    if adaptation is not None:
        classifiers = [adaptation.classifiers.get(each, predictor.classifier) for each in weights]
        blend = Blend(classifiers, list(weights.values())) if len(weights) > 1 else classifiers[0]
        predictor = replace(predictor, classifier=blend)
    common = adaptation.light if adaptation else None
    versions = [measured.scaled(model.scaling, common, n) for n in weights]
    scaling, middle = versions[0].scaling, np.median(measured.spectra[::8], axis=0)
    middle = middle * measured.units.gain + measured.units.shift
    if not is_labelled and np.mean((middle >= scaling.floor) & (middle <= scaling.ceiling)) < 0.5:
        warn(f"{measured.scene.name} lies mostly outside the range that the model was trained on.")
    check_layer_units(measured.scene, measured.valid, model.layers)
    reader = feature_reader(job, measured, model, versions, len(model.values))
    return Applied(predictor, reader, weights)


def _weights(model: Model, measured: Measured, adapt: str, is_labelled: bool) -> Weights:
    if (adaptation := model.adaptation) is None:
        return {AS_IS: 1.0}
    names = adaptation.allowed(adapt)
    if adaptation.spectra is None:
        return {name: adaptation.weights[name] for name in names}
    if is_labelled or names == [AS_IS]:  # the common light is the labelled scene's own
        return {AS_IS: 1.0}
    some = measured.spectra[: settings.COMPARED_PIXELS]
    normalised = {
        name: model.coefficients(measured.in_common_light(some, adaptation.light, name))
        for name in names
    }
    return weights_from_nearness(adaptation.spectra, normalised)
