"""The map of each member of a set, at the size of its thumbnail."""

import threading
from dataclasses import replace

import numpy as np

from ..base.events import silenced
from ..base.parallel.threads import one_blas_thread
from ..pipeline.postprocess.classes import ClassChoice
from ..pipeline.runtime.job import Job
from .model.trained import Training
from .pictures import thumbnail_step


class SmallMaps:
    """They are made when the page asks, and kept until the next training."""

    def __init__(self, job: Job) -> None:
        self._job, self._lock = job, threading.Lock()
        self._training: Training | None = None
        self._maps: dict[int, np.ndarray] = {}

    def of(self, training: Training, index: int) -> np.ndarray:
        """Indices into the training's names, from 1. Of a large member, only the middle has any."""
        with self._lock, silenced(), one_blas_thread():
            if training is not self._training:
                self._training, self._maps = training, {}
            if index not in self._maps:
                self._maps[index] = self._predict(training, index)
            return self._maps[index]

    def _predict(self, training: Training, index: int) -> np.ndarray:
        model = training.for_member(replace(self._job, stages=[]), index, None)
        viewport = model.viewport
        features = viewport.around(window := viewport.held_window)[1]
        at, step = features.indices(features.inner(window)), thumbnail_step(viewport.scene.shape)
        places = np.column_stack(np.divmod(at, features.valid.shape[1])) + features.corner
        classes = np.zeros([-(-size // step) for size in viewport.scene.shape[:2]], np.uint8)
        if (is_shown := ~(places % step).any(axis=1)).any():
            found = ClassChoice(model.predictor, confident=False)(features, at[is_shown])[0]
            classes[tuple((places[is_shown] // step).T)] = found[:, 0]
        return classes
