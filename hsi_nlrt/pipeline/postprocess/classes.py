"""From a pixel's probabilities to its class and its confidence."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays.windows import Window, within
from ...features.extractors import Features
from ...learning.predictor import Predictor
from ...learning.validation.calibration import spread_confidence

# So many pixels of a window give its unfamiliar share, and so many that of a tile.
_ENOUGH_FOR_A_SHARE = 8000
_SAMPLED_IN_TILE = 2000


@dataclass(frozen=True, eq=False)
class ClassChoice:
    """A pixel's columns are its class from 1, its confidence, and so many `probabilities`.

    The sums are the pixels that are unlike every label: in all, and then in each of the `tiles`.
    In their own scene, the labels stay as they were given.
    """

    predictor: Predictor
    confident: bool = True
    probabilities: int = 0
    tiles: Sequence[Window] = ()
    look_beyond: bool = True

    @property
    def columns(self) -> int:
        return 2 + self.probabilities

    def __call__(self, features: Features, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        predictor, paths = self.predictor, self.predictor.paths(features)
        found = predictor.smoothed(features, at, paths, self.look_beyond)
        classes, confidence = found.argmax(axis=1), np.full(len(at), np.nan)
        if self.confident:
            confidence = predictor.confidence(features, at, found, paths)
        if (sources := predictor.sources) is not None:
            places, given = sources.inside(features.corner, features.valid.shape)
            pixels = places @ [features.valid.shape[1], 1]
            where = np.searchsorted(at, pixels).clip(max=len(at) - 1)
            asked = at[where] == pixels
            classes[where[asked]], confidence[where[asked]] = given[asked], 1
        values = np.empty((len(at), self.columns), np.float32)
        values[:, 0], values[:, 1] = classes + 1, confidence.astype(np.float16)
        if self.probabilities:
            values[:, 2:] = spread_confidence(found, classes, confidence)
        some = at[:: 1 + len(at) // _ENOUGH_FOR_A_SHARE]
        flagged = len(at) * predictor.unfamiliar_share(features, some)
        by_tile = [flagged] if len(self.tiles) == 1 else list(self._by_tile(features, at))
        return values, np.r_[flagged, by_tile]

    def _by_tile(self, features: Features, at: np.ndarray) -> Iterator[float]:
        for tile in self.tiles:
            inside = at[within(at, features.inner(tile), features.valid.shape[1])]
            some = inside[:: 1 + len(inside) // _SAMPLED_IN_TILE]
            yield len(inside) * self.predictor.unfamiliar_share(features, some)


def class_images(image: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The columns of a `ClassChoice` as classes (0 for nodata), confidence and probabilities."""
    classes = np.fmax(image[:, :, 0], 0).astype(np.uint8)
    return classes, image[:, :, 1].astype(np.float16), image[:, :, 2:]
