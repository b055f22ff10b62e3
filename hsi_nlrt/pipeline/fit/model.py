"""One model from all the samples, checked on those that it holds out."""

from dataclasses import replace
from functools import partial

import numpy as np

from ... import settings
from ...core.samples import SampleTable
from ...core.target import Target
from ...features.extractors import Custom
from ...features.unplaced import coefficients_of
from ...learning.adaptation import Adaptation, Weights
from ...learning.classifiers.base import Classifier
from ...learning.classifiers.stacking import Ensemble
from ...learning.library import WithLibrary
from ...learning.models.model import FeatureModel, Model
from ...learning.models.spectra import LabelledScene, LabelledSpectra, Signatures
from ...learning.predictor import Postprocessing, Predictor
from ...learning.spatial.prior import Sources
from ...learning.training import CrossValidation, fit_on_mixtures, train_and_validate
from ...learning.validation.scenes import scene_folds
from ...preprocess.light import AS_IS, NORMALISATIONS
from ..findings import FittedValue
from ..prepare.patches import MOST_SCENES
from ..prepare.scene_set import PreparedSet
from ..recipe import settings_of
from ..runtime.cache import Key
from ..runtime.job import Job
from ..sample.features import hyperparameters, sample_features, spectra_units
from ..sample.ground import ground_folds
from ..sample.library import library_samples, spectral_angles, with_library

_MOST_KEPT = 2000

# A predictor; its adaptation to other light; some of its spectra; and its cross-validation.
_Trained = tuple[Predictor, Adaptation | None, LabelledSpectra | None, CrossValidation | None]


def fit_model(
    job: Job, prepared: PreparedSet, samples: SampleTable
) -> tuple[Model, CrossValidation | None, Key]:
    """The cross-validation refers to the rows that train. A library alone has none."""
    recipe, features, table = prepared.recipe, prepared.model, samples.training
    options = [recipe.classifier, recipe.neighbors[0], recipe.smoothing, recipe.seed]
    units = [features.stored_units(), features.layers, prepared.normalisations, prepared.light]
    scenes = [
        (prepared.sources.mask(name)[1], grid.shape, grid.transform, grid.crs)
        for name, grid in table.grids.items()
    ]
    rows = [table.target.values, samples.classes, samples.scenes, samples.pixels, samples.weights]
    inputs = [prepared.key, options, units, scenes, rows, samples.hosts, prepared.library]
    fit = (
        partial(_on_labels, job, prepared, samples)
        if table
        else partial(_on_library, job, prepared, table.target)
    )
    (predictor, adaptation, spectra, validation), key = job.stage("train", inputs, fit)
    target, used = table.target.completed(), settings_of(recipe)
    model = Model(features, predictor, target, used, spectra=spectra, adaptation=adaptation)
    return model, validation, key


def with_labels_kept(job: Job, prepared: PreparedSet, model: Model, samples: SampleTable) -> Model:
    """So that a saved model knows its own scenes again."""
    scenes = []
    for name in samples.grids:
        scaled, own = prepared.source(job, name).scaled, samples.of_scene(name)
        signatures = Signatures.of(scaled, own.pixels, model.features.basis, prepared.noise)
        scenes.append(LabelledScene(name, signatures, Sources.of(own)))
    return replace(model, scenes=scenes)


def fitted_values(predictor: Predictor) -> list[FittedValue]:
    """What cross-validation chose for the map of the labels' own scene."""
    classifier, step, rows = predictor.classifier, predictor.labelled.spatial, []
    if isinstance(classifier, WithLibrary):
        rows.append(("share of the labels beside the library", classifier.share, classifier.start))
        classifier = classifier.of_labels
    if isinstance(classifier, Ensemble) and len(classifier.members) > 1:
        for name, weight in zip(classifier.members, classifier.weights, strict=True):
            rows.append((f"{name} weight", weight, settings.MEMBER_WEIGHT))
    if step.prior is not None:
        rows.append(("path weight", step.prior.weight, settings.PATH_WEIGHT))
        rows.append(("path range", step.prior.range, settings.PATH_RANGE * settings.TYPICAL_PATH))
    if step.smoothing is not None:
        own, around = step.smoothing.weights
        rows.append(("pixel weight", own, 1 - settings.NEIGHBOUR_WEIGHT))
        rows.append(("neighbour weight", around, settings.NEIGHBOUR_WEIGHT))
    if predictor.labelled.priors is not None:
        power = predictor.labelled.priors.power
        rows.append(("weight of the classes' proportions", power, settings.PROPORTION_WEIGHT))
    return [FittedValue(name, round(float(value), 3), start) for name, value, start in rows]


