"""The estimate of accuracy, as the page shows it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...base.arrays.windows import Window
from ...base.digest import some_of
from ...learning.validation.doubts import Doubt
from ...learning.validation.estimate import Estimate
from ...pipeline.fit.estimate import estimate_map, in_given_scenes
from ...pipeline.postprocess.classes import ClassChoice, class_images
from ...pipeline.predict.windows import predict_window
from .trained import MemberModel, Training

# With fewer sites to a class, a held-out site leaves its class too little to learn from. The figure
# then says more about the number of labels than about the map, and is often 0.
_LEAST_SITES = 3

START = "Label two or more classes, each in three or more separate places."
_OF_LIBRARY = (
    "A spectral library cannot tell how right the map is. Label each class on the scene, in three "
    "or more separate places."
)


@dataclass(frozen=True, eq=False)
class Accuracy:
    """With too few labels there is no `estimate`, and `lacking` says what to add."""

    estimate: Estimate | None = None
    lacking: str = START
    doubts: list[dict[str, Any]] = field(default_factory=list)


def mapped_pixels(model: MemberModel, window: Window) -> np.ndarray:
    """A member's pixels in each class, and then its unfamiliar ones, as judged by a window."""
    region, features = model.viewport.around(window)
    choice = ClassChoice(model.predictor, confident=False)
    image, flagged = predict_window(choice, features, features.inner(region))
    counts = np.bincount(class_images(image)[0].ravel(), minlength=len(model.names) + 1)[1:]
    found = np.r_[counts, flagged]
    return found * (model.viewport.scene.valid.count() / max(1, counts.sum()))


def judge(trained: Training, mapped: np.ndarray) -> Accuracy:
    """`mapped` is the sum of `mapped_pixels` over the labelled members."""
    if trained.held_out is None:
        return Accuracy(lacking=_OF_LIBRARY)
    counts, flagged = np.split(mapped, [len(trained.names)])
    if not counts.any():
        return Accuracy()
    unfamiliar = float(flagged[0] / counts.sum())
    estimate, by_class = estimate_map(trained.samples, trained.held_out, counts, unfamiliar)
    sites = {name: each.sites for name, each in zip(trained.names, by_class, strict=True)}
    enough = sum(count >= _LEAST_SITES for count in sites.values())
    if estimate.oa is not None and enough >= max(2, len(sites) / 2):
        indices = {name: index for index, name in trained.labelled.items()}
        doubts = [_on_page(each, indices[each.scene or ""]) for each in estimate.doubtful]
        return Accuracy(in_given_scenes(estimate, trained.labels.scenes), "", doubts)
    few = [f"{name} ({count})" for name, count in sites.items() if count < _LEAST_SITES]
    if not few:
        return Accuracy(lacking=estimate.how)
    return Accuracy(
        lacking=f"Each class needs three separate places. These have fewer: {some_of(few)}."
    )


def _on_page(doubt: Doubt, member: int) -> dict[str, Any]:
    place = {"scene": member, "row": doubt.row, "column": doubt.column}
    return {"name": doubt.name, "predicted": doubt.predicted_name, **place}
