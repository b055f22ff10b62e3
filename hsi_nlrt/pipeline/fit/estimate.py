"""A map's accuracy from its own labels, and which of them look wrong."""

from dataclasses import replace

import numpy as np

from ...base.digest import some_of
from ...base.events import warn
from ...core.samples import SampleTable
from ...io.sets.members import SceneSet
from ...learning.training import CrossValidation
from ...learning.validation.doubts import find_doubts
from ...learning.validation.estimate import ClassEstimate, Estimate, estimate_accuracy
from ...learning.validation.folds import Folds
from ...learning.validation.scenes import (
    NewSceneEstimate,
    by_mapped_share,
    estimate_new_scene,
    scene_accuracies,
    too_few_scenes,
)

_LEAST_UNLABELLED = 0.05
# A date is named if the other dates contradict more than this share of its labels.
_CONTRADICTED = 0.05


def estimate_map(
    samples: SampleTable, held_out: CrossValidation, mapped: np.ndarray, unfamiliar: float
) -> tuple[Estimate, list[ClassEstimate]]:
    """`mapped` and `unfamiliar` are as for `estimate_accuracy`, and are of the labelled scenes."""
    # The labels keep their classes, so the figure is for the other pixels, if there are any.
    others = (mapped - np.bincount(samples.classes, samples.weights, len(mapped))).clip(0)
    mapped = others if others.sum() > _LEAST_UNLABELLED * mapped.sum() else mapped
    samples, folds = samples.training, held_out.folds
    fair = (folds.weights > 0) & ~samples.is_suggested[folds.scored]
    estimate, by_class = estimate_accuracy(
        samples,
        replace(folds, scored=folds.scored[fair], weights=folds.weights[fair]),
        held_out.probabilities[fair].argmax(axis=1),
        mapped,
        unfamiliar,
    )
    if suggested := np.count_nonzero(samples.is_suggested):
        hard = (
            f"{suggested} suggested labels were chosen because they are difficult, so they are "
            "not scored"
        )
        how = f"{estimate.how} The {hard}."
        if estimate.oa is None:
            how = (
                f"No accuracy can be estimated: the {hard}, and too few others are left. Draw "
                "random points with the sample command, label them, and run assess."
            )
        estimate = replace(estimate, how=how)
    doubts = find_doubts(samples, folds, held_out.probabilities, held_out.confidence)
    return replace(estimate, doubtful=doubts), by_class


def estimate_other_scenes(
    samples: SampleTable, held_out: CrossValidation | None, mapped: np.ndarray
) -> tuple[NewSceneEstimate, dict[str, float]]:
    """And each held-out member's accuracy, by name. `mapped` is (labelled members, classes)."""
    if held_out is None or held_out.by_scene is None or held_out.in_new_scene is None:
        return too_few_scenes(0), {}
    samples, folds = samples.training, held_out.by_scene
    scored = samples.subset(folds.scored)
    # A place that is labelled on several dates was learnt from the others. There, a label counts
    # as right only if it is also right when the place is held out.
    pairs = np.unique([folds.sites, samples.scenes], axis=1)
    sites, counts = np.unique(pairs[0], return_counts=True)
    is_shared = np.isin(folds.sites[folds.scored], sites[counts > 1]) & (held_out.folds.weights > 0)
    wrong_by_site = held_out.probabilities.argmax(axis=1) != scored.classes
    right = (held_out.in_new_scene == scored.classes) & ~(is_shared & wrong_by_site)
    _warn_of_change(scored, folds, held_out.in_new_scene)
    fair = replace(folds, weights=folds.weights * ~scored.is_suggested)
    # A scene's own figure also counts the classes that no other scene could teach.
    own = held_out.folds.weights * ~scored.is_suggested * (folds.fold[folds.scored] >= 0)
    by_scene = scene_accuracies(right, by_mapped_share(own, scored, mapped), scored.scenes)
    by_name = {list(samples.grids)[index]: 100 * oa for index, oa in by_scene.items()}
    return estimate_new_scene(right, fair, scored, mapped), by_name


def _warn_of_change(scored: SampleTable, folds: Folds, in_new_scene: np.ndarray) -> None:
    """A map keeps its labels, so one that is out of date hides the change there."""
    weights, names = folds.weights * folds.is_repeated, list(scored.grids)
    wrong = scene_accuracies(in_new_scene != scored.classes, weights, scored.scenes)
    worst = sorted((s for s in wrong if wrong[s] > _CONTRADICTED), key=lambda s: -wrong[s])
    if worst:
        dates = some_of([f"{names[scene]} ({100 * wrong[scene]:.0f} %)" for scene in worst])
        warn(
            "Some places are labelled in several scenes, and a model of the other scenes "
            f"contradicts part of those labels in: {dates}. If the ground changed, the maps hide "
            "it. Give each date its own labels, with a `scene` column."
        )


def in_given_scenes(estimate: Estimate, scenes: SceneSet) -> Estimate:
    """With its doubts in the scenes as the user gave them."""
    members, doubts = {member.name: member for member in scenes.members}, []
    for doubt in estimate.doubtful:
        name, row, column = members[doubt.scene or ""].locate(doubt.row, doubt.column)
        doubts.append(replace(doubt, row=row, column=column, scene=name))
    return replace(estimate, doubtful=doubts)
