"""The labels being edited: what the file holds, the edits that change it, and their undoing."""

from collections import Counter
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

import numpy as np

from ..base.errors import DataError
from ..base.text import reading_names
from ..io.labels.class_field import field_for_names, likeliest_empty, tidy, whole_number
from ..io.labels.drawn import Drawn, in_pixels
from ..io.labels.from_shapes import class_fields, labels_from_shapes
from ..io.labels.label_map import LabelMap
from ..io.labels.picked import CHOICES, CLASS, PICKED_BY, choices_in, marks
from ..io.options import ReadOptions
from ..scene import Scene
from .files.records import Change, LabelFile, Record, identity


@dataclass(frozen=True, eq=False)
class Entry:
    """A feature, with its shape in (column, row). `name` is its class, or empty."""

    id: str
    record: Record
    shape: Any
    name: str
    picked_by: str


class Ledger:
    """A class goes by its name; or by its number, as text, where it has none."""

    def __init__(self, file: LabelFile, scene: Scene, options: ReadOptions, taken: int) -> None:
        """Class numbers up to `taken` belong to other files."""
        self.file, self._scene, self._options, self._taken = file, scene, options, taken
        self.done: list[list[Change]] = []
        self.undone: list[list[Change]] = []
        self._fields: list[str] = []
        self._stamp: object = None
        self.refresh()

    def refresh(self) -> bool:
        """Read the file again if anything has written to it. Says whether it had."""
        path = self.file.path
        beside = (file for file in (path, path.with_name(path.name + "-wal")) if file.exists())
        stamp = [(s.st_mtime_ns, s.st_size, s.st_ino) for s in (file.stat() for file in beside)]
        if stamp == self._stamp:
            return False
        with reading_names(self._options.encoding):
            records, drawn = self.file.read()
            self.holds_polygons = self.file.holds_polygons()
        self._fields = self._fields or self._class_fields(drawn)
        blank = [None] * len(records)
        texts = [list(map(tidy, drawn.fields.get(name, blank))) for name in self._fields]
        named = {number: name for number, name in zip(texts[0], texts[-1], strict=True) if name}
        self._numbers = {
            named.get(text, text): whole_number(text, path) for text in texts[0] if text
        }
        placed = any(shape is not None for shape in drawn.shapes)
        shapes = in_pixels(drawn, self._scene) if placed else drawn.shapes
        self._drawn = replace(drawn, shapes=shapes, in_pixels=True)
        self.choices, seen = choices_in(drawn), Counter[str]()
        self.entries = []
        for record, shape, text, mark in zip(records, shapes, texts[0], marks(drawn), strict=True):
            seen[key := sha256(identity(record).encode()).hexdigest()[:12]] += 1
            name = text and named.get(text, text)
            self.entries.append(Entry(f"{key}-{seen[key]}", record, shape, name, str(mark)))
        self._stamp = stamp
        return True

    def labels(self) -> LabelMap | None:
        if not any(entry.name for entry in self.entries):
            return None
        options = replace(self._options, class_field=self._fields[0])
        return labels_from_shapes(self._drawn, self._scene, options)

    def add(self, shape: Any, name: str, picked_by: str = "") -> None:
        """A point on a pixel that has one replaces its class."""
        if shape.geom_type == "Point":
            for entry in self.entries:
                point = entry.shape is not None and entry.shape.geom_type == "Point"
                if point and np.array_equal(*np.floor([entry.shape.coords, shape.coords])):
                    return self.assign(entry.id, name)
        elif not self.holds_polygons:
            raise DataError(f"{self.file.path.name} holds only points.")
        with reading_names(self._options.encoding):
            record = self.file.placed(shape) | self._cells(name)
        return self._do([(None, record | ({PICKED_BY: picked_by} if picked_by else {}))])

    def assign(self, entry_id: str, name: str) -> None:
        entry = self._find(entry_id)
        if entry.name != name:
            self._do([(entry.record, entry.record | self._cells(name))])

    def remove(self, entry_id: str) -> None:
        self._do([(self._find(entry_id).record, None)])

    def rename(self, old: str, new: str) -> None:
        """To another class's name, this joins the two."""
        cells = self._cells(new, self._numbers.get(old))
        self._do([(e.record, e.record | cells) for e in self.entries if e.name == old])

    def undo(self) -> None:
        self._step(self.done, self.undone)

    def redo(self) -> None:
        self._step(self.undone, self.done)

    def _step(self, source: list[list[Change]], target: list[list[Change]]) -> None:
        if source:
            target.append(self._apply([(new, old) for old, new in source[-1]]))
            source.pop()

    def _do(self, changes: list[Change]) -> None:
        if changes:
            self.done.append(self._apply(changes))
            self.undone.clear()

    def _apply(self, changes: list[Change]) -> list[Change]:
        with reading_names(self._options.encoding):
            stored = self.file.apply(changes)
        self._stamp = None
        self.refresh()
        return stored

    def _find(self, entry_id: str) -> Entry:
        for entry in self.entries:
            if entry.id == entry_id:
                return entry
        raise DataError("That label was changed meanwhile, so nothing was done.")

    def _cells(self, name: str, number: int | None = None) -> Record:
        """A file of class numbers keeps to them, and gains a field for their names."""
        numbers = [n for n in self._numbers.values() if n is not None]
        by_name = len(numbers) < len(self._numbers) or not numbers or CHOICES in self._drawn.fields
        if by_name and len(self._fields) == 1:
            return {self._fields[0]: name}
        typed = whole_number(name, self.file.path)
        if typed is not None and len(self._fields) == 1:
            return {self._fields[0]: typed}
        if len(self._fields) == 1:
            self._fields.append(field_for_names(self._fields[0]))
        known = (self._numbers.get(name), typed, number, max([self._taken, *numbers]) + 1)
        number = next(each for each in known if each is not None)
        return {self._fields[0]: number, self._fields[1]: name if typed is None else ""}

    def _class_fields(self, drawn: Drawn) -> list[str]:
        chosen = self._options.class_field
        named = chosen or likeliest_empty(drawn.fields)
        if not len(drawn.shapes) or (
            named in drawn.fields and not any(map(tidy, drawn.fields[named]))
        ):
            return [named or CLASS]
        return class_fields(drawn, chosen)
