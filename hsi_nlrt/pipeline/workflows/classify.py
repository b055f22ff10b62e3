"""`classify`: one model from all the labels, and its map of every scene."""

from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ...base.errors import DataError, OptionError
from ...base.events import warn
from ...io.sets.members import Member, SceneSet
from ...learning.models.files import save_model
from ...learning.models.model import Model
from ...preprocess.light import AS_IS
from ..findings import Mapped
from ..options import Maps, Recipe
from ..runtime.job import Job
from ..stages.applied import Applied
from ..stages.batch import Batch, MemberMap
from ..stages.estimate import estimate_map, estimate_other_scenes, without_scene_names
from ..stages.gather import gather, mean_shares
from ..stages.mapper import Known
from ..stages.model import build_model, for_other_scenes, with_labels_kept
from ..stages.previews import map_previews
from ..stages.scene_labels import SceneLabels, labelled_members, list_labels, require_classes
from ..stages.shared_features import SharedFeatures, share_features
from ..stages.train import Training, fitted_values, train_on_all


def classify_scenes(job: Job, scenes: SceneSet, recipe: Recipe, files: Maps) -> Mapped:
    check_storable(recipe, files)
    members = labelled_members(scenes)
    shared = share_features(job, members, scenes.members, recipe)
    labels = list_labels(job, shared, members, recipe.seed)
    require_classes(labels, scenes.name)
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
    shared = shared.for_classes(job, len(labels[0].labelled.values))
    training, key = train_on_all(job, shared, labels, recipe)
    model = build_model(shared, labels, training, recipe)
    known = {each.member: _known(shared, model, each) for each in labels}
    others = [member for member in scenes.members if member not in known]
    if others or files.save_model:
        model = for_other_scenes(job, shared, model, recipe)
    batch = Batch.of(job, scenes, model, key, recipe.adapt, files)
    batch.run(list(known), known, "Mapping labelled scenes")
    if batch.failed:
        raise DataError(batch.failed[0].error)
    own = [batch.maps[member] for member in known]
    usual = 100 * mean_shares(own).unfamiliar
    if files.save_model:
        model = replace(model, unfamiliar_percent=usual, has_references=scenes.has_references)
        save_model(files.save_model, with_labels_kept(job, shared, model, labels, training))
    batch.run(others, known, "Mapping other scenes")
    found = _with_estimates(gather(batch, known, shared.summary, usual), labels, training, own)
    has_picture = files.report is not None and len(scenes.members) == 1
    return replace(
        found,
        command="classify",
        approximations=[shared.modelled.approximated.summary],
        fitted=fitted_values(training.fitted.predictor),
        _previews=map_previews(job, shared.prepared, labels[0].sources) if has_picture else None,
    )


def _known(shared: SharedFeatures, model: Model, labels: SceneLabels) -> Known:
    if shared.scenes is not None:
        measured = shared.scenes.held.get(labels.member)
        return Known(labels.sources, measured.loaded if measured else None, measured)
    predictor = model.predictor.with_sources(labels.sources)
    applied = Applied(predictor, shared.modelled.reader, {AS_IS: 1.0})
    return Known(labels.sources, shared.prepared.loaded, applied=applied)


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
