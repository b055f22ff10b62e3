"""The labels being edited: what the file holds, the edits that change it, and their undoing."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

import numpy as np

from ..base.errors import DataError, FileError
from ..base.text import reading_names
from ..io.labels.class_field import field_for_names, likeliest_empty, tidy, whole_number
from ..io.labels.drawn import Drawn, in_pixels
from ..io.labels.from_shapes import class_fields, labels_from_shapes
from ..io.labels.label_map import LabelMap
from ..io.labels.picked import CHOICES, CLASS, CORRECTION, PICKED_BY, choices_in, marks
from ..io.options import ReadOptions
from ..scene import Scene
from .class_columns import ClassColumns, Texts
from .files.records import Change, LabelFile, Record, identity

_WAIT_SECONDS = 30


@dataclass(frozen=True, eq=False)
class Entry:
    """A feature, with its shape in (column, row). `name` is its class, or empty."""

    id: str
    record: Record
    shape: Any
    name: str
    picked_by: str


class Ledger:
    """Every edit starts from the file as it is then, and holds a lock that other ledgers heed."""

    def __init__(
        self, file: LabelFile, scene: Scene, options: ReadOptions, given: LabelMap | None = None
    ) -> None:
        """`given` are the labels of the other files, whose classes keep their numbers."""
        self.file, self._scene, self._options = file, scene, options
        self.done: list[list[Change]] = []
        self.undone: list[list[Change]] = []
        self.entries: list[Entry] = []
        self._given: dict[int, str] = {}
        self._given_has_numbers = given is not None and not given.numbered_here
        if given is not None:
            present = np.unique(given.values[given.values > 0]).tolist()
            self._given = {value: given.names.get(value, "") for value in present}
        # By each record that was removed: its pixel, and the other labels that lay there then.
        self._removed: dict[str, tuple[np.ndarray, set[str]]] = {}
        self._fields: list[str] = []
        self._stamp: object = None
        self.refresh()

    def refresh(self) -> bool:
        """Read the file again if anything has written to it. Says whether it had."""
        path = self.file.path
        beside = (file for file in (path, path.with_name(path.name + "-wal")) if file.exists())
        try:
            stamp = [(s.st_mtime_ns, s.st_size, s.st_ino) for s in (file.stat() for file in beside)]
        except FileNotFoundError:  # another program has just closed its log
            return self.refresh()
        if stamp == self._stamp:
            return False
        self._read()
        self._stamp = stamp
        return True

    def labels(self) -> LabelMap | None:
        if not any(entry.name for entry in self.entries):
            return None
        options = replace(self._options, class_field=self._fields[0])
        return labels_from_shapes(self._drawn, self._scene, options)

    def add(self, shape: Any, name: str, picked_by: str = "") -> None:
        """A point replaces the class of its pixel."""
        with self._editing():
            cells, own = self._columns.cells(name), list[Entry]()
            if shape.geom_type == "Point":
                own, around = self._at_pixel(np.floor(shape.coords[0]))
                if around:
                    picked_by = CORRECTION
            elif not self.holds_polygons:
                raise DataError(f"{self.file.path.name} holds only points.")
            if picked_by and (picked_by == CORRECTION or not own):
                cells[PICKED_BY] = picked_by
            changes: list[Change] = [
                (entry.record, entry.record | cells)
                for entry in own
                if entry.name != name or cells.get(PICKED_BY, entry.picked_by) != entry.picked_by
            ]
            self._do(changes if own else [(None, self.file.placed(shape) | cells)])

    def assign(self, entry_id: str, name: str) -> None:
        with self._editing():
            if (entry := self._find(entry_id)).name != name:
                self._do([(entry.record, entry.record | self._columns.cells(name))])

    def remove(self, entry_id: str) -> None:
        with self._editing():
            self._do([(self._find(entry_id).record, None)])

    def rename(self, old: str, new: str) -> None:
        """To another class's name, this joins the two."""
        with self._editing():
            own = [entry for entry in self.entries if entry.name.casefold() == old.casefold()]
            if records := [entry.record for entry in own if entry.name != new]:
                cells = self._without(records).cells(new, self._number(records[0]))
                self._do([(record, record | cells) for record in records])

    def undo(self) -> None:
        self._step(self.done, self.undone)

    def redo(self) -> None:
        self._step(self.undone, self.done)

    @contextmanager
    def _editing(self) -> Iterator[None]:
        from filelock import FileLock, Timeout

        path = self.file.path
        try:
            lock = FileLock(path.with_name(f".{path.name}.lock"))
            with lock.acquire(_WAIT_SECONDS, 0.005), reading_names(self._options.encoding):
                self._read()  # a file's time is too coarse to show every write
                yield
        except Timeout as error:
            raise FileError(f"Another label command has {path.name} locked. Try again.") from error
        except OSError as error:
            raise FileError(f"Cannot edit {path}: {error.strerror}.") from error

    def _step(self, source: list[list[Change]], target: list[list[Change]]) -> None:
        if not source:
            return
        with self._editing():
            for old, new in source[-1]:
                if new is None and old is not None:
                    self._check_vacant(old)
            columns = self._without([new for _, new in source[-1] if new is not None])
            changes = [(new, old and self._renumbered(old, columns)) for old, new in source[-1]]
            target.append(self._apply(changes))
            source.pop()

    def _check_vacant(self, record: Record) -> None:
        """A second label on a pixel would cancel the first."""
        if (removed := self._removed.get(identity(record))) and self._ids_at(removed[0]) - removed[
            1
        ]:
            raise DataError("That pixel was labelled again meanwhile, so nothing was done.")

    def _ids_at(self, corner: np.ndarray) -> set[str]:
        return {entry.id for entry in self._at_pixel(corner)[0]}

    def _renumbered(self, record: Record, columns: ClassColumns) -> Record:
        """Since it was last in the file, another writer may have given its number away."""
        name = self._texts(record)[1]
        return record | columns.cells(name, self._number(record)) if name else record

    def _do(self, changes: list[Change]) -> None:
        if changes:
            self.done.append(self._apply(changes))
            self.undone.clear()

    def _apply(self, changes: list[Change]) -> list[Change]:
        gone = [old for old, new in changes if new is None]
        for entry in (e for e in self.entries if e.record in gone and e.shape):
            if entry.id in (ids := self._ids_at(corner := np.floor(entry.shape.bounds[:2]))):
                self._removed[identity(entry.record)] = corner, ids
        stored = self.file.apply(changes)
        self._stamp = None
        self.refresh()
        return stored

    def _read(self) -> None:
        with reading_names(self._options.encoding):
            records, drawn = self.file.read()
            if self._fields and records == [entry.record for entry in self.entries]:
                return
            self.holds_polygons, numeric = self.file.holds_polygons(), self.file.numeric_fields()
        if not self._fields or self._fields[0] not in drawn.fields:
            self._fields = self._class_fields(drawn)
        path, main, blank = self.file.path, self._fields[0], [None] * len(records)
        texts = list(map(tidy, drawn.fields.get(main, blank)))
        numbers = {whole_number(text, path) for text in set(texts) - {""}}
        has_names = len(self._fields) > 1 or field_for_names(main) in drawn.fields
        is_numeric = main in numeric or (
            None not in numbers and (has_names or (bool(numbers) and CHOICES not in drawn.fields))
        )
        if is_numeric and has_names:
            self._fields = [*self._fields, field_for_names(main)][:2]
        names = drawn.fields.get(self._fields[-1], blank) if is_numeric and has_names else blank
        pairs = list(zip(texts, map(tidy, names), strict=True))
        self._columns = ClassColumns(path, self._fields, is_numeric, pairs, self._given)
        if not self._given_has_numbers and not self._columns.follows_given():
            self._columns = replace(self._columns, given={})
        placed = any(shape is not None for shape in drawn.shapes)
        shapes = in_pixels(drawn, self._scene) if placed else drawn.shapes
        self._drawn = replace(drawn, shapes=shapes, in_pixels=True)
        self.choices, seen, self.entries = choices_in(drawn), Counter[str](), []
        for record, shape, name, mark in zip(
            records, shapes, self._columns.names(), marks(drawn), strict=True
        ):
            seen[key := sha256(identity(record).encode()).hexdigest()[:12]] += 1
            self.entries.append(Entry(f"{key}-{seen[key]}", record, shape, name, str(mark)))

    def _at_pixel(self, corner: np.ndarray) -> tuple[list[Entry], bool]:
        """The entries that lie in this pixel alone; and whether any other covers it."""
        import shapely

        shapes = self._drawn.shapes
        bounds = shapely.bounds(shapes).reshape(-1, 2, 2)
        is_own = (np.floor(bounds) == corner).all(axis=(1, 2))
        covers = shapely.intersects(shapes, shapely.box(*corner + 0.01, *corner + 0.99))
        return [self.entries[i] for i in np.flatnonzero(is_own)], bool((covers & ~is_own).any())

    def _find(self, entry_id: str) -> Entry:
        for entry in self.entries:
            if entry.id == entry_id:
                return entry
        raise DataError("That label was changed meanwhile, so nothing was done.")

    def _without(self, records: list[Record]) -> ClassColumns:
        gone = set(map(identity, records))
        pairs = zip(self.entries, self._columns.texts, strict=True)
        return replace(self._columns, texts=[t for e, t in pairs if identity(e.record) not in gone])

    def _texts(self, record: Record) -> Texts:
        main, *names = (tidy(record.get(field)) for field in self._fields)
        return main, "".join(names)

    def _number(self, record: Record) -> int | None:
        return whole_number(self._texts(record)[0], self.file.path)

    def _class_fields(self, drawn: Drawn) -> list[str]:
        chosen = self._options.class_field
        named = chosen or likeliest_empty(drawn.fields)
        named = next((f for f in drawn.fields if named and f.casefold() == named.casefold()), named)
        if not len(drawn.shapes) or (
            named in drawn.fields and not any(map(tidy, drawn.fields[named]))
        ):
            return [named or CLASS]
        return class_fields(drawn, chosen)
