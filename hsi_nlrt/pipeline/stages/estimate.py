"""The estimate stage: a map's accuracy from its own labels, and which of them look wrong."""

from dataclasses import replace

import numpy as np

from ...learning.predictor import Shares
from ...learning.validation.doubts import Doubt, find_doubts
from ...learning.validation.estimate import ClassEstimate, Estimate, estimate_accuracy
from ...learning.validation.scenes import NewSceneEstimate, estimate_new_scene, too_few_scenes
from .scene_labels import SceneLabels
from .train import Training


def estimate_map(
    labels: list[SceneLabels], training: Training, mapped: np.ndarray, of_map: Shares
) -> tuple[Estimate, list[ClassEstimate]]:
    """`mapped` and `of_map` are as for `estimate_accuracy`, and are of the labelled scenes."""
    labelled, folds = training.pooled.labelled, training.by_site
    held_out, is_suggested = training.fitted.out_of_fold, _is_suggested(labels)
    fair = (folds.weights > 0) & ~is_suggested[folds.scored]
    estimate, by_class = estimate_accuracy(
        labelled,
        replace(folds, scored=folds.scored[fair], weights=folds.weights[fair]),
        held_out.probabilities[fair].argmax(axis=1),
        mapped,
        of_map,
    )
    if suggested := np.count_nonzero(is_suggested):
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
    doubts = find_doubts(labelled, folds, held_out.probabilities, held_out.confidence)
    return replace(estimate, doubtful=[_located(d, labels, training) for d in doubts]), by_class


def estimate_other_scenes(
    labels: list[SceneLabels], training: Training, mapped: np.ndarray
) -> tuple[NewSceneEstimate, dict[int, float]]:
    """And each held-out scene's accuracy, by its index. `mapped` is (labelled scenes, classes)."""
    fitted, folds, pooled = training.fitted, training.by_scene, training.pooled
    if folds is None or fitted.by_scene is None:
        return too_few_scenes(0), {}
    truth, scenes = pooled.labelled.classes[folds.scored], pooled.scenes[folds.scored]
    # A place that is labelled on several dates was learnt from the others. There, a label counts
    # as right only if it is also right when the place is held out.
    sites, counts = np.unique(
        np.unique([folds.sites, pooled.scenes], axis=1)[0], return_counts=True
    )
    is_shared = np.isin(folds.sites[folds.scored], sites[counts > 1])
    is_shared &= training.by_site.weights > 0
    wrong_by_site = fitted.out_of_fold.probabilities.argmax(axis=1) != truth
    right = (fitted.by_scene == truth) & ~(is_shared & wrong_by_site)
    fair = replace(folds, weights=folds.weights * ~_is_suggested(labels)[folds.scored])
    return estimate_new_scene(right, fair, scenes, truth, mapped)


def without_scene_names(estimate: Estimate) -> Estimate:
    """For a set of one."""
    return replace(estimate, doubtful=[replace(doubt, scene=None) for doubt in estimate.doubtful])


def _is_suggested(labels: list[SceneLabels]) -> np.ndarray:
    return np.concatenate([np.isin(e.labelled.pixels, e.member.outline._suggested) for e in labels])


def _located(doubt: Doubt, labels: list[SceneLabels], training: Training) -> Doubt:
    """From a row among the pooled labels to one in the user's own scene."""
    index = int(training.pooled.scene_of(np.array(doubt.row)))
    member, row = labels[index].member, doubt.row - int(training.pooled.tops[index])
    grid = member.grid
    x, y = grid.to_map(row + 0.5, doubt.column + 0.5) if grid.transform else (None, None)
    scene, row, column = member.locate(row, doubt.column)
    return replace(doubt, row=row, column=column, x=x, y=y, scene=scene)
