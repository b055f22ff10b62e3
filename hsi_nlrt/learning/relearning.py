"""A quick update of a trained classifier for other labels, with no cross-validation."""

from dataclasses import replace

import numpy as np

from .blend import Blend, fit_members
from .classifiers.kinds import fit_classifier
from .classifiers.samples import Classifier
from .nearby import Members
from .trained import Finish, Trained
from .training import Lesson
from .validation.calibration import Prototypes


def relearned(old: Trained, lesson: Lesson, were: list[int | None]) -> Trained:
    """Every member is fitted anew, and keeps its weight. `were` are the classes' old indices."""
    samples = lesson.samples
    absent = samples.absent.astype(np.float32)
    classifier: Classifier
    if isinstance(old.classifier, Blend):
        members = fit_members(samples, with_neighbours=lesson.smoothing)
        classifier = Blend(members, old.classifier.weights, absent)
    else:
        classifier = fit_classifier(lesson.classifier, lesson.k, samples)

    def updated(finish: Finish) -> Finish:
        nearby, calibration = finish.nearby, finish.calibration
        if nearby is not None:
            reach = [np.median(nearby.reach) if at is None else nearby.reach[at] for at in were]
            nearby = replace(
                nearby,
                positions=samples.positions,
                classes=samples.classes,
                reach=np.array(reach),
                members=Members.fit(samples, nearby.members.pixel_size),
            )
        if calibration is not None:
            prototypes = Prototypes.of(samples, calibration.prototypes.columns)
            calibration = replace(calibration, prototypes=prototypes)
        return Finish(nearby, finish.smoothing, calibration)

    return replace(
        old, classifier=classifier, absent=absent, home=updated(old.home), away=updated(old.away)
    )
