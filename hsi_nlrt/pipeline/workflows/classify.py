"""`classify`: a model from all the labels, and its map."""

from dataclasses import replace
from itertools import zip_longest

from ...base.colors import class_colors
from ...base.errors import OptionError
from ...base.events import warn
from ...learning.labelled import Labelled, list_labelled, require_labels
from ...learning.models.files import save_model
from ...learning.models.model import Model
from ...learning.models.spectra import LabelledSpectra, Signatures
from ...scene import Scene
from ..findings import Mapped
from ..options import Maps, Recipe
from ..recipe import settings_of
from ..runtime.job import Job
from ..runtime.plan import check_up_front
from ..stages.estimate import estimate_map
from ..stages.map import make_map, write_map
from ..stages.previews import map_previews
from ..stages.project import Modelled, modelled_features
from ..stages.scale import Prepared, prepare
from ..stages.train import Training, fitted_values, train_on_all


def classify_scene(job: Job, scene: Scene, recipe: Recipe, files: Maps) -> Mapped:
    check_storable(recipe, files)
    require_labels(scene)
    check_up_front(job, recipe, scene.cube.shape)
    prepared = prepare(job, scene, recipe)
    labelled = list_labelled(scene, prepared.statistics.valid)
    modelled = modelled_features(job, prepared, recipe, len(labelled.values))
    return train_and_map(job, scene, prepared, modelled, labelled, recipe, files)


def check_storable(recipe: Recipe, files: Maps) -> None:
    stages = (recipe.method, recipe.features, recipe.classifier)
    if files.save_model and not all(isinstance(stage, str) for stage in stages):
        raise OptionError(
            "A model with a function or estimator of your own cannot be saved: opening it would "
            "have to run code. Use built-in stages, or leave out `save_model`."
        )


def train_and_map(
    job: Job,
    scene: Scene,
    prepared: Prepared,
    modelled: Modelled,
    labelled: Labelled,
    recipe: Recipe,
    files: Maps,
) -> Mapped:
    """`scene` has the labels. `prepared` and `modelled` do not depend on them."""
    reader, approximated = modelled.reader, modelled.approximated
    training, key = train_on_all(job, prepared, modelled, labelled, recipe)
    model = Model(
        band_count=scene.cube.shape[2],
        wavelengths=scene.wavelengths,
        scale=scene.scale,
        offset=scene.offset,
        scaling=prepared.scaled.scaling,
        solver=approximated.solver,
        rank=modelled.rank,
        basis=approximated.basis,
        extractor=reader.extractor,
        predictor=training.predictor,
        values=labelled.values,
        names=labelled.names,
        colors=class_colors(scene.class_colors, labelled.values),
        recipe=settings_of(recipe),
    )
    found = make_map(job, scene, model, reader, key, files)
    if files.save_model:
        model = replace(model, unfamiliar_percent=found.unfamiliar_percent)
        save_model(files.save_model, _with_spectra(model, prepared, training))
    write_map(found, files)
    estimate, by_class = estimate_map(scene, training, found.counts, found.shares)
    if estimate.oa is None:
        warn(estimate.how)
    return Mapped(
        "classify",
        prepared.summary(),
        model.recipe,
        [replace(row, estimate=each) for row, each in zip_longest(found.rows, by_class)],
        found.classes,
        found.confidence,
        found.unfamiliar_percent,
        [approximated.summary],
        estimate,
        fitted_values(training.predictor),
        map_previews(job, prepared, labelled) if files.report else None,
    )


def _with_spectra(model: Model, prepared: Prepared, training: Training) -> Model:
    labelled, sources = training.labelled, model.predictor.sources
    pixels = labelled.pixels if sources is None else sources.positions @ [labelled.shape[1], 1]
    return replace(
        model,
        signatures=Signatures.of(prepared.scaled, pixels, model.basis, prepared.statistics.noise),
        spectra=LabelledSpectra.of(
            prepared.scene, prepared.bands.kept, labelled, training.folds.sites
        ),
    )
