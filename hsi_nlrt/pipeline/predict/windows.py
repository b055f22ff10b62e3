"""Some floats for every valid pixel of a scene, a window at a time. Their meaning plays no part."""

from collections.abc import Iterator
from functools import partial
from typing import Protocol

import numpy as np

from ...base.arrays.windows import Window
from ...features.extractors import Features
from ..prepare.reader import FeatureReader
from ..runtime.cache import Key
from ..runtime.job import Job


class PixelFunction(Protocol):
    @property
    def columns(self) -> int: ...

    def __call__(self, features: Features, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(pixels, `columns`) for rising flat indices of a window; and some sums over them."""


def predict_windows(
    job: Job, reader: FeatureReader, function: PixelFunction, key: Key
) -> Iterator[tuple[Window, np.ndarray, np.ndarray]]:
    """Each window, with what `predict_window` gives. A killed run takes up those that are done."""
    task = partial(_read_and_predict, reader, function)
    results = job.resumable("map", key, task, reader.windows, "Mapping")
    return ((window, *each) for window, each in zip(reader.windows, results, strict=True))


def predict_window(
    function: PixelFunction, features: Features, inner: Window
) -> tuple[np.ndarray, np.ndarray]:
    """The image of a part of the features, with NaN at invalid pixels; and the function's sums."""
    valid = features.valid[inner]
    image, sums = np.full((*valid.shape, function.columns), np.nan, np.float32), np.zeros(1)
    if valid.any():
        image[valid], sums = function(features, features.indices(inner))
    return image, sums


def _read_and_predict(
    reader: FeatureReader, function: PixelFunction, window: Window
) -> tuple[np.ndarray, np.ndarray]:
    return predict_window(function, *reader.read(window))