def _on_labels(job: Job, prepared: PreparedSet, samples: SampleTable) -> _Trained:
    model, names, seed = prepared.model, prepared.normalisations, samples.seed
    masks = [prepared.sources.mask(name)[0] for name in samples.grids]
    folds, samples = ground_folds(samples, masks), samples.training
    with job.timed("samples"):
        table, validation = sample_features(job, prepared, samples, folds)
    if len(masks) > 1:
        by_scene = scene_folds(folds, samples.scenes, samples.classes, seed)
        validation = replace(validation, by_scene=by_scene)
    table, how = (
        with_library(table, prepared, len(names)),
        hyperparameters(prepared.recipe, model.extractor),
    )
    library, spectra = None, _kept_spectra(model, table, names)
    if prepared.library is not None and spectra is not None:
        mixtures, classifier = _library_classifier(job, prepared, table.target)
        library = classifier, mixtures.counts() > 0
        spectra = replace(spectra, library=_kept_spectra(model, mixtures, (AS_IS,)))
    predictor, classifiers, weights, found = train_and_validate(
        table, how, validation, names, library
    )
    adaptation = _adaptation(job, prepared, list(samples.grids), classifiers, weights)
    return predictor, adaptation, spectra, found


def _adaptation(
    job: Job,
    prepared: PreparedSet,
    names: list[str],
    classifiers: dict[str, Classifier],
    weights: Weights,
) -> Adaptation | None:
    """From the labelled scenes of these `names`."""
    model, names = prepared.model, names[:: -(-len(names) // MOST_SCENES)]
    if isinstance(model.extractor, Custom) and prepared.light is None:
        return None
    parts: dict[str, list[np.ndarray]] = {kind: [] for kind in NORMALISATIONS}
    for own in (prepared.source(job, name) for name in names):
        some, common = (
            own.spectra[: settings.LIGHT_PIXELS // len(names)],
            prepared.light or own.light,
        )
        for kind, found in parts.items():
            found.append(model.coefficients(own.light.from_common(common, kind).undo(some)))
    samples = {kind: np.concatenate(found) for kind, found in parts.items()}
    if prepared.light is None:
        return Adaptation(own.light, spectra=model.coefficients(own.spectra), samples=samples)
    return Adaptation(prepared.light, classifiers, weights, samples=samples)


def _on_library(job: Job, prepared: PreparedSet, target: Target) -> _Trained:
    """With no label on a scene, nothing can show that smoothing would help. So there is none."""
    samples, classifier = _library_classifier(job, prepared, target)
    after = Postprocessing(calibration=spectral_angles(prepared.model, samples))
    spectra = _kept_spectra(prepared.model, samples, (AS_IS,))
    return Predictor(classifier, after, after), None, spectra, None


def _library_classifier(
    job: Job, prepared: PreparedSet, target: Target
) -> tuple[SampleTable, Classifier]:
    """Its mixtures, and what they alone teach. Other labels of the same classes reuse that."""
    library, model, recipe = prepared.library, prepared.model, prepared.recipe
    assert library is not None
    samples = library_samples(library, model, settings.MIXTURES, recipe.seed).with_target(target)
    samples = replace(samples, units=spectra_units(recipe, model.physical_units()))
    how = replace(hyperparameters(recipe, model.extractor), smoothing=False)
    inputs = [prepared.key, samples.features, samples.classes, len(target), samples.units, how]
    return samples, job.stage("library", inputs, partial(fit_on_mixtures, samples, how))[0]


def _kept_spectra(
    model: FeatureModel, samples: SampleTable, normalisations: tuple[str, ...]
) -> LabelledSpectra | None:
    if isinstance(model.extractor, Custom):
        return None
    some = samples.capped(_MOST_KEPT)
    parts = np.split(some.features, len(normalisations), axis=1)
    found = [coefficients_of(model.extractor, part, model.width) for part in parts]
    sites = np.unique(some.groups, return_inverse=True)[1]
    return LabelledSpectra(dict(zip(normalisations, found, strict=True)), some.classes, sites)
