"""A set of scenes being labelled: its labels, classes and suggestions, as the file has them."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays.colors import Color
from ..base.arrays.windows import Window
from ..base.errors import DataError, FileError, InputError, OptionError
from ..base.events import silenced
from ..base.parallel.threads import one_blas_thread
from ..base.plain import as_plain
from ..io.labels.formats.color_file import color_path
from ..io.sets.members import SceneSet
from ..pipeline.options import Maps, Recipe
from ..pipeline.runtime.job import Job
from ..pipeline.workflows.classify import classify_scenes
from .classes import Classes, with_colors
from .editing import edits
from .editing.editor import Editor
from .editing.ledger import Ledger
from .given import Given
from .labels import LabelMerger, Labels
from .model.live import MOST_OPEN, LiveMap
from .shown import Candidates, Shown
from .small_maps import SmallMaps
from .spectra import SpectrumReader, library_spectra


@dataclass(frozen=True, eq=False)
class Settings:
    """`reopen` opens the scenes as `classify` does: with the edited file, or without it.

    `count` pixels are suggested at a time, among the `candidates`.
    """

    recipe: Recipe
    files: Maps
    reopen: Callable[[bool], SceneSet]
    count: int
    candidates: Candidates


class Session:
    """Tabs share one session. An `index` is that of a member of the set.

    `version` counts all changes to what the page shows, and `revision` those to the labels.
    """

    def __init__(self, job: Job, given: Given, ledger: Ledger, settings: Settings) -> None:
        self._job, self._given, self._settings, self.ledger = job, given, settings, ledger
        self.members, self.failed = given.scenes.members, given.scenes.failed
        self.version, self.revision, self.lock = 0, 0, threading.RLock()
        self.classes = Classes(color_path(ledger.file.path))
        self.classes.add_of_map(ledger.reading.choice_colors)
        self.suggestions: dict[int, dict[int, str]] = {}
        self._merger, self._spectra = LabelMerger(given, ledger), SpectrumReader()
        self._small_maps = SmallMaps(job)
        self._shown: dict[int, Shown] = {}
        self._opening, self._saving = threading.Lock(), threading.Lock()
        self._choices: set[str] = set()
        self._given_names = {} if given.legend is None else self.classes.add_all(given.legend)
        for library in given.libraries:
            self.classes.add_all(library.labels)
        labels = self._merge()
        fixed = {*self._given_names.values(), *(labels.names[v] for v in labels.library_values)}
        self.editor = Editor(
            ledger,
            self.classes,
            fixed,
            lambda index: self.shown(index).valid,
            lambda index: self.suggestions.get(index, {}),
        )
        with one_blas_thread():
            self.live = LiveMap(job, labels, settings.recipe, self._announce)
        self._follow()

    def shown(self, index: int) -> Shown:
        if index >= len(self.members):
            raise OptionError(f"There are only {len(self.members)} scenes.")
        if (found := self._shown.get(index)) is not None and next(reversed(self._shown)) == index:
            return found
        with self._opening:
            kept = {at: each for at, each in self._shown.items() if at != index}
            if (found := self._shown.get(index)) is None:
                kept = self._shown = dict(list(kept.items())[1 - MOST_OPEN :])
                viewport, candidates = self.live.member(index), self._settings.candidates
                found = Shown(self._job, self.members[index], viewport, candidates)
            self._shown = kept | {index: found}
        return found

    def notice_outside_edits(self) -> None:
        with self.lock, silenced():
            if self.ledger.refresh():
                self._follow()

    def edit(self, edit: edits.Edit) -> None:
        with self.lock, silenced():
            before = self.ledger.features
            try:
                self.classes.refresh()
                self._list_classes()
                self.editor.apply(edit)
            finally:  # an edit that is refused may still have read another program's changes
                if self.ledger.features is not before:
                    self._follow()
            self._list_classes()
            self._announce()
            try:
                self.classes.store()
            except FileError as error:
                raise FileError(f"The labels are saved, but not their colours. {error}") from error

    def suggest(self, index: int, window: Window) -> None:
        if not self.editor.is_blind:
            count, allowed = self._settings.count, self.shown(index).allowed
            found = self.live.suggest(index, window, count, allowed, self.version)
            self.suggestions = self.suggestions | {index: dict(found)}
            self._announce()

    def save(self) -> dict[str, Any]:
        if self.editor.is_blind:
            raise DataError("A reference sample makes no map. It is saved already: run assess.")
        settings, files = self._settings, self._settings.files
        with self._saving, silenced(), one_blas_thread():
            with self.lock:
                self.notice_outside_edits()
                if len(self.labels.names) < 2:
                    raise DataError("A map needs labels of two or more classes.")
                scenes = settings.reopen(any(entry.name for entry in self.ledger.reading.own))
                scenes = with_colors(scenes, self.classes.colors)
            found = classify_scenes(replace(self._job, stages=[]), scenes, settings.recipe, files)
        return {
            "files": [str(path) for path in (files.out, files.save_model) if path],
            "estimate": as_plain(found.estimate),
            "failed": [f"{each.scene} is not mapped. {each.error}" for each in found.failed],
        }

    def spectrum(self, index: int, row: int, column: int) -> list[float | None] | None:
        """None where the scene has no data."""
        shown = self.shown(index)
        if not shown.valid.at(np.array([pixel := row * shown.valid.columns + column]))[0]:
            return None
        found = self._spectra.of_pixel(index, pixel, lambda: shown.scene)[shown.bands]
        return [value if np.isfinite(value) else None for value in found.tolist()]

    def class_spectra(self, index: int) -> dict[str, Any]:
        labels, shown = self.labels, self.shown(index)
        found = self._spectra.of_classes(labels, index, shown.scene, shown.bands)
        return {labels.names[value]: summary for value, summary in found.items()}

    def library(self) -> dict[str, Any] | None:
        if (found := library_spectra(self.live.prepared, self.labels.scenes)) is not None:
            found["classes"] = {self.classes.spelling(n): c for n, c in found["classes"].items()}
        return found

    def given_picture(self, index: int, window: Window) -> np.ndarray:
        colors = {value: self.classes.colors[name] for value, name in self._given_names.items()}
        return self.shown(index).given_picture(window, colors)

    def small_map(self, index: int) -> tuple[np.ndarray, list[str]] | None:
        """And the names of its classes. None if there is no model, or the member fails."""
        training = self.live.trained
        if training is None or self.editor.is_blind or len(self.labels.names) < 2:
            return None
        try:
            return self._small_maps.of(training, index), training.names
        except InputError:  # its card says why
            return None

    def disputed(self, index: int) -> np.ndarray:
        """The runs of the pixels that have no label, because two classes claim them."""
        return self._merger.disputed(index)

    def _list_classes(self, colors: dict[str, Color] | None = None) -> None:
        named = (entry.name for entry in self.ledger.features if entry.name)
        # A file's choices are listed once, so that a class among them can be deleted.
        choices = [name for name in self.ledger.reading.choices if name not in self._choices]
        self._choices.update(choices)
        # Those of the files that are only read are always listed.
        for name in dict.fromkeys([*self._given_names.values(), *choices, *named]):
            self.classes.add(name, (colors or {}).get(name))

    def _merge(self) -> Labels:
        """With the classes named as the page lists them."""
        with silenced() as messages:
            labels = self._merger.merged()
        target = labels.scenes.target
        # A class that is new to the page gets the colour that `classify` has given it so far.
        self._list_classes(dict(zip(labels.names.values(), target.colors, strict=True)))
        self.warnings = [text for level, text in messages if level != "note"]
        names = {
            v: self.classes.add(name, labels.colors.get(v)) for v, name in labels.names.items()
        }
        return replace(labels, names=names)

    def _follow(self) -> None:
        """Bring everything in line with the file."""
        self.labels = self._merge()
        for index, pixels in self.suggestions.items():
            if pixels and (read := self.labels.scenes.members[index].labels) is not None:
                labels = read()
                self.suggestions[index] = {
                    p: why for p, why in pixels.items() if not labels.flat[p]
                }
        if not self.editor.is_blind:
            self.live.relabel(self.labels)
        self._announce()
        self.revision = self.version

    def _announce(self) -> None:
        with self.lock:
            self.version += 1
