"""One scene being labelled: its classes, its suggestions, and all that the page shows of them."""

import threading
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.colors import Color, class_colors, hex_color
from ..base.errors import DataError
from ..base.events import silenced
from ..base.plain import as_plain
from ..base.windows import Window
from ..io.labels.burning import pixels_of
from ..io.labels.class_field import tidy
from ..io.labels.label_map import LabelMap
from ..io.labels.merging import merged
from ..io.labels.picked import CORRECTION, SAMPLE, SUGGEST
from ..io.loading import with_labels
from ..io.sets.members import SceneSet
from ..pipeline.options import Maps, Recipe
from ..pipeline.runtime.job import Job
from ..pipeline.stages.shared_features import share_features
from ..scene import MAX_CLASSES, Scene
from . import edits
from .ledger import Ledger
from .live import LiveMap
from .pictures import make_pictures

_SPECTRA_PER_CLASS = 12
_PALETTE = class_colors({}, np.arange(MAX_CLASSES))


class Session:
    """The `given` labels are from other files, and are only read. Tabs share one session."""

    def __init__(
        self,
        job: Job,
        scene: Scene,
        ledger: Ledger,
        given: LabelMap | None,
        recipe: Recipe,
        files: Maps,
        suggesting: tuple[int, np.ndarray | None],
    ) -> None:
        """`suggesting` is how many pixels to suggest at a time, and which are allowed."""
        self.shape, self._scene, self._ledger = scene.cube.shape[:2], scene, ledger
        self._files, self._suggesting = files, suggesting
        self.version, self._lock = 0, threading.RLock()
        # A reference sample must be judged with no map in sight.
        self.is_blind = any(entry.picked_by.startswith(SAMPLE) for entry in ledger.entries)
        self._colors: dict[str, Color] = {}
        self._suggestions: dict[int, str] = {}
        self._given = given
        self._fixed = {} if self._given is None else _keys(self._given)
        for value, name in self._fixed.items():
            self._class(name, given.colors.get(value) if given else None)
        members = SceneSet.of(scene).members
        shared = share_features(job, members, members, recipe)
        self.pictures = make_pictures(job, shared.prepared, shared.modelled)
        self.live = LiveMap(job, shared, recipe, self._announce)
        self._follow()

    def about(self) -> dict[str, Any]:
        """What never changes."""
        prepared = self.pictures.prepared
        known = prepared.wavelengths
        return {
            "name": self._scene.name,
            "rows": self.shape[0],
            "columns": self.shape[1],
            "pictures": self.pictures.names,
            "bands": (prepared.bands.kept + 1 if known is None else known).tolist(),
            "unit": "band" if known is None else "nm",
            "file": self._ledger.file.path.name,
            "blind": self.is_blind,
            "whole": self.live.is_whole,
            "given": self._given is not None,
        }

    def state(self) -> dict[str, Any]:
        with self._lock:
            self.notice_outside_edits()
            ledger, live, version = self._ledger, self.live, self.version
            entries = [
                {"id": e.id, "name": self._spelling(e.name), "shape": e.shape.__geo_interface__}
                | {"picked": e.picked_by not in ("", CORRECTION)}
                for e in ledger.entries
                if e.shape is not None and not e.shape.is_empty
            ]
            classes = [
                {"name": name, "color": hex_color(color), "pixels": len(self._pixels.get(name, ()))}
                for name, color in self._colors.items()
            ]
            return {
                "version": version,
                "revision": self._revision,
                "classes": classes,
                "entries": entries,
                "suggestions": [
                    {"row": pixel // self.shape[1], "column": pixel % self.shape[1], "why": why}
                    for pixel, why in self._suggestions.items()
                ],
                "polygons": ledger.holds_polygons,
                "undo": bool(ledger.done),
                "redo": bool(ledger.undone),
                "busy": live.is_busy,
                "estimate": as_plain(live.estimate),
                "warnings": [*self._warnings, *filter(None, [live.problem])],
            }

    def notice_outside_edits(self) -> None:
        with self._lock, silenced():
            if self._ledger.refresh():
                self._follow()

    def edit(self, edit: edits.Edit) -> None:
        with self._lock, silenced():
            self.notice_outside_edits()
            ledger = self._ledger
            if self.is_blind and isinstance(
                edit, edits.AddPoint | edits.AddPolygon | edits.Remove | edits.Rename
            ):
                raise DataError(
                    "A random sample keeps its points. Only each point's class can change."
                )
            match edit:
                case edits.AddClass():
                    self._class(edit.name)
                    return self._announce()
                case edits.AddPoint() | edits.AddPolygon():
                    self._add(edit)
                case edits.Assign():
                    ledger.assign(edit.id, self._class(edit.name))
                case edits.Remove():
                    ledger.remove(edit.id)
                case edits.Rename():
                    self._rename(edit.old, edit.name)
                case edits.Step():
                    ledger.undo() if edit.kind == "undo" else ledger.redo()
            return self._follow()

    def suggest(self, window: Window) -> None:
        if not self.is_blind:
            self._suggestions = dict(self.live.suggest(window, *self._suggesting, self.version))
            self._announce()

    def save(self) -> dict[str, Any]:
        if self.is_blind:
            raise DataError("A reference sample makes no map. It is saved already: run assess.")
        estimate = self.live.save(self._files).estimate
        written = [str(path) for path in (self._files.out, self._files.save_model) if path]
        return {"files": written, "estimate": as_plain(estimate)}

    def class_spectra(self) -> dict[str, list[float]]:
        """The mean of a few of each class's labels."""
        found = {}
        for name, pixels in self._pixels.items():
            some = pixels[:: -(-len(pixels) // _SPECTRA_PER_CLASS)].tolist()
            if spectra := [s for s in map(self.pictures.spectrum, some) if s is not None]:
                found[name] = np.mean(spectra, axis=0).tolist()
        return found

    def given_picture(self, window: Window) -> np.ndarray:
        """RGBA of the labels that are only read."""
        assert self._given is not None
        stride = 1 + max(part.stop - part.start for part in window) // 1500
        table = np.array([(0, 0, 0, 0), *((*self._colors[n], 255) for n in self._fixed.values())])
        shown = self._given.values[window][::stride, ::stride]
        return table.astype(np.uint8)[np.searchsorted([0, *self._fixed], shown)]

    def _add(self, edit: edits.AddPoint | edits.AddPolygon) -> None:
        import shapely

        if isinstance(edit, edits.AddPoint):
            if not (0 <= edit.row < self.shape[0] and 0 <= edit.column < self.shape[1]):
                raise DataError("That point lies outside the scene.")
            pixel = edit.row * self.shape[1] + edit.column
            if not self.pictures.prepared.statistics.valid.at(np.array([pixel]))[0]:
                raise DataError("The scene has no data there.")
            shape = shapely.Point(edit.column + 0.5, edit.row + 0.5)
            mark = SUGGEST if pixel in self._suggestions else ""
        else:
            shape, mark = shapely.Polygon(edit.corners), ""
            if not shape.is_valid:
                raise DataError("That outline crosses itself. Draw it again.")
            if not len(pixels_of(np.array([shape]), self.shape)[0]):
                raise DataError("That outline holds no pixel's centre. Draw it larger.")
        self._ledger.add(shape, self._class(edit.name), mark)

    def _rename(self, old: str, typed: str) -> None:
        if old in self._fixed.values():
            raise DataError(f"{old} is a class of a file that is only read, so it keeps its name.")
        others = {name: color for name, color in self._colors.items() if name != old}
        new = next(
            (name for name in others if name.casefold() == tidy(typed).casefold()), _usable(typed)
        )
        self._ledger.rename(old, new)
        renamed = ((new if name == old else name, color) for name, color in self._colors.items())
        self._colors = others if new in others else dict(renamed)

    def _spelling(self, name: str) -> str:
        """As the class is listed. Case makes no other class."""
        return next((own for own in self._colors if own.casefold() == name.casefold()), name)

    def _class(self, typed: str, color: Color | None = None) -> str:
        """The class of this name, added if it is new."""
        if (name := self._spelling(_usable(typed))) not in self._colors:
            if len(self._colors) >= MAX_CLASSES:
                raise DataError(f"There can be at most {MAX_CLASSES} classes.")
            used = set(self._colors.values())
            free = (each for each in (color, *_PALETTE) if each and each not in used)
            self._colors[name] = next(free)
        return name

    def _follow(self) -> None:
        """Bring everything in line with the file."""
        ledger, scene = self._ledger, replace(self._scene, labels=None)
        for name in dict.fromkeys([*ledger.choices, *(e.name for e in ledger.entries if e.name)]):
            self._class(name)
        self._pixels: dict[str, np.ndarray] = {}
        with silenced() as messages:
            if maps := [each for each in (self._given, ledger.labels()) if each is not None]:
                labels = merged(maps)
                names = {value: self._class(name) for value, name in _keys(labels).items()}
                colors = {value: self._colors[name] for value, name in names.items()}
                scene, at = (
                    with_labels(scene, replace(labels, colors=colors)),
                    np.flatnonzero(labels.values),
                )
                self._pixels = {names[v]: at[labels.values.flat[at] == v] for v in names}
                left = self._suggestions.items()
                self._suggestions = {p: why for p, why in left if not labels.values.flat[p]}
            if not self.is_blind:
                self.live.relabel(scene)
        self._warnings = [
            t for level, t in messages if level != "note" and "have no class" not in t
        ]
        self._announce()
        self._revision = self.version

    def _announce(self) -> None:
        with self._lock:
            self.version += 1


def _usable(typed: str) -> str:
    if not (name := tidy(typed)):
        raise DataError(f"{typed!r} would be read as an empty cell. Choose another name.")
    return name


def _keys(labels: LabelMap) -> dict[int, str]:
    present = np.unique(labels.values[labels.values > 0]).tolist()
    return {value: labels.names.get(value, str(value)) for value in present}
