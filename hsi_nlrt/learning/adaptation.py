"""Adapting to another scene's light: how much each normalisation counts, and their blend.

Normalising helps where the light differs, and harms where scenes hold other classes. So the class
probabilities of several normalisations are averaged, with weights that the data chooses.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .. import settings
from ..base.archive import record
from ..base.errors import OptionError
from ..features.views import principal_components
from ..preprocess.light import AS_IS, GAIN, NORMALISATIONS, STANDARDISED, Light
from .classifiers.base import Classifier
from .classifiers.distances import squared_distances
from .classifiers.own_estimator import OwnEstimator
from .library import classifier_of_labels

# The normalisations that each value of `adapt` allows.
ALLOWED = {"auto": NORMALISATIONS, "none": (AS_IS,), "scene": (GAIN, STANDARDISED)}
_IN_WORDS = {AS_IS: "unchanged", GAIN: "divided by their means", STANDARDISED: "standardised"}

Weights = dict[str, float]

# Of a squared distance between features of unit spread.
_ROUNDING = 1e-5


@record("adaptation")
@dataclass(frozen=True, eq=False)
class Adaptation:
    """`light` is that of the labelled scenes.

    With several of those, each normalisation has its own of the `classifiers`, and held-out scenes
    chose the `weights`. With one, a sample of its `spectra` is kept, as coefficients, to compare
    other scenes with. `samples` has such a one in each normalisation, however many they are.
    """

    light: Light
    classifiers: dict[str, Classifier] = field(default_factory=dict)
    weights: Weights = field(default_factory=dict)
    spectra: np.ndarray | None = None
    samples: dict[str, np.ndarray] = field(default_factory=dict)

    def allowed(self, adapt: str) -> list[str]:
        names = [name for name in ALLOWED[adapt] if not self.weights or name in self.weights]
        if not names:
            raise OptionError(
                f"The model was not trained for `adapt={adapt!r}`. Train it with that."
            )
        return names

    def unmatched(self, name: str, coefficients: np.ndarray) -> float:
        """The share of some pixels that match none of the `samples`, in this normalisation."""
        project, points, limit = self._references[name]
        return float(np.mean(squared_distances(points, project(coefficients)).min(axis=0) > limit))

    def light_differs(self, before: float, after: Iterable[float]) -> bool:
        """Whether the labelled scenes show so, or a new one's `unmatched` shares do.

        A scene that merely holds other classes matches already, or matches no better if normalised.
        """
        if self.weights and max(self.weights.values()) > settings.LIGHT_ODDS * self.weights[AS_IS]:
            return True
        return before > settings.OTHER_LIGHT and before - min(after) >= settings.LIGHT_EXPLAINS

    def weights_for(self, normalised: dict[str, np.ndarray]) -> Weights:
        """For a scene in other light, from the coefficients of some of its pixels."""
        if self.spectra is None:
            return {name: self.weights[name] for name in normalised}
        return weights_from_nearness(self.spectra, normalised)

    @cached_property
    def _references(self) -> dict[str, tuple[Any, np.ndarray, float]]:
        """The limit of a match is how far the labelled scenes' pixels lie from each other."""
        found = {}
        for name, sample in self.samples.items():
            points = (project := principal_components(sample).apply)(sample)
            gaps = squared_distances(points, points[:: 1 + len(points) // settings.COMPARED_PIXELS])
            nearest = np.partition(gaps, 1, axis=0)[1] if len(points) > 1 else gaps
            limit = max(float(np.quantile(nearest, settings.TESTED_QUANTILE)), _ROUNDING)
            found[name] = project, points, limit
        return found


@dataclass(frozen=True, eq=False)
class Blend:
    """The features of each normalisation lie side by side, and each has its own classifier."""

    classifiers: list[Classifier]
    weights: list[float]

    def scores(self, features: np.ndarray) -> np.ndarray:
        parts = np.split(features, len(self.weights), axis=1)
        found = [each.scores(part) for each, part in zip(self.classifiers, parts, strict=True)]
        return blended(found, self.weights)


def describe_light(weights: Weights) -> str:
    if len(weights) == 1:
        return f"the bands are {_IN_WORDS[next(iter(weights))]}"
    *first, last = (f"{_IN_WORDS[name]} ({100 * share:.0f} %)" for name, share in weights.items())
    return f"the map combines the results from bands that are {', '.join(first)} and {last}"


def blended(probabilities: list[np.ndarray], weights: list[float]) -> np.ndarray:
    return np.asarray(sum(w * each for w, each in zip(weights, probabilities, strict=True)))


def bears_threads(classifier: Classifier) -> bool:
    """A user's own estimator may not."""
    parts = classifier.classifiers if isinstance(classifier, Blend) else [classifier]
    return not isinstance(classifier_of_labels(parts[0]), OwnEstimator)


def pruned(weights: Weights) -> Weights:
    """The heaviest first, without those too light to be worth their time. They sum to 1."""
    least = settings.LEAST_LIGHT_WEIGHT * max(weights.values())
    kept = sorted((name for name in weights if weights[name] >= least), key=lambda n: -weights[n])
    total = sum(weights[name] for name in kept)
    return {name: weights[name] / total if total else 1 / len(kept) for name in kept}


def weights_from_scenes(accuracies: dict[str, np.ndarray]) -> Weights:
    """From each normalisation's accuracy on each held-out scene. Few scenes leave them near equal.

    With no such scene, the scenes hold different classes, which normalising would make alike.
    """
    count = len(next(iter(accuracies.values())))
    if not count:
        return {name: float(name == AS_IS or AS_IS not in accuracies) for name in accuracies}
    scores = np.array([each.mean() for each in accuracies.values()])
    weights = np.exp(settings.LIGHT_EVIDENCE * count**0.5 * (scores - scores.max()))
    return dict(zip(accuracies, (weights / weights.sum()).tolist(), strict=True))


def weights_from_nearness(labelled: np.ndarray, normalised: dict[str, np.ndarray]) -> Weights:
    """By how near each normalisation brings a scene's pixels to those of the one labelled scene."""
    project = principal_components(labelled).apply
    known, points = project(labelled), {name: project(each) for name, each in normalised.items()}
    gaps = {
        name: max(float(np.median(squared_distances(known, each).min(axis=0))), 1e-12) ** 0.5
        for name, each in points.items()
    }
    weights: Weights = {}
    for name, gap in gaps.items():
        # One that does nearly the same as an earlier one would cost time, and change nothing.
        moves = {n: np.median(np.linalg.norm(points[name] - points[n], axis=1)) for n in weights}
        same = next((n for n in moves if moves[n] < settings.SAME_LIGHT * gap), name)
        weights[same] = weights.get(same, 0) + (min(gaps.values()) / gap) ** settings.LIGHT_NEARNESS
    return weights
