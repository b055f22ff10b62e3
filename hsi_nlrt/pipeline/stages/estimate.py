"""The estimate stage: a map's accuracy from its own labels, and which of them look wrong."""

from dataclasses import replace

import numpy as np

from ...learning.predictor import Shares
from ...learning.validation.doubts import find_doubts
from ...learning.validation.estimate import ClassEstimate, Estimate, estimate_accuracy
from ...scene import Scene
from .train import Training


def estimate_map(
    scene: Scene, training: Training, mapped: np.ndarray, of_map: Shares
) -> tuple[Estimate, list[ClassEstimate]]:
    """`mapped` and `of_map` are as for `estimate_accuracy`."""
    labelled, folds, held_out = training.labelled, training.folds, training.out_of_fold
    fair = (folds.weights > 0) & ~np.isin(labelled.pixels[folds.scored], scene._suggested)
    estimate, by_class = estimate_accuracy(
        labelled,
        replace(folds, scored=folds.scored[fair], weights=folds.weights[fair]),
        held_out.probabilities[fair].argmax(axis=1),
        mapped,
        of_map,
    )
    if suggested := np.count_nonzero(np.isin(labelled.pixels, scene._suggested)):
        hard = f"{suggested} suggested labels were picked for being hard, so they are not scored"
        how = f"{estimate.how} The {hard}."
        if estimate.oa is None:
            how = (
                f"No accuracy can be estimated: the {hard}, and too few others are left. Draw "
                "random points with the sample command, label them, and run assess."
            )
        estimate = replace(estimate, how=how)
    doubts = find_doubts(
        labelled, folds, held_out.probabilities, held_out.confidence, scene.transform
    )
    return replace(estimate, doubtful=doubts), by_class
