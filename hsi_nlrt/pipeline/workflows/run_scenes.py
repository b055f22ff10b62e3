"""`run` and `compare` on a set: train on some scenes, and test on all the labels of the others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import settings
from ...base.errors import DataError
from ...base.events import note, silenced, track, warn
from ...base.images import thinned_plane
from ...io.sets.members import Member, SceneSet
from ...io.sets.tiles import separate_tiles
from ...learning.classifiers.kinds import row_names
from ...learning.labelled import check_classes, find_labels
from ...learning.pooled import Pooled, on_common_classes
from ...learning.validation.metrics import SURVEY_GROUPS, confusion_matrix
from ...learning.validation.scenes import deal_scenes
from ...learning.validation.splits import Size, quota
from ..findings import Accuracy, Evaluation, Previews
from ..options import Maps, Recipe
from ..recipe import settings_of
from ..runtime.job import Job
from ..stages.batch import Batch
from ..stages.contrasts import paired_differences
from ..stages.model import build_model, for_other_scenes
from ..stages.previews import TESTED, false_colour, label_picture
from ..stages.scale import prepare
from ..stages.scene_labels import labelled_members, list_labels
from ..stages.score import accuracy_row
from ..stages.shared_features import SharedFeatures, share_features
from ..stages.split import label_classes
from ..stages.train import train_on_all
from .run import named_recipes

_CONTROLS = {"raw": "knn", "logistic": "logistic"}


@dataclass(frozen=True, eq=False)
class _Split:
    """`train` indexes the pooled labels, and `held` the labelled scenes."""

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
    listed = {m: find_labels(replace(m.outline, labels=m.labels())) for m in members if m.labels}
    members = [member for member, labels in listed.items() if labels]
    if len(members) < 2:
        raise DataError(
            f"`split='scenes'` needs labels in two or more scenes, and {len(members)} has any."
        )
    pooled = Pooled.of(on_common_classes([labels for labels in listed.values() if labels]))
    check_classes(pooled.labelled.values, scenes.name)
    splits = _make_splits(pooled, recipe)
    recipe = replace(recipe, trials=len(splits[0]), neighbors=recipe.neighbors[:1])
    recipes = named_recipes(recipe, methods)
    plain = replace(recipe, method="none", features="spectra", scaling="range", components=None)
    for name, classifier in _CONTROLS.items():
        recipes[name] = replace(plain, classifier=classifier, smoothing=False, adapt="none")
    rows, features, maps = [], {}, {}
    for name, each in track(recipes.items(), "Methods", len(recipes)):
        for size, by_trial in zip(each.sizes, splits, strict=True):
            row, features[name], maps[name] = _score(
                job, members, pooled, by_trial, each, name, size
            )
            rows.append(row)
    own = [name for name in recipes if name not in _CONTROLS]
    return Evaluation(
        "run" if methods is None else "compare",
        features[own[0]].summary.of_set(len(members)),
        settings_of(recipe),
        label_classes(members[0].outline, pooled.labelled),
        [replace(features[name].modelled.approximated.summary, method=name) for name in own],
        rows,
        paired_differences(rows),
        None,
        _previews(job, members, pooled, splits[-1][0].held[0], recipe, {n: maps[n] for n in own}),
    )


def _make_splits(pooled: Pooled, recipe: Recipe) -> list[list[_Split]]:
    """By size, then trial. Each trial holds out one fold, and then the scenes are dealt anew."""
    labelled, scenes = pooled.labelled, pooled.scenes
    folds, trials = min(len(pooled.tops), settings.FOLDS), recipe.trials
    if recipe.samples == "all" and folds == len(pooled.tops):  # another deal would be the same
        trials = min(trials, folds)
    splits: list[list[_Split]] = [[] for _ in recipe.sizes]
    unscored = np.zeros(len(labelled.values), bool)
    for trial in range(trials):
        is_held = (
            deal_scenes(scenes, labelled.classes, [recipe.seed, trial // folds]) == trial % folds
        )
        order = np.random.default_rng([recipe.seed, trial]).permutation(
            np.flatnonzero(~is_held[scenes])
        )
        counts, tested = labelled.counts(order), labelled.counts(is_held[scenes]) > 0
        unscored |= tested & (counts == 0)
        if np.count_nonzero(counts) < 2 or not counts[tested].any():
            continue
        for by_trial, size in zip(splits, recipe.sizes, strict=True):
            drawn = [
                order[labelled.classes[order] == c][:n] for c, n in enumerate(quota(size, counts))
            ]
            by_trial.append(
                _Split(np.sort(np.concatenate(drawn)), np.flatnonzero(is_held).tolist())
            )
    if not splits[0]:
        raise DataError("No scene can be held out: label each class in two or more scenes.")
    if unscored.any():
        warn(
            "These classes are not scored where no other scene has them: "
            f"{labelled.listed(unscored)}."
        )
    note(
        f"Each of {len(splits[0])} trials holds out 1 in {folds} of the "
        f"{len(pooled.tops)} labelled scenes."
    )
    return splits


def _score(
    job: Job,
    members: list[Member],
    pooled: Pooled,
    splits: list[_Split],
    recipe: Recipe,
    method: str,
    size: Size,
) -> tuple[Accuracy, SharedFeatures, np.ndarray]:
    """Also gives the first trial's features, and a thinned map of its first held-out scene."""
    every, count = pooled.labelled, len(pooled.labelled.values)
    confusions = np.zeros((len(splits), count, count), np.int64)
    by_group = np.zeros((count, SURVEY_GROUPS, count), np.int64)
    for trial, split in track(list(enumerate(splits))[::-1], "Trials", len(splits)):
        shared, batch = _train_and_map(job, members, pooled, split, recipe)
        taught = np.searchsorted(every.values, batch.mapper.model.values)
        for index in split.held[::-1]:
            planes, span = batch.maps[members[index]].planes, pooled.span(index)
            assert planes is not None
            at = every.positions(span) - [pooled.tops[index], 0]
            found, truth = np.asarray(planes.classes)[tuple(at.T)].astype(int), every.classes[span]
            scored = (found > 0) & np.isin(truth, taught)
            counted = confusion_matrix(truth[scored], taught[found[scored] - 1], count)
            confusions[trial] += counted
            by_group[:, index % SURVEY_GROUPS] += counted
    assert planes is not None
    picture = np.r_[0, taught + 1].astype(np.uint8)[thinned_plane(planes.classes)]
    (classifier,), trained = (
        row_names(recipe.classifier, recipe.neighbors),
        [len(s.train) for s in splits],
    )
    row = accuracy_row(
        method, classifier, recipe.split, size, trained, every.values, confusions, by_group
    )
    return row, shared, picture


