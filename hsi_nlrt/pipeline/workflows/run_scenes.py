"""`run` and `compare` on a set: train on some scenes, and test on all the labels of the others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import settings
from ...base.arrays.images import thinned_plane
from ...base.errors import DataError
from ...base.events import note, silenced, track, warn
from ...core.samples import SampleTable
from ...io.sets.members import Member, SceneSet
from ...io.sets.tiles import separate_tiles
from ...learning.classifiers.kinds import row_names
from ...learning.validation.metrics import SURVEY_GROUPS, confusion_matrix
from ...learning.validation.scenes import deal_scenes
from ...learning.validation.splits import Size, quota
from ..evaluate.contrasts import paired_differences
from ..evaluate.previews import TESTED, false_colour, label_picture
from ..evaluate.score import accuracy_row
from ..evaluate.split import label_classes
from ..findings import Accuracy, Evaluation, Previews
from ..fit.model import fit_model
from ..options import Maps, Recipe
from ..prepare.scene_set import PreparedSet, prepare_set
from ..prepare.source import prepare_scene
from ..recipe import settings_of
from ..runtime.job import Job
from ..sample.labels import label_table, labelled_members, sample_labels
from .run import named_recipes
from .set_maps import SetMaps

_CONTROLS = {"raw": "knn", "logistic": "logistic"}


@dataclass(frozen=True, eq=False)
class _Split:
    """`train` indexes the samples, and `held` the labelled scenes."""

    train: np.ndarray
    held: list[int]


def evaluate_scenes(
    job: Job, scenes: SceneSet, recipe: Recipe, methods: Sequence[Any] | None
) -> Evaluation:
    members = labelled_members(scenes)
    for failure in scenes.failed:
        warn(f"{failure.scene} is left out. {failure.error}")
    if len(members) == 1 and len(members[0].parts) > 1:
        members = separate_tiles(members[0])
        warn(
            "All the labels are in adjacent tiles, so whole tiles are held out. Those have the "
            "same illumination and similar ground. A scene from another day or place may score "
            "lower."
        )
    listed = {member: label_table(member, scenes.target) for member in members}
    members = [member for member, labels in listed.items() if labels]
    if len(members) < 2:
        raise DataError(
            f"`split='scenes'` needs labels in two or more scenes, and {len(members)} has any."
        )
    samples = SampleTable.joined([labels for labels in listed.values() if labels])
    samples.target.check(scenes.name)
    splits = _make_splits(samples, recipe)
    recipe = replace(recipe, trials=len(splits[0]), neighbors=recipe.neighbors[:1])
    recipes = named_recipes(recipe, methods)
    plain = replace(recipe, method="none", features="spectra", scaling="range", components=None)
    for name, classifier in _CONTROLS.items():
        recipes[name] = replace(plain, classifier=classifier, smoothing=False, adapt="none")
    rows, features, maps = [], {}, {}
    for name, each in track(recipes.items(), "Methods", len(recipes)):
        for size, by_trial in zip(each.sizes, splits, strict=True):
            row, features[name], maps[name] = _score(
                job, members, samples, by_trial, each, name, size
            )
            rows.append(row)
    own = [name for name in recipes if name not in _CONTROLS]
    return Evaluation(
        "run" if methods is None else "compare",
        features[own[0]].summary.of_set(len(members)),
        settings_of(recipe),
        label_classes(samples),
        [replace(features[name].fit, method=name) for name in own],
        rows,
        paired_differences(rows),
        None,
        _previews(job, members[splits[-1][0].held[0]], samples, recipe, {n: maps[n] for n in own}),
    )


def _make_splits(samples: SampleTable, recipe: Recipe) -> list[list[_Split]]:
    """By size, then trial. Each trial holds out one fold, and then the scenes are dealt anew."""
    scenes = samples.scenes
    folds, trials = min(len(samples.grids), settings.FOLDS), recipe.trials
    if recipe.samples == "all" and folds == len(samples.grids):  # another deal would be the same
        trials = min(trials, folds)
    splits: list[list[_Split]] = [[] for _ in recipe.sizes]
    unscored = np.zeros(samples.class_count, bool)
    for trial in range(trials):
        is_held = (
            deal_scenes(scenes, samples.classes, [recipe.seed, trial // folds]) == trial % folds
        )
        order = np.random.default_rng([recipe.seed, trial]).permutation(
            np.flatnonzero(~is_held[scenes])
        )
        counts, tested = samples.counts(order), samples.counts(is_held[scenes]) > 0
        unscored |= tested & (counts == 0)
        if np.count_nonzero(counts) < 2 or not counts[tested].any():
            continue
        for by_trial, size in zip(splits, recipe.sizes, strict=True):
            drawn = [
                order[samples.classes[order] == c][:n] for c, n in enumerate(quota(size, counts))
            ]
            by_trial.append(
                _Split(np.sort(np.concatenate(drawn)), np.flatnonzero(is_held).tolist())
            )
    if not splits[0]:
        raise DataError("No scene can be held out: label each class in two or more scenes.")
    if unscored.any():
        warn(
            "These classes are not scored where no other scene has them: "
            f"{samples.target.listed(unscored)}."
        )
    note(
        f"Each of {len(splits[0])} trials holds out 1 in {folds} of the "
        f"{len(samples.grids)} labelled scenes."
    )
    return splits


def _score(
    job: Job,
    members: list[Member],
    samples: SampleTable,
    splits: list[_Split],
    recipe: Recipe,
    method: str,
    size: Size,
) -> tuple[Accuracy, PreparedSet, np.ndarray]:
    """Also gives the first trial's features, and a thinned map of its first held-out scene."""
    target, count = samples.target, samples.class_count
    confusions = np.zeros((len(splits), count, count), np.int64)
    by_group = np.zeros((count, SURVEY_GROUPS, count), np.int64)
    for trial, split in track(list(enumerate(splits))[::-1], "Trials", len(splits)):
        prepared, maps = _train_and_map(job, members, samples, split, recipe)
        taught = target.indices(maps.mapper.target.values)
        for index in split.held[::-1]:
            plane, own = maps.planes(members[index]).classes, samples.of_scene(members[index].name)
            found = np.asarray(plane).flat[own.pixels].astype(int)
            scored = (found > 0) & np.isin(own.classes, taught)
            counted = confusion_matrix(own.classes[scored], taught[found[scored] - 1], count)
            confusions[trial] += counted
            by_group[:, index % SURVEY_GROUPS] += counted
    picture = np.r_[0, taught + 1].astype(np.uint8)[thinned_plane(plane)]
    (classifier,) = row_names(recipe.classifier, recipe.neighbors)
    trained = [len(split.train) for split in splits]
    row = accuracy_row(
        method, classifier, recipe.split, size, trained, target.values, confusions, by_group
    )
    return row, prepared, picture


