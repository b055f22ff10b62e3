"""`classify`: one model from all the labels, and its map of every scene."""

from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ...base.errors import DataError, OptionError
from ...base.events import warn
from ...core.samples import SampleTable
from ...io.sets.members import SceneSet
from ...learning.models.files import save_model
from ...learning.spatial.prior import Sources
from ...learning.training import CrossValidation
from ...learning.validation.estimate import Estimate
from ...learning.validation.scenes import NewSceneEstimate, too_few_scenes
from ..evaluate.class_spectra import compare_spectra
from ..evaluate.previews import map_previews
from ..findings import Mapped
from ..fit.estimate import estimate_map, estimate_other_scenes, in_given_scenes
from ..fit.model import fit_model, fitted_values, with_labels_kept
from ..options import Maps, Recipe
from ..postprocess.class_map import unfamiliar_share
from ..postprocess.scene_rows import announce_weak_model
from ..prepare.libraries import library_names
from ..prepare.scene_set import PreparedSet, prepare_set, source_members
from ..runtime.job import Job
from ..sample.labels import labelled_members, sample_labels
from ..write.map_files import write_tables
from .gather import gather
from .set_maps import SetMaps

_MOSTLY = 0.5


def classify_scenes(job: Job, scenes: SceneSet, recipe: Recipe, files: Maps) -> Mapped:
    """The labelled scenes go first, so that the model is saved before a long batch starts."""
    check_storable(recipe, files)
    prepared = prepare_set(
        job, scenes, recipe, None if scenes.libraries else labelled_members(scenes)
    )
    samples = sample_labels(prepared, scenes)
    samples.target.check(library_names(scenes) or scenes.name)
    model, held_out, key = fit_model(job, prepared, samples)
    maps = SetMaps.of(job, scenes, model, key, prepared.recipe.adapt, files)
    maps.labels = {name: Sources.of(samples.of_scene(name)) for name in samples.grids}
    maps.prepared = prepared.sources.held
    labelled = [member for member in scenes.members if member.name in samples.grids]
    maps.make(labelled, "Mapping labelled scenes")
    if maps.failed:
        raise DataError(maps.failed[0].error)
    figures = [maps.maps[member].figures for member in labelled]
    unfamiliar = unfamiliar_share(figures) if figures else 0.0
    usual = 100 * unfamiliar
    counts = np.array([each.counts for each in figures])
    of_others, by_member = estimate_other_scenes(samples, held_out, counts)
    model = replace(model, unfamiliar_percent=usual, new_scene_aa=of_others.aa)
    if files.save_model:
        model = replace(model, has_references=scenes.has_references)
        save_model(files.save_model, with_labels_kept(job, prepared, model, samples))
    maps.make([each for each in scenes.members if each not in maps.maps], "Mapping other scenes")
    found = replace(
        gather(maps, prepared.summary, usual), command="classify", approximations=[prepared.fit]
    )
    if held_out is None:
        found = _without_estimates(found)
    else:
        found = _with_estimate(found, scenes, samples, held_out, counts, unfamiliar, files)
        found = _with_held_out_scenes(found, scenes, of_others, by_member)
        announce_weak_model(model.new_scene_aa)
        found = replace(found, fitted=fitted_values(model.predictor))
    write_tables(files, found)
    return found if files.report is None else _with_previews(found, prepared, maps)


def check_storable(recipe: Recipe, files: Maps) -> None:
    stages = (recipe.method, recipe.features, recipe.classifier)
    if files.save_model and not all(isinstance(stage, str) for stage in stages):
        raise OptionError(
            "A model with a function or estimator of your own cannot be saved: opening it would "
            "have to run code. Use built-in stages, or leave out `save_model`."
        )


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


def _with_estimate(
    found: Mapped,
    scenes: SceneSet,
    samples: SampleTable,
    held_out: CrossValidation,
    counts: np.ndarray,
    unfamiliar: float,
    files: Maps,
) -> Mapped:
    """`counts` are (labelled members, classes)."""
    estimate, by_class = estimate_map(samples, held_out, counts.sum(axis=0), unfamiliar)
    if estimate.oa is not None and unfamiliar > _MOSTLY:
        warn(
            f"{100 * unfamiliar:.0f} % of the map is unlike every label, and the estimated "
            "accuracy does not hold there. Label that ground too, even if it is only background."
        )
    if estimate.oa is None:
        warn(estimate.how)
    elif files.objects is not None:
        how = f"{estimate.how} The figure is for the map before each object got one class."
        estimate = replace(estimate, how=how)
    estimate = in_given_scenes(estimate, scenes)
    if len(found.scenes) == 1:
        estimate = replace(estimate, doubtful=[replace(e, scene=None) for e in estimate.doubtful])
    results = [replace(row, estimate=each) for row, each in zip_longest(found.results, by_class)]
    return replace(found, results=results, estimate=estimate)


def _with_held_out_scenes(
    found: Mapped, scenes: SceneSet, of_others: NewSceneEstimate, by_member: dict[str, float]
) -> Mapped:
    held = (member for member in scenes.members if member.name in by_member)
    by_scene = {part.name: by_member[member.name] for member in held for part in member.parts}
    rows = [
        replace(row, held_out_oa=by_scene.get(row.scene)) if row.labelled else row
        for row in found.scenes
    ]
    return replace(found, scenes=rows, new_scene_estimate=of_others)


def _with_previews(found: Mapped, prepared: PreparedSet, maps: SetMaps) -> Mapped:
    job, members = maps.job, maps.scenes.members
    if len(members) == 1:
        scene, labels = prepared.scene(job, members[0]), maps.labels.get(members[0].name)
        found = replace(found, _previews=map_previews(job, scene, labels))
    if prepared.library is not None:
        mapped = [each for each in source_members(maps.scenes) if each in maps.maps]
        classes = {member.name: maps.planes(member).classes for member in mapped}
        found = replace(found, _spectra=compare_spectra(job, prepared, maps.mapper.target, classes))
    return found
