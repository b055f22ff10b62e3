"""The estimate of accuracy, as the page shows it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base.digest import some_of
from ..base.windows import Window
from ..io.sets.members import Member
from ..learning.predictor import Shares
from ..learning.validation.doubts import Doubt
from ..learning.validation.estimate import Estimate
from ..pipeline.stages.estimate import estimate_map
from ..pipeline.stages.map import map_features
from .member_features import inner
from .trained import MemberModel, Trained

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
    """A member's pixels in each class, and then in each of `Shares`, as judged by a window."""
    region, features = model.features.around(window)
    classes, _, flagged = map_features(
        features, model.predictor, inner(region, features), confident=False
    )
    counts = np.bincount(classes.ravel(), minlength=len(model.names) + 1)[1:]
    return np.r_[counts, flagged] * (model.features.valid.count() / max(1, counts.sum()))


def judge(trained: Trained, mapped: np.ndarray) -> Accuracy:
    """`mapped` is the sum of `mapped_pixels` over the labelled members."""
    if trained.training is None:
        return Accuracy(lacking=_OF_LIBRARY)
    counts, flagged = np.split(mapped, [len(trained.model.values)])
    if not counts.any():
        return Accuracy()
    shares = Shares(*(flagged / counts.sum()).tolist())
    estimate, by_class = estimate_map(list(trained.own.values()), trained.training, counts, shares)
    names = [trained.labels.names[value] for value in trained.model.values.tolist()]
    sites = {name: each.sites for name, each in zip(names, by_class, strict=True)}
    enough = sum(count >= _LEAST_SITES for count in sites.values())
    if estimate.oa is not None and enough >= max(2, len(sites) / 2):
        members = trained.labels.scenes.members
        return Accuracy(estimate, "", [_in_member(each, members) for each in estimate.doubtful])
    few = [f"{name} ({count})" for name, count in sites.items() if count < _LEAST_SITES]
    if not few:
        return Accuracy(lacking=estimate.how)
    return Accuracy(
        lacking=f"Each class needs three separate places. These have fewer: {some_of(few)}."
    )


def _in_member(doubt: Doubt, members: list[Member]) -> dict[str, Any]:
    """A doubt lies in a scene as the user gave it, and the page shows members."""
    for index, member in enumerate(members):
        for part in (part for part in member.parts if part.name == doubt.scene):
            (rows, columns), (down, across) = part.window, part.place
            if rows.start <= doubt.row < rows.stop and columns.start <= doubt.column < columns.stop:
                return {
                    "name": doubt.name,
                    "predicted": doubt.predicted_name,
                    "scene": index,
                    "row": doubt.row - rows.start + down.start,
                    "column": doubt.column - columns.start + across.start,
                }
    raise IndexError(f"{doubt} lies in no member")
