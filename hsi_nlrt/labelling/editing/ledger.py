"""The labels being edited: what the file holds, the edits that change it, and their undoing."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...base.errors import DataError, FileError
from ...base.text import reading_names
from ...io.labels.class_field import tidy, whole_number
from ...io.labels.drawn import Drawn
from ...io.labels.from_shapes import Burner
from ...io.labels.label_map import LabelMap
from ...io.labels.picked import PICKED_BY
from ...io.options import ReadOptions
from ...io.sets.members import SceneSet
from ..files.records import Change, LabelFile, Record, identity
from .class_columns import ClassColumns
from .entries import Entry, in_pixel, shapes_of
from .painting import Painter
from .reading import Reader, Reading, key_of
from .trial import Intent, Trial

_WAIT_SECONDS = 30


class Ledger:
    """Every edit starts from the file as it is then, and holds a lock that other ledgers heed.

    A `member` is an index into the members of the set.
    """

    def __init__(
        self,
        file: LabelFile,
        scenes: SceneSet,
        options: ReadOptions,
        given: LabelMap | None = None,
    ) -> None:
        """`given` lists the classes of the other files, which keep their numbers."""
        self.file, self._members, self._options = file, scenes.members, options
        self._reader = Reader(file.path, scenes, options, given)
        self._trial = Trial(self._reader, scenes, options, given)
        self.done: list[list[Change]] = []
        self.undone: list[list[Change]] = []
        # By each record that was removed: its member, its pixel, and the labels that lay there.
        self._removed: dict[str, tuple[int, np.ndarray, set[str]]] = {}
        # The class of each record that was changed or removed, by its key.
        self._names: dict[str, str] = {}
        self._stamp: object = self._stamp_now()
        self.reading: Reading = self._reader.read(file)

    @property
    def features(self) -> list[Entry]:
        return self.reading.features

    @property
    def by_member(self) -> list[list[Entry]]:
        return self.reading.by_member

    @property
    def entries(self) -> list[Entry]:
        return self.reading.entries

    @property
    def holds_polygons(self) -> bool:
        return self.reading.contents.holds_polygons

    @property
    def has_words(self) -> bool:
        return self._columns.has_words

    @property
    def _columns(self) -> ClassColumns:
        return self.reading.columns

    def check_placed(self) -> None:
        self.reading.check_placed(self.file.path)

    def refresh(self) -> bool:
        """Read the file again if anything has written to it. Says whether it had."""
        if (stamp := self._stamp_now()) == self._stamp:
            return False
        self._read()
        self._stamp = stamp
        return True

    def labels(self, member: int = 0) -> LabelMap | None:
        if not (own := [entry for entry in self.by_member[member] if entry.name]):
            return None
        fields = {
            name: [values[entry.index] for entry in own]
            for name, values in self.reading.contents.fields.items()
            if name in (*self._columns.fields, PICKED_BY)
        }
        drawn = Drawn(self.file.path, shapes_of(own), fields, in_pixels=True)
        burner = Burner(drawn, replace(self._options, class_field=self._columns.fields[0]))
        whole = self._members[member].grid.window
        values, suggested = burner.burn(drawn.shapes, np.arange(len(own)), whole)
        labels = replace(
            burner.legend(), values=values, suggested=suggested, disputed=burner.disputed
        )
        if labels.numbered_here or not self.has_words:
            return labels
        # This member has only numbers, but in a file that also has words they count as names.
        present = np.unique(values[values > 0]).tolist()
        names = {value: "0" if value == labels.zero else str(value) for value in present}
        return replace(labels, names=names, numbered_here=True, zero=0)

    def add(self, shape: Any, name: str, picked_by: str = "", member: int = 0) -> None:
        """A point or an area. It replaces the class of the pixels that it covers."""
        with self._editing():
            painter, cells = self._painter(member), self._columns.cells(name)
            intent = Intent(name, shape, member)
            if shape.geom_type == "Point":
                self._do(painter.point(shape, name, cells, picked_by), intent)
            elif self.holds_polygons:
                self._do(painter.area(shape, name, cells), intent)
            else:
                raise DataError(
                    f"{self.file.path.name} holds only points. To label areas, name a second "
                    "file after it: --labels more.geojson"
                )

    def erase(self, region: Any, member: int = 0) -> None:
        with self._editing():
            self._do(self._painter(member).erased(region), Intent("", region, member))

    def assign(self, entry_id: str, name: str) -> None:
        with self._editing():
            if (entry := self._find(entry_id)).name != name:
                self._do([(entry.record, entry.record | self._columns.cells(name))], Intent(name))

    def remove(self, entry_id: str) -> None:
        with self._editing():
            self._do([(self._find(entry_id).record, None)])

    def rename(self, old: str, new: str) -> None:
        """To another class's name, this merges the two."""
        with self._editing():
            if records := [entry.record for entry in self._of_class(old) if entry.name != new]:
                cells = self._without(records).cells(new, self._number(records[0]))
                self._do([(record, record | cells) for record in records], Intent(new))

    def remove_class(self, name: str) -> None:
        with self._editing():
            self._do([(entry.record, None) for entry in self._of_class(name)])

    def count_elsewhere(self, name: str) -> int:
        """The labels of a class that no edit changes, because they lie on other scenes."""
        every = sum(entry.name.casefold() == name.casefold() for entry in self.features)
        return every - len(self._of_class(name))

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
                is_new = not path.exists()
                try:
                    yield
                finally:
                    # A GeoPackage is made before its first label, which may be refused.
                    if is_new and not self.file.read().records:
                        path.unlink(missing_ok=True)
        except Timeout as error:
            raise FileError(f"Another label command has {path.name} locked. Try again.") from error
        except OSError as error:
            raise FileError(f"Cannot edit {path}: {error.strerror}.") from error

    def _painter(self, member: int) -> Painter:
        rows, columns = self._members[member].grid.shape
        destinations = partial(self._reader.placement.destinations, self.reading.contents, member)
        return Painter(self.file, self.by_member[member], (rows, columns), destinations)

    def _step(self, source: list[list[Change]], target: list[list[Change]]) -> None:
        if not source:
            return
        with self._editing():
            for old, new in source[-1]:
                if new is None and old is not None:
                    self._check_vacant(old)
            columns = self._without([new for _, new in source[-1] if new is not None])
            names = [self._names.get(key_of(old), "") if old else "" for old, _ in source[-1]]
            cells = self._renumbered([old for old, _ in source[-1]], names, columns)
            changes = [
                (new, old and old | own) for (old, new), own in zip(source[-1], cells, strict=True)
            ]
            target.append(self._apply(changes, Intent(restored=names)))
            source.pop()

    def _check_vacant(self, record: Record) -> None:
        """A second label on a pixel would cancel the first."""
        if removed := self._removed.get(identity(record)):
            member, corner, ids = removed
            if {entry.id for entry in in_pixel(self.by_member[member], corner)} - ids:
                raise DataError("That pixel was labelled again meanwhile, so nothing was done.")

    def _renumbered(
        self, records: list[Record | None], names: list[str], columns: ClassColumns
    ) -> list[Record]:
        """New cells for records that return. Another writer may have given their numbers away."""
        classes = [
            (name, self._number(record) if record else None)
            for record, name in zip(records, names, strict=True)
        ]
        cells: dict[tuple[str, int | None], Record] = {}
        for name, number in dict.fromkeys(classes):
            if columns.is_numeric and name and number is not None:
                if not columns.agrees(name, number):
                    cells[name, number] = columns.cells(name, number)
                given = cells.get((name, number), {}).get(columns.fields[0], number)
                columns = replace(columns, texts=[*columns.texts, (str(given), name)])
        return [cells.get(each, {}) for each in classes]

    def _do(self, changes: list[Change], intent: Intent | None = None) -> None:
        if changes:
            self.done.append(self._apply(changes, intent or Intent()))
            self.undone.clear()

    def _apply(self, changes: list[Change], intent: Intent) -> list[Change]:
        tried = self._trial.run(self.file, self.reading, changes, intent)
        gone = {key_of(old) for old, new in changes if old is not None and new is None}
        for member, entries in enumerate(self.by_member):
            for entry in entries:
                if entry.key in gone and entry.is_in_one_pixel:
                    corner = np.floor(entry.shape.bounds[:2])
                    ids = {each.id for each in in_pixel(entries, corner)}
                    self._removed[identity(entry.record)] = member, corner, ids
        edited = {key_of(old) for old, _ in changes if old is not None}
        self._names |= {entry.key: entry.name for entry in self.features if entry.key in edited}
        stored = self.file.apply(changes)
        self._stamp, self.reading = None, tried
        self.refresh()
        return stored

    def _read(self) -> None:
        self.reading = self._reader.read(self.file, self.reading)

    def _stamp_now(self) -> object:
        path = self.file.path
        beside = (file for file in (path, path.with_name(path.name + "-wal")) if file.exists())
        try:
            return [(s.st_mtime_ns, s.st_size, s.st_ino) for s in (file.stat() for file in beside)]
        except FileNotFoundError:  # another program has just closed its log
            return self._stamp_now()

    def _of_class(self, name: str) -> list[Entry]:
        return [entry for entry in self.reading.own if entry.name.casefold() == name.casefold()]

    def _find(self, entry_id: str) -> Entry:
        for entry in self.entries:
            if entry.id == entry_id:
                return entry
        raise DataError("That label was changed meanwhile, so nothing was done.")

    def _without(self, records: list[Record]) -> ClassColumns:
        gone = set(map(identity, records))
        pairs = zip(self.features, self._columns.texts, strict=True)
        return replace(self._columns, texts=[t for e, t in pairs if identity(e.record) not in gone])

    def _number(self, record: Record) -> int | None:
        return whole_number(tidy(record.get(self._columns.fields[0])), self.file.path)
