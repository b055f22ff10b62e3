"""The map as it follows the labels.

After an edit, the classifier is refitted at once with the weights that it had. In the background
`classify`'s own training then runs, and its model takes over.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..base.errors import InputError, one_line
from ..base.events import Deaf, listening, silenced
from ..base.threads import one_blas_thread
from ..base.windows import Window, grow, relative, whole_window, window_shape
from ..features.extractors import Features
from ..io.sets.members import SceneSet
from ..learning.labelled import Labelled, list_labelled, within
from ..learning.predictor import Predictor, Shares
from ..learning.training import refit
from ..learning.validation.estimate import Estimate
from ..pipeline.findings import Mapped
from ..pipeline.options import Maps, Recipe
from ..pipeline.runtime.job import Job
from ..pipeline.stages.estimate import estimate_map, without_scene_names
from ..pipeline.stages.map import map_features
from ..pipeline.stages.samples import features_at, physical_units, training_set
from ..pipeline.stages.scene_labels import SceneLabels, scene_labels
from ..pipeline.stages.shared_features import SharedFeatures
from ..pipeline.stages.suggestions import Question
from ..pipeline.stages.train import Training, train_on_all
from ..pipeline.workflows.classify import train_and_map
from ..scene import Scene

T = TypeVar("T")

_MOST_IN_VIEW = 640**2
# Features are computed this far beyond the view, so that a small pan needs none.
_SLACK = 32
# The quick map goes first, and a run of clicks is trained on once.
_PAUSE_SECONDS = 0.4


@dataclass(frozen=True, eq=False)
class Labels:
    """One state of the labels. With under two classes, `labelled` is None."""

    scene: Scene
    pixels: np.ndarray
    labelled: Labelled | None

    @property
    def names(self) -> list[str]:
        """A class with no name goes by its number."""
        values = [] if self.labelled is None else self.labelled.values.tolist()
        return [self.scene.class_names.get(value, str(value)) for value in values]


@dataclass(frozen=True, eq=False)
class _Model:
    """`training` is there once the model is `classify`'s own."""

    labels: Labels
    predictor: Predictor
    names: list[str]
    training: Training | None = None


@dataclass(frozen=True, eq=False)
class View:
    """`classes` index `names` from 1, and are 0 where the scene has no data."""

    window: Window
    classes: np.ndarray
    confidence: np.ndarray
    names: list[str]
    settled: bool


class _OvertakenError(Exception):
    """The labels changed while they were being trained on."""


class _Watcher(Deaf):
    def __init__(self, is_current: Callable[[], bool]) -> None:
        self.is_current = is_current

    def track(self, items: Iterable[T], label: str, total: int | None) -> Iterator[T]:
        for item in items:
            if not self.is_current():
                raise _OvertakenError
            yield item


