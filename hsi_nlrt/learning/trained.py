"""A trained classifier, with all that turns its scores into a map."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.archive import record
from ..base.threads import in_parallel
from ..base.windows import even_parts, grow
from ..features.extractors import Features
from ..features.filters import crop_edges, domain_transform
from .blend import Blend
from .classifiers.neighbors import Neighbors
from .classifiers.own_estimator import OwnEstimator
from .classifiers.samples import Classifier, logarithm, softmax
from .nearby import Nearby
from .spatial.smoothing import HALO, Smoothing
from .validation.calibration import Calibration

# Threads take turns at Python between NumPy's calls, so each call should be long.
_PART_PIXELS = 2**14
_ENOUGH_FOR_A_SHARE = 8000


@dataclass(frozen=True, eq=False)
class Verdict:
    """Each pixel's class and confidence, and two shares of the pixels.

    An `unfamiliar` pixel is unlike all the labels. An `untested` one is farther from them, by its
    shortest path, than held-out labels were.
    """

    classes: np.ndarray
    confidence: np.ndarray | None
    unfamiliar: float
    untested: float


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

    def _smoothed(
        self, features: Features, at: np.ndarray, paths: np.ndarray | None, halo: int = HALO
    ) -> np.ndarray:
        edges, smoothing = features.edges, self.home.smoothing
        if edges is None or not (smoothing or self.smoothing) or not len(at):
            return self._unsmoothed(features, at, paths)
        shape = features.valid.shape
        rows, columns = np.divmod(at, shape[1])
        asked = slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)
        down, across = box = grow(asked, max(shape) if self.smoothing else halo, shape)
        valid = features.valid[box]
        found = self._unsmoothed(features, features.indices(box), paths)
        image = np.zeros((*valid.shape, found.shape[1]), np.float32)
        image[valid] = found
        if smoothing is not None:
            image = smoothing.apply(image, crop_edges(edges, box))
        elif self.smoothing is not None:
            image = domain_transform(image, edges, *self.smoothing)
        within = (rows - down.start) * valid.shape[1] + columns - across.start
        return image.reshape(-1, image.shape[2]).take(within, axis=0)

    def _unsmoothed(
        self, features: Features, at: np.ndarray, paths: np.ndarray | None
    ) -> np.ndarray:
        width = self.classifier.width if isinstance(self.classifier, Blend) else self.width

        def score(pixels: np.ndarray) -> np.ndarray:
            nearby, values = self.home.nearby, features.at(pixels, width)
            if nearby is None or paths is None:
                return self.classifier.scores(values)
            base = log_odds(self.classifier, values)
            own = nearby.members.logits_in(features, pixels, values)
            near = np.asfortranarray(paths.take(pixels, axis=0))
            return softmax(nearby.logits(base, own, near) + self.absent)

        parts = [at[part] for part in _parts(len(at))]
        most = 1 if isinstance(self.classifier, OwnEstimator) else None  # it may not bear threads
        return np.concatenate(list(in_parallel(score, parts, most)))

    def labels(self, features: Features, at: np.ndarray, ks: Sequence[int]) -> list[np.ndarray]:
        """Classes at flat indices of the window: one array, or for k-NN one for each of `ks`."""
        variants = [self]
        if isinstance(self.classifier, Neighbors):
            if self.home.smoothing is None:
                return self.classifier.labels_for(features.at(at, self.width), ks)
            variants = [replace(self, classifier=replace(self.classifier, k=k)) for k in ks]
        return [variant.scores(features, at).argmax(axis=1) for variant in variants]

    def verdict(
        self, features: Features, at: np.ndarray, *, confident: bool = True, halo: int = HALO
    ) -> Verdict:
        """`at` must rise. In their own scene, the labels stay as they were given.

        Smoothing takes in the pixels up to `halo` beyond those asked for.
        """
        nearby = self.home.nearby
        paths = None if nearby is None else nearby.paths(features)
        scores = self._smoothed(features, at, paths, halo)
        classes, untested = scores.argmax(axis=1), 0.0
        confidence = self._confidence(features, at, scores) if confident else None
        some = slice(None, None, 1 + len(at) // _ENOUGH_FOR_A_SHARE)
        unfamiliar = 0.0
        if self.away.calibration is not None:
            unfamiliar = float(self.away.calibration.is_unfamiliar(features.at(at[some])).mean())
        if nearby is not None and paths is not None:
            untested = float(np.mean(paths[at[some]].min(axis=1) > nearby.tested))
            pixels, given = nearby.labels_in(features)
            where = np.searchsorted(at, pixels).clip(max=len(at) - 1)
            asked = at[where] == pixels
            classes[where[asked]] = given[asked]
            if confidence is not None:
                confidence[where[asked]] = 1
        return Verdict(classes, confidence, unfamiliar, untested)

    def _confidence(self, features: Features, at: np.ndarray, scores: np.ndarray) -> np.ndarray:
        if (calibration := self.home.calibration) is None:
            return np.asarray(scores.max(axis=1).clip(0, 1))
        parts = _parts(len(at))
        found = in_parallel(lambda p: calibration.judge(features.at(at[p]), scores[p]), parts)
        return np.concatenate(list(found))


def _parts(count: int) -> list[slice]:
    return even_parts(count, min(_PART_PIXELS, max(2000, count // 2 + 1))) or [slice(0, 0)]


def log_odds(classifier: Classifier, features: np.ndarray) -> np.ndarray:
    if isinstance(classifier, Blend):
        return classifier.logits(features)
    return logarithm(classifier.scores(features))
