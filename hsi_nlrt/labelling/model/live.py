"""The map as it follows the labels.

After an edit, the classifier is refitted at once with the weights that it had. In the background
`classify`'s own training then runs, and its model takes over. Last, that model is tried on the
other scenes, to find their unfamiliar shares.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ...base.arrays.windows import Window, grow
from ...base.errors import InputError, one_line
from ...base.events import Deaf, listening, silenced, track
from ...base.parallel.threads import one_blas_thread
from ...pipeline.options import Recipe
from ...pipeline.postprocess.classes import ClassChoice, class_images
from ...pipeline.predict.windows import predict_window
from ...pipeline.runtime.job import Job
from ...pipeline.survey.suggestions import Question
from ..labels import Labels
from .accuracy import Accuracy, judge, mapped_pixels
from .trained import MemberModel, Training, prepare_again, prepare_at_first
from .viewport import SLACK, Viewport

T = TypeVar("T")

# So many members are held, so that two tabs can show different ones.
MOST_OPEN = 2
# The quick map goes first, and a run of clicks is trained on once.
_PAUSE_SECONDS = 0.4
_NEWS_SECONDS = 0.5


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
    """An `index` is that of a member. `unfamiliar` has each one's last share, or its error."""

    def __init__(
        self, job: Job, labels: Labels, recipe: Recipe, on_news: Callable[[], None]
    ) -> None:
        self._job, self._recipe, self._on_news = job, recipe, on_news
        self.prepared = prepare_at_first(job, labels.scenes, recipe)
        self.accuracy, self.is_surveying = Accuracy(), False
        self.problem: str | None = None
        self.unfamiliar: dict[int, float | str] = {}
        self._labels = self._finished = labels
        self._trained: Training | None = None
        self._open: dict[int, Viewport] = {}
        self._models: dict[int, MemberModel] = {}
        self._lock, self._wanted, self._closed = threading.RLock(), threading.Event(), False
        threading.Thread(target=self._keep_training, daemon=True).start()

    @property
    def is_busy(self) -> bool:
        return self._finished is not self._labels

    @property
    def trained(self) -> Training | None:
        return self._trained

    def relabel(self, labels: Labels) -> None:
        self._labels = labels
        self._wanted.set()

    def member(self, index: int) -> Viewport:
        with self._lock, silenced(), one_blas_thread():
            if (found := self._open.pop(index, None)) is None:
                for old in list(self._open)[: 1 - MOST_OPEN]:
                    del self._open[old]
                    self._models.pop(old, None)
                prepared = self._trained.prepared if self._trained else self.prepared
                found = Viewport.of(self._own_job(), prepared, self._labels.scenes.members[index])
            self._open[index] = found
            return found

    def view(self, index: int, asked: Window) -> View | None:
        """None until there is a model. Of a view too large, the middle."""
        with self._lock, silenced(), one_blas_thread():
            model, held = self._current_model(index, asked), self.member(index)
            features = held.around(window := held.limited(asked))[1]
            if model is None:
                return None
            if not model.settled:  # the quick map looks less far
                near = grow(features.inner(window), SLACK, features.valid.shape)
                features = held.heaviest(features.cropped(near))
            choice = ClassChoice(model.predictor, look_beyond=model.settled)
            image, _ = predict_window(choice, features, features.inner(window))
            classes, confidence, _ = class_images(image)
            settled = model.settled and model.labels is self._labels
        return View(window, classes, confidence, model.names, settled)

    def suggest(
        self, index: int, asked: Window, count: int, allowed: np.ndarray | None, seed: int
    ) -> list[tuple[int, str]]:
        with self._lock, silenced(), one_blas_thread():
            model, held = self._current_model(index, asked), self.member(index)
            region, features = held.around(held.limited(asked))
            if model is not None and not model.settled:
                features = held.heaviest(features)
            labels = self._labels.scenes.members[index].labels
            pixels = np.flatnonzero(labels() if labels else [])
            question = Question.of(held.scene.valid, region, pixels, allowed, seed)
            views = held.scene.reader.extractor.views
            pools = question.pools(features, views, region, model.predictor if model else None)
            return question.answer(pools, count)

    def close(self) -> None:
        self._closed = True
        self._wanted.set()

    def _own_job(self) -> Job:
        """Nobody reads the log of its stages, which would only grow."""
        return replace(self._job, stages=[])

    def _current_model(self, index: int, asked: Window) -> MemberModel | None:
        labels, trained, held = self._labels, self._trained, self.member(index)
        if trained is None or len(labels.names) < 2:
            return None
        if index not in self._models:
            self._models[index] = trained.for_member(self._own_job(), index, held)
            held = self._open[index] = self._models[index].viewport
        if self._models[index].labels is not labels:
            if not held.is_held:
                held.around(held.limited(asked))
            self._models[index] = trained.refitted(labels, index, held) or self._models[index]
        return self._models[index]

    def _keep_training(self) -> None:
        while self._wanted.wait() and not self._closed:
            self._wanted.clear()
            if self._trained is not None and self._wanted.wait(_PAUSE_SECONDS):
                continue
            try:
                self._follow(self._labels)
            except _OvertakenError:
                continue

    def _follow(self, labels: Labels) -> None:
        watcher, job = (
            _Watcher(lambda: labels is self._labels and not self._closed),
            self._own_job(),
        )
        with silenced(), listening(watcher), one_blas_thread():
            try:
                accuracy, self.problem = self._train(job, labels, watcher), None
            except _OvertakenError:
                raise
            except Exception as error:  # this thread has nobody else to tell
                accuracy, self.problem = None, _described(error)
            self.accuracy = accuracy or Accuracy()
            self.is_surveying = accuracy is not None and len(labels.scenes.members) > 1
            if accuracy is None:
                self.unfamiliar = {}
            self._finished = labels
            self._on_news()
            if self.is_surveying and self._trained is not None:
                self._survey(job, self._trained)

    def _train(self, job: Job, labels: Labels, watcher: _Watcher) -> Accuracy | None:
        """None if there is no model."""
        if len(labels.names) < 2:
            return None
        self.prepared = prepare_again(job, labels.scenes, self._recipe, self.prepared)
        if (trained := Training.of(job, labels, self.prepared)) is None:
            with self._lock:
                self._trained, self._models = None, {}
            return None
        shown, earlier = dict(self._open), self._trained
        models, mapped, shares = {}, [], dict[int, float | str]()
        for index in track(dict.fromkeys([*trained.labelled, *shown]), "Mapping"):
            model = trained.for_member(job, index, held := shown.get(index))
            window = (held or model.viewport).held_window
            if index in trained.labelled:
                mapped.append(mapped_pixels(model, window))
                known = earlier.at_hand.get(index) if earlier and model.viewport is held else None
                trained.at_hand[index] = model.viewport.with_features(
                    trained.samples.training.of_scene(trained.labelled[index]),
                    trained.quick_share,
                    known,
                    job,
                )
                if len(labels.scenes.members) > 1:
                    shares[index] = model.viewport.unfamiliar_share(model.predictor)
            if index in shown:
                model.viewport.around(window)
                models[index] = model
        accuracy = judge(trained, np.sum(mapped, axis=0))
        with self._lock:
            if not watcher.is_current():
                raise _OvertakenError
            self._trained = trained
            self._models = {index: models[index] for index in self._open if index in models}
            self._open = {index: model.viewport for index, model in self._models.items()}
        self.unfamiliar = self.unfamiliar | shares
        return accuracy

    def _survey(self, job: Job, trained: Training) -> None:
        """The members with the oldest shares go first, since a click may end the round."""
        every, told = range(len(trained.labels.scenes.members)), time.monotonic()
        order = [*(index for index in every if index not in self.unfamiliar), *self.unfamiliar]
        for index in track(
            [index for index in order if index not in trained.labelled], "Surveying"
        ):
            share: float | str
            try:
                model = trained.for_member(job, index, self._open.get(index))
                share = model.viewport.unfamiliar_share(model.predictor)
            except _OvertakenError:
                raise
            except Exception as error:  # a scene that fails stops no other
                share = _described(error)
            self.unfamiliar = {i: s for i, s in self.unfamiliar.items() if i != index} | {
                index: share
            }
            if time.monotonic() > told + _NEWS_SECONDS:
                told = time.monotonic()
                self._on_news()
        self.is_surveying = False
        self._on_news()


def _described(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else one_line(error)
