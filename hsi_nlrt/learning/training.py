"""From samples to a trained classifier, and to what it says of labels that it never saw."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..base.archive import record
from .blend import Opinions, gather_opinions, weigh
from .classifiers.kinds import fit_classifier, is_blend
from .classifiers.samples import Classifier, Samples, logarithm, softmax
from .constants import TUNED
from .reach import NearbyOpinions, gather_nearby, weigh_nearby
from .spatial.smoothing import fit_smoothing
from .trained import Finish, Trained
from .validation.calibration import calibrate
from .weights import fit_and_hold_out


@dataclass(frozen=True, eq=False)
class Lesson:
    """All that training takes. With `smoothing`, neighbours and nearby labels count."""

    samples: Samples
    classifier: Any
    k: int
    shape: tuple[int, int]
    smoothing: bool


@record("checks")
@dataclass(frozen=True, eq=False)
class Checks:
    """The whole model's held-out scores and confidence at the checked labels."""

    scores: np.ndarray
    confidence: np.ndarray


@dataclass(frozen=True, eq=False)
class _Members:
    """Everything that is fitted to the labels, with its held-out opinions; but not yet weighed.

    `classifier` is the members of a blend, or another classifier with its held-out scores.
    """

    classifier: Opinions | tuple[Classifier, np.ndarray]
    nearby: NearbyOpinions | None


def train(lesson: Lesson) -> Trained:
    """With no calibration, so without any fold if the classifier needs none."""
    samples = lesson.samples
    if samples.folds is None:
        return Trained(
            fit_classifier(lesson.classifier, lesson.k, samples), samples.features.shape[1]
        )
    return _weighed(samples, _fit_members(lesson))[0]


def train_and_check(lesson: Lesson) -> tuple[Trained, Checks]:
    samples = lesson.samples
    members, folds = _fit_members(lesson), samples.folds
    assert folds is not None
    trained, far, near = _weighed(samples, members)
    # A label that helped to choose the weights would flatter them, so each fold gets its own.
    for _, scored in folds.rounds():
        others = replace(folds, muted=int(folds.fold[folds.checked[scored][0]]))
        _, far_again, near_again = _weighed(replace(samples, folds=others), members)
        far[scored], near[scored] = far_again[scored], near_again[scored]
    calibration, confidence = calibrate(
        samples, samples.views.get("pixel", (0, trained.width)), far
    )
    home = away = replace(trained.away, calibration=calibration)
    if lesson.smoothing:
        calibration, confidence = calibrate(samples, samples.views["context"], near)
        home = replace(trained.home, calibration=calibration)
    return replace(trained, home=home, away=away), Checks(near, confidence)


def _fit_members(lesson: Lesson) -> _Members:
    samples = lesson.samples
    nearby = gather_nearby(samples, lesson.shape) if lesson.smoothing else None
    if is_blend(lesson.classifier, samples.views):
        return _Members(gather_opinions(samples, with_neighbours=lesson.smoothing), nearby)
    checked = fit_and_hold_out(
        samples,
        partial(fit_classifier, lesson.classifier, lesson.k),
        lambda fitted, features, _: fitted.scores(features),
        [samples.class_count],
    )
    return _Members(checked, nearby)


def _weighed(samples: Samples, members: _Members) -> tuple[Trained, np.ndarray, np.ndarray]:
    """Also the held-out scores at the labels, as on another scene and as on their own."""
    width, absent = samples.features.shape[1], samples.absent.astype(np.float32)
    classifier: Classifier
    if isinstance(members.classifier, Opinions):
        patchiness = members.classifier.patchiness(TUNED)
        classifier, base = weigh(samples, members.classifier, TUNED)
        far = softmax(base + absent)
    else:
        classifier, far = members.classifier
        base, patchiness = logarithm(far), 1.0
    if members.nearby is None:
        return Trained(classifier, width), far[:, 0].copy(), far[:, 0].copy()
    nearby, logits = weigh_nearby(samples, members.nearby, base, patchiness, TUNED)
    at_home, near = fit_smoothing(samples, softmax(logits + absent), patchiness, TUNED)
    elsewhere, far = fit_smoothing(samples, far, patchiness, TUNED)
    home, away = Finish(nearby, at_home), Finish(None, elsewhere)
    return Trained(classifier, width, absent=absent, home=home, away=away), far, near
