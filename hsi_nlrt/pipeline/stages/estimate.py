"""The estimate stage: a map's accuracy from its own labels, and which of them look wrong."""

from dataclasses import replace

import numpy as np

from ...learning.validation.doubts import find_doubts
from ...learning.validation.estimate import ClassEstimate, Estimate, estimate_accuracy
from ...scene import Scene
from .train import Training


def estimate_map(
    scene: Scene, training: Training, mapped: np.ndarray, untested: float
) -> tuple[Estimate, list[ClassEstimate]]:
    """`mapped` and `untested` are as for `estimate_accuracy`."""
    labelled, folds, checks = training.labelled, training.folds, training.checks
    chosen = np.isin(labelled.pixels[folds.checked], scene._suggested)
    fair, predicted = replace(folds, checked=folds.checked[~chosen]), checks.scores.argmax(axis=1)
    estimate, by_class = estimate_accuracy(labelled, fair, predicted[~chosen], mapped, untested)
    if suggested := np.count_nonzero(np.isin(labelled.pixels, scene._suggested)):
        hard = f"{suggested} suggested labels were picked for being hard, so they are not scored"
        how = f"{estimate.how} The {hard}."
        if estimate.oa is None:
            how = (
                f"No accuracy can be estimated: the {hard}, and too few others are left. Draw "
                "random points with the sample command, label them, and run assess."
            )
        estimate = replace(estimate, how=how)
    doubts = find_doubts(labelled, folds, checks, scene.transform)
    return replace(estimate, doubtful=doubts), by_class