def _train_and_map(
    job: Job, members: list[Member], samples: SampleTable, split: _Split, recipe: Recipe
) -> tuple[PreparedSet, SetMaps]:
    """As `classify` would, given the training labels alone."""
    chosen, training = samples.subset(split.train), []
    for member in (members[index] for index in np.unique(chosen.scenes)):
        own, plane = chosen.of_scene(member.name), np.zeros(member.grid.shape, "i4")
        plane.flat[own.pixels] = own.target.values[own.classes]
        training.append(member.with_labels(plane))
    held = [replace(members[index], labels=None) for index in split.held]
    grids = {part.name: member.grid for member in held for part in member.parts}
    scenes = SceneSet([*training, *held], grids, (), target=samples.target)
    prepared = prepare_set(job, scenes, recipe)
    with silenced(progress=True):
        table = sample_labels(prepared, scenes)
        table.target.check("a split")
        model, _, key = fit_model(job, prepared, table)
        maps = replace(SetMaps.of(job, scenes, model, key, recipe.adapt, Maps()), keeps_planes=True)
        maps.make([members[index] for index in split.held], "Mapping held-out scenes")
    if maps.failed:
        raise DataError(maps.failed[0].error)
    return prepared, maps


def _previews(
    job: Job, member: Member, samples: SampleTable, recipe: Recipe, maps: dict[str, np.ndarray]
) -> Previews:
    with silenced(progress=True):
        prepared = prepare_scene(job, member.open(), replace(recipe, drop_bands="auto"))
        picture, bands = false_colour(job, prepared)
    own = samples.of_scene(member.name)
    truth = label_picture(member.grid.shape, own.positions(), own.classes + 1)
    return Previews(picture, f"{bands}, of {member.name}", truth, TESTED * (truth > 0), maps, {})
