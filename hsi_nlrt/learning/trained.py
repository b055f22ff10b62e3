"""A trained classifier, with all that turns its scores into a map."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.archive import record
from ..base.windows import grow
from ..features.extractors import Features
from ..features.filters import crop_edges, domain_transform
from .blend import Blend
from .confidence import Calibration
from .nearby import Nearby
from .neighbors import Neighbors
from .samples import Classifier, chunks, logarithm, softmax
from .smoothing import HALO, Smoothing

_PART_WIDTH = 32


@dataclass(frozen=True, eq=False)
class Verdict:
    """Each pixel's class and confidence.

    An `unfamiliar` pixel is unlike all the labels. An `untested` one is farther from them, by its
    shortest path, than held-out labels were.
    """

    classes: np.ndarray
    confidence: np.ndarray
    unfamiliar: np.ndarray
    untested: np.ndarray


@record("finish")
@dataclass(frozen=True, eq=False)
class Finish:
    """What follows the classifier. `nearby` holds only in the scene of the labels."""

    nearby: Nearby | None = None
    smoothing: Smoothing | None = None
    calibration: Calibration | None = None


@record("trained")
@dataclass(frozen=True, eq=False)
class Trained:
    """`width` is how many leading features the classifier reads.

    `home` finishes its scores in the scene of the labels, and `away` in any other. `smoothing` is
    the scale of a filter on the scores, which only models in format 1 have.
    """

    classifier: Classifier
    width: int
    smoothing: tuple[float, float] | None = None
    absent: np.ndarray | None = None
    home: Finish = field(default_factory=Finish)
    away: Finish = field(default_factory=Finish)

    def elsewhere(self) -> "Trained":
        """For a scene other than that of the labels."""
        return replace(self, home=self.away)

    def scores(self, features: Features, at: np.ndarray) -> np.ndarray:
        """(pixels, classes), at flat indices of the window."""
        nearby = self.home.nearby
        return self._smoothed(features, at, None if nearby is None else nearby.paths(features))

    def _smoothed(self, features: Features, at: np.ndarray, paths: np.ndarray | None) -> np.ndarray:
        edges, smoothing = features.edges, self.home.smoothing
        if edges is None or not (smoothing or self.smoothing) or not len(at):
            return self._unsmoothed(features, at, paths)
        shape = features.valid.shape
        rows, columns = np.divmod(at, shape[1])
        asked = slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)
        down, across = box = grow(asked, max(shape) if self.smoothing else HALO, shape)
        valid = features.valid[box]
        found = self._unsmoothed(features, features.indices(box), paths)
        image = np.zeros((*valid.shape, found.shape[1]), np.float32)
        image[valid] = found
        if smoothing is not None:
            image = smoothing.apply(image, crop_edges(edges, box))
        elif self.smoothing is not None:
            image = domain_transform(image, edges, *self.smoothing)
        return image[rows - down.start, columns - across.start]

    def _unsmoothed(
        self, features: Features, at: np.ndarray, paths: np.ndarray | None
    ) -> np.ndarray:
        nearby, found = self.home.nearby, []
        for part in chunks(max(1, len(at)), _PART_WIDTH):
            values = features.flat[at[part], : self.width]
            if nearby is None or paths is None:
                found.append(self.classifier.scores(values))
                continue
            places = np.column_stack(np.divmod(at[part], features.valid.shape[1])) + features.corner
            base, own = log_odds(self.classifier, values), nearby.members.logits(values, places)
            found.append(softmax(nearby.logits(base, own, paths[at[part]]) + self.absent))
        return np.concatenate(found)

    def labels(self, features: Features, at: np.ndarray, ks: Sequence[int]) -> list[np.ndarray]:
        """Classes at flat indices of the window: one array, or for k-NN one for each of `ks`."""
        variants = [self]
        if isinstance(self.classifier, Neighbors):
            if self.home.smoothing is None:
                return self.classifier.labels_for(features.flat[at, : self.width], ks)
            variants = [replace(self, classifier=replace(self.classifier, k=k)) for k in ks]
        return [variant.scores(features, at).argmax(axis=1) for variant in variants]

    def verdict(self, features: Features, at: np.ndarray) -> Verdict:
        """`at` must rise. In their own scene, the labels stay as they were given."""
        nearby = self.home.nearby
        paths = None if nearby is None else nearby.paths(features)
        scores = self._smoothed(features, at, paths)
        classes, confidence = scores.argmax(axis=1), scores.max(axis=1).clip(0, 1)
        unfamiliar, untested = np.zeros((2, len(at)), bool)
        home, away = self.home.calibration, self.away.calibration
        if home is not None and away is not None:
            for part in chunks(len(at), _PART_WIDTH):
                values = features.flat[at[part]]
                confidence[part], unfamiliar[part] = away.judge(values, scores[part])
                if nearby is not None:
                    confidence[part] = home.judge(values, scores[part])[0]
        if nearby is not None and paths is not None:
            untested = paths.min(axis=1)[at] > nearby.tested
            pixels, given = nearby.labels_in(features)
            asked = np.isin(pixels, at)
            where = np.searchsorted(at, pixels[asked])
            classes[where], confidence[where] = given[asked], 1
        return Verdict(classes, confidence, unfamiliar, untested)


def log_odds(classifier: Classifier, features: np.ndarray) -> np.ndarray:
    if isinstance(classifier, Blend):
        return classifier.logits(features)
    return logarithm(classifier.scores(features))