class LiveMap:
    def __init__(
        self, job: Job, shared: SharedFeatures, recipe: Recipe, on_news: Callable[[], None]
    ) -> None:
        self._job, self._shared, self._recipe, self._on_news = job, shared, recipe, on_news
        self._prepared, self._modelled = shared.prepared, shared.modelled
        self.labels = Labels(shared.prepared.scene, np.empty(0, int), None)
        self.estimate: Estimate | None = None
        self.problem: str | None = None
        self._model: _Model | None = None
        self._region: tuple[Window, Features] | None = None
        self._known: dict[int, np.ndarray] = {}
        self._lock, self._wanted = threading.RLock(), threading.Event()
        self._finished, self._closed = self.labels, False
        threading.Thread(target=self._keep_training, daemon=True).start()

    @property
    def is_whole(self) -> bool:
        """Whether the scene is small enough to be held whole, and not by what is in view."""
        return len(self._modelled.reader.windows) == 1

    @property
    def is_busy(self) -> bool:
        return self._finished is not self.labels

    def relabel(self, scene: Scene) -> None:
        valid = self._prepared.statistics.valid
        labels = np.zeros(0, int) if scene.labels is None else scene.labels
        pixels = np.flatnonzero(labels)
        enough = len(np.unique(labels.flat[pixels[valid.at(pixels)]])) > 1
        self.labels = Labels(scene, pixels, list_labelled(scene, valid) if enough else None)
        self._wanted.set()

    def view(self, asked: Window) -> View | None:
        """None until there is a model. Of a view too large, the middle."""
        window = _middle(asked, self.is_whole)
        with self._lock, silenced(), one_blas_thread():
            features = self._features(window)[1]
            if (model := self._current_model()) is None:
                return None
            if not (settled := model.training is not None):  # the quick map looks less far
                features = features.cropped(
                    grow(_inner(window, features), _SLACK, features.valid.shape)
                )
            inner = _inner(window, features)
            classes, confidence, _ = map_features(
                features, model.predictor, inner, look_beyond=settled
            )
        return View(window, classes, confidence, model.names, settled)

    def suggest(
        self, asked: Window, count: int, allowed: np.ndarray | None, seed: int
    ) -> list[tuple[int, str]]:
        with self._lock, silenced(), one_blas_thread():
            region, features = self._features(_middle(asked, self.is_whole))
            model, valid = self._current_model(), self._prepared.statistics.valid
            question = Question.of(valid, region, self.labels.pixels, allowed, seed)
            views = self._modelled.reader.extractor.views
            pools = question.pools(features, views, region, model.predictor if model else None)
            return question.answer(pools, count)

    def save(self, files: Maps) -> Mapped:
        labels = self.labels
        labelled = labels.labelled or list_labelled(labels.scene)  # which says what is lacking
        with silenced(), one_blas_thread():
            scenes, own = self._as_set(labels.scene, labelled)
            return train_and_map(self._job, scenes, self._shared, [own], self._recipe, files)

    def close(self) -> None:
        self._closed = True
        self._wanted.set()

    def _as_set(self, scene: Scene, labelled: Labelled) -> tuple[SceneSet, SceneLabels]:
        scenes, seed = SceneSet.of(scene), self._recipe.seed
        return scenes, scene_labels(self._job, self._shared, scenes.members[0], labelled, seed)

    def _features(self, window: Window) -> tuple[Window, Features]:
        held = self._region
        if held is None or not all(
            a.start >= b.start and a.stop <= b.stop for a, b in zip(window, held[0], strict=True)
        ):
            shape, self._region = self._prepared.shape, None
            region = grow(window, max(shape) if self.is_whole else _SLACK, shape)
            held = self._region = region, self._modelled.reader.read(region)[0]
        return held

    def _current_model(self) -> _Model | None:
        labels, old = self.labels, self._model
        if labels.labelled is None or old is None:
            return None
        if old.labels is not labels:
            own, shared = self._as_set(labels.scene, labels.labelled)[1], self._shared.model
            units, features = (
                physical_units(shared.scaling, shared),
                self._features_at(own.labelled),
            )
            data = training_set(units, shared.extractor.views, own.labelled, features, self._recipe)
            predictor = refit(old.predictor, data).with_sources(own.sources)
            self._model = _Model(labels, predictor, labels.names)
        return self._model

    def _features_at(self, labelled: Labelled) -> np.ndarray:
        """A new label lies in view, so only those of an opened file are read from the scene."""
        new = np.array([p for p in labelled.pixels.tolist() if p not in self._known], int)
        if self._region is not None:
            region, features = self._region
            near = new[within(new, region, labelled.shape[1])]
            places = np.column_stack(np.divmod(near, labelled.shape[1])) - features.corner
            found = features.at(places @ [features.valid.shape[1], 1])
            self._known.update(zip(near.tolist(), found, strict=True))
            new = np.setdiff1d(new, near)
        if len(new):
            found = features_at(self._job, self._modelled.reader, new)
            self._known.update(zip(new.tolist(), found, strict=True))
        return np.array([self._known[pixel] for pixel in labelled.pixels.tolist()])

    def _keep_training(self) -> None:
        while self._wanted.wait() and not self._closed:
            self._wanted.clear()
            if self._model is not None and self._wanted.wait(_PAUSE_SECONDS):
                continue
            labels = self.labels
            try:
                self.estimate, self.problem = self._train(labels), None
            except _OvertakenError:
                continue
            except Exception as error:  # this thread has nobody else to tell
                self.estimate = None
                self.problem = str(error) if isinstance(error, InputError) else one_line(error)
            self._finished = labels
            self._on_news()

    def _train(self, labels: Labels) -> Estimate | None:
        if (labelled := labels.labelled) is None:
            return None
        watcher = _Watcher(lambda: labels is self.labels and not self._closed)
        with listening(watcher), one_blas_thread():
            job = replace(self._job, stages=[])
            own = self._as_set(labels.scene, labelled)[1]
            shared = self._shared.for_classes(job, len(labelled.values))
            training = train_on_all(job, shared, [own], self._recipe)[0]
            predictor = training.fitted.predictor.with_sources(own.sources)
            self._features_at(own.labelled)
            with self._lock:
                if not watcher.is_current():
                    raise _OvertakenError
                self._model = _Model(labels, predictor, labels.names, training)
                first = _middle(whole_window(self._prepared), self.is_whole)
                region, features = self._region or self._features(first)
            classes, _, flagged = map_features(
                features, predictor, _inner(region, features), confident=False
            )
        counts = np.bincount(classes.ravel(), minlength=len(labelled.values) + 1)[1:]
        if not counts.any():
            return None
        shares = Shares(*(pixels / counts.sum() for pixels in flagged))
        return without_scene_names(estimate_map([own], training, counts, shares)[0])


def _inner(window: Window, features: Features) -> Window:
    top, left = features.corner
    return relative(window, (slice(top, None), slice(left, None)))


def _middle(window: Window, is_whole: bool) -> Window:
    height, width = window_shape(window)
    if is_whole or height * width <= _MOST_IN_VIEW:
        return window
    across = min(width, max(_MOST_IN_VIEW // height, int(_MOST_IN_VIEW**0.5)))
    down = min(height, _MOST_IN_VIEW // across)
    top, left = window[0].start + (height - down) // 2, window[1].start + (width - across) // 2
    return slice(top, top + down), slice(left, left + across)
