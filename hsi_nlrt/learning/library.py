"""A library beside labels on the scene: its own classifier counts until the labels outweigh it."""

from dataclasses import dataclass, replace

import numpy as np

from .. import settings
from ..base.archive import record
from ..core.samples import UNPLACED, SampleTable
from ..core.weights import group_weights
from .classifiers.base import Classifier, keeping
from .classifiers.stacking import fit_weights


@record("with-library")
@dataclass(frozen=True, eq=False)
class WithLibrary:
    """The classifier of the labels has this `share`, and that of the library the rest.

    The library decides only among the classes that it `knows`. The share was fitted from `start`.
    It `alone` says how probable the classes are that have no label.
    """

    of_labels: Classifier
    of_library: Classifier
    knows: np.ndarray
    share: float
    start: float
    alone: tuple[int, ...] = ()

    def scores(self, features: np.ndarray) -> np.ndarray:
        return self.mixed(self.of_labels.scores(features), self.of_library.scores(features))

    def mixed(self, of_labels: np.ndarray, of_library: np.ndarray) -> np.ndarray:
        known = of_labels * self.knows
        of_library = of_library * self.knows * known.sum(axis=-1, keepdims=True)
        found = np.asarray(of_labels + (1 - self.share) * (of_library - known), of_labels.dtype)
        return keeping(found, of_library, self.alone)

    def fitted(
        self, held_out: np.ndarray, features: np.ndarray, truth: np.ndarray, weights: np.ndarray
    ) -> tuple["WithLibrary", np.ndarray]:
        """With the share that held-out labels choose.

        `held_out` are the labels' classifier's probabilities, (schemes, labels, pixels, classes),
        at these `features`. They are also given back, mixed with the library's.
        """
        if not len(truth):
            return self, held_out
        library = self.of_library.scores(np.concatenate(features)).reshape(held_out.shape[1:])
        own = held_out[0, :, 0].astype(np.float64), library[:, 0]

        def with_weights(both: np.ndarray) -> WithLibrary:
            return replace(self, share=float(both[0] / both.sum()))

        start = np.array([self.start, 1 - self.start])
        found = with_weights(
            fit_weights(lambda w: with_weights(w).mixed(*own), truth, weights, start)
        )
        return found, found.mixed(held_out, library)


def starting_share(samples: SampleTable) -> float:
    """Of the labels, by how many independent ones a class has. With no library it is 1."""
    if (samples.scenes != UNPLACED).all():
        return 1.0
    labels = group_weights(samples.groups)[samples.scenes != UNPLACED].sum() / samples.class_count
    return float(labels / (labels + settings.LIBRARY_LABELS))


def classifier_of_labels(classifier: Classifier) -> Classifier:
    return classifier.of_labels if isinstance(classifier, WithLibrary) else classifier
