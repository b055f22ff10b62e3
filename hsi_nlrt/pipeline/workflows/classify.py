"""`classify`: one model from all the labels, and its map of every scene."""

from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ...base.errors import DataError, OptionError
from ...base.events import warn
from ...io.sets.members import Member, SceneSet
from ...learning.labelled import check_classes
from ...learning.models.files import save_model
from ...learning.models.model import Model
from ...learning.spatial.prior import Sources
from ...learning.validation.estimate import Estimate
from ...learning.validation.scenes import too_few_scenes
from ...preprocess.light import AS_IS
from ..findings import Mapped
from ..options import Maps, Recipe
from ..runtime.job import Job
from ..stages.applied import Applied
from ..stages.batch import Batch, MemberMap
from ..stages.estimate import estimate_map, estimate_other_scenes, without_scene_names
from ..stages.gather import gather, mean_shares
from ..stages.mapped_spectra import compare_spectra
from ..stages.mapper import Known
from ..stages.model import for_other_scenes, train_model, with_labels_kept
from ..stages.previews import map_previews
from ..stages.scene_labels import (
    SceneLabels,
    class_values,
    for_labels_of,
    labelled_members,
    list_labels,
    source_members,
)
from ..stages.shared_features import SharedFeatures, share_features
from ..stages.train import Training, fitted_values


def classify_scenes(job: Job, scenes: SceneSet, recipe: Recipe, files: Maps) -> Mapped:
    check_storable(recipe, files)
    recipe = for_labels_of(scenes, recipe)
    sources = source_members(scenes) if scenes.libraries else labelled_members(scenes)
    shared = share_features(job, sources, scenes.members, recipe, scenes.libraries)
    labels = list_labels(job, shared, scenes.labelled, recipe.seed)
    check_classes(
        class_values(labels, shared), shared.library.name if shared.library else scenes.name
    )
    return train_and_map(job, scenes, shared, labels, recipe, files)


def check_storable(recipe: Recipe, files: Maps) -> None:
    stages = (recipe.method, recipe.features, recipe.classifier)
    if files.save_model and not all(isinstance(stage, str) for stage in stages):
        raise OptionError(
            "A model with a function or estimator of your own cannot be saved: opening it would "
            "have to run code. Use built-in stages, or leave out `save_model`."
        )


def train_and_map(
    job: Job,
    scenes: SceneSet,
    shared: SharedFeatures,
    labels: list[SceneLabels],
    recipe: Recipe,
    files: Maps,
) -> Mapped:
    """The labelled scenes go first, so that the model is saved before a long batch starts."""
    shared = shared.for_classes(job, len(class_values(labels, shared)))
    model, training, key = train_model(job, shared, labels, recipe)
    known = {each.member: _known(shared, model, each.member, each.sources) for each in labels}
    if not labels and len(scenes.members) == 1:
        known = {member: _known(shared, model, member, None) for member in scenes.members}
    others = [member for member in scenes.members if member not in known]
    if others or files.save_model:
        model = for_other_scenes(job, shared, model, recipe)
    batch = Batch.of(job, scenes, model, key, recipe.adapt, files)
    batch.run(list(known), known, "Mapping labelled scenes")
    if batch.failed:
        raise DataError(batch.failed[0].error)
    own = [batch.maps[member] for member in known]
    usual = 100 * mean_shares(own).unfamiliar if labels else 0.0
    if files.save_model:
        model = replace(model, unfamiliar_percent=usual, has_references=scenes.has_references)
        save_model(files.save_model, with_labels_kept(job, shared, model, labels))
    batch.run(others, known, "Mapping other scenes")
    found = gather(batch, known, shared.summary, usual)
    if training is None:
        found = _without_estimates(found)
    else:
        found = _with_estimates(found, labels, training, own)
        if files.objects is not None and found.estimate and found.estimate.oa is not None:
            how = (
                f"{found.estimate.how} The figure is for the map before each object got one class."
            )
            found = replace(found, estimate=replace(found.estimate, how=how))
        found = replace(found, fitted=fitted_values(training.fitted.predictor))
    if files.report is not None and len(scenes.members) == 1:
        sources = labels[0].sources if labels else None
        found = replace(found, _previews=map_previews(job, shared.prepared, sources))
    if files.report is not None and shared.library is not None:
        found = replace(found, _spectra=compare_spectra(job, shared, batch, known))
    return replace(found, command="classify", approximations=[shared.modelled.approximated.summary])


def _known(shared: SharedFeatures, model: Model, member: Member, labels: Sources | None) -> Known:
    if shared.scenes is not None:
        measured = shared.scenes.held.get(member)
        return Known(labels, measured.loaded if measured else None, measured)
    applied = Applied(model.predictor.with_sources(labels), shared.modelled.reader, {AS_IS: 1.0})
    return Known(labels, shared.prepared.loaded, applied=applied)


def _without_estimates(found: Mapped) -> Mapped:
    how = (
        "No accuracy can be estimated: a spectral library cannot tell how right the map is. Draw "
        "random points on the map with the sample command, label them, and run assess."
    )
    warn(how)
    return replace(
        found,
        estimate=Estimate(None, None, None, how, []),
        new_scene_estimate=replace(too_few_scenes(0), how=how),
    )


def _with_estimates(
    found: Mapped, labels: list[SceneLabels], training: Training, maps: list[MemberMap]
) -> Mapped:
    counts = np.array([each.figures.counts for each in maps])
    estimate, by_class = estimate_map(labels, training, counts.sum(axis=0), mean_shares(maps))
    of_others, by_scene = estimate_other_scenes(labels, training, counts)
    if len(found.scenes) == 1:
        estimate = without_scene_names(estimate)
    if estimate.oa is None:
        warn(estimate.how)
    held_out = {name: oa for i, oa in by_scene.items() for name in _names(labels[i].member)}
    return replace(
        found,
        results=[replace(row, estimate=each) for row, each in zip_longest(found.results, by_class)],
        scenes=[
            replace(row, held_out_oa=held_out.get(row.scene)) if row.labelled else row
            for row in found.scenes
        ],
        estimate=estimate,
        new_scene_estimate=of_others,
    )


def _names(member: Member) -> list[str]:
    return [part.name for part in member.parts]