def _train_and_map(
    job: Job, members: list[Member], pooled: Pooled, split: _Split, recipe: Recipe
) -> tuple[SharedFeatures, Batch]:
    """As `classify` would, given the training labels alone."""
    every, training, of_labels = pooled.labelled, [], pooled.scenes[split.train]
    for index in np.unique(of_labels).tolist():
        own, plane = (
            split.train[of_labels == index],
            np.zeros(members[index].grid.shape, "i4"),
        )
        plane[tuple((every.positions(own) - [pooled.tops[index], 0]).T)] = every.values[
            every.classes[own]
        ]
        training.append(members[index].with_labels(plane))
    held = [members[index] for index in split.held]
    grids = {part.name: member.grid for member in held for part in member.parts}
    scenes = SceneSet([*training, *held], grids, ())
    shared = share_features(job, training, scenes.members, recipe)
    with silenced(progress=True):
        labels = list_labels(job, shared, training, recipe.seed)
        check_classes(labels[0].labelled.values if labels else np.empty(0), "a split")
        found, key = train_on_all(job, shared.for_classes(job, len(every.values)), labels, recipe)
        model = for_other_scenes(job, shared, build_model(shared, labels, found, recipe), recipe)
        batch = replace(Batch.of(job, scenes, model, key, recipe.adapt, Maps()), keeps_planes=True)
        batch.run(held, {}, "Mapping held-out scenes")
    if batch.failed:
        raise DataError(batch.failed[0].error)
    return shared, batch


def _previews(
    job: Job,
    members: list[Member],
    pooled: Pooled,
    index: int,
    recipe: Recipe,
    maps: dict[str, np.ndarray],
) -> Previews:
    member, span = members[index], pooled.span(index)
    with silenced(progress=True):
        picture, bands = false_colour(
            job, prepare(job, member.open(), replace(recipe, drop_bands="auto"))
        )
    at, classes = (
        pooled.labelled.positions(span) - [pooled.tops[index], 0],
        pooled.labelled.classes[span],
    )
    truth = label_picture(member.outline.cube.shape, at, classes + 1)
    return Previews(picture, f"{bands}, of {member.name}", truth, TESTED * (truth > 0), maps, {})
