"""Each edit is first made on a copy of the file, which must read back as the edit was meant."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ...base.errors import DataError, InputError
from ...base.events import silenced
from ...io.labels.burning import covered, simple_parts
from ...io.labels.label_map import LabelMap, class_key
from ...io.labels.merging import Numbering
from ...io.labels.sources import read_labels
from ...io.options import ReadOptions
from ...io.sets.members import SceneSet
from ...io.sets.routing import Router
from ..files.records import Change, LabelFile
from .entries import shapes_of
from .reading import Reader, Reading, key_of

_SAME_PLACE = 0.01  # pixels


@dataclass(frozen=True, eq=False)
class Intent:
    """The pixels of a `shape` in a `member` get the class of this `name`, or lose theirs.

    With no shape, all the features that are written get that class. An undo gives the class of
    each change's new record as `restored`.
    """

    name: str = ""
    shape: Any = None
    member: int = 0
    restored: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Trial:
    """`given` lists the classes of the files that are only read."""

    reader: Reader
    scenes: SceneSet
    options: ReadOptions
    given: LabelMap | None

    def run(
        self, file: LabelFile, before: Reading, changes: list[Change], intent: Intent
    ) -> Reading:
        """What the file would hold. An edit that would not read back is refused."""
        with TemporaryDirectory() as scratch, silenced():
            # The names of a file and of its folder can tell its scene.
            folder = Path(scratch, file.path.resolve().parent.name)
            folder.mkdir(exist_ok=True)
            try:
                copy = file.copied(folder)
                stored = copy.apply(changes)
            except InputError as error:
                raise type(error)(_as_of(file, folder, error)) from error
            try:
                after = self.reader.read(copy, before)
                after.check_placed(file.path)
                _check_features(before, after, stored, intent)
                if any(entry.name for entry in after.own):
                    _check_labels(*self._as_classify(copy.path, intent.member), after, intent)
            except InputError as error:
                raise DataError(
                    f"Nothing was saved, because {file.path.name} would not read back with this "
                    f"edit. {_as_of(file, folder, error)}"
                ) from error
        return after

    def _as_classify(self, path: Path, member: int) -> tuple[LabelMap, np.ndarray]:
        """The classes of the whole set, and the labels of one member."""
        members = [replace(each, labels=None) for each in self.scenes.members]
        if len(members) == len(self.scenes.grids) == 1:
            legend = read_labels(path, members[0].grid, self.options)
            plane, legend = legend.values, replace(legend, values=legend.values[legend.values > 0])
        else:
            bare = replace(self.scenes, members=members, failed=[])
            router = Router(self.options)
            read = router.labelled(bare, path).members[member].labels
            plane = read() if read else np.zeros(members[member].grid.shape, np.uint8)
            (legend,) = router.legends
        legend = replace(legend, values=np.union1d(legend.values, np.zeros(1, int)))
        if self.given is not None:
            Numbering.of([self.given, legend])  # it refuses two names for one number
        return legend, plane


def _check_features(before: Reading, after: Reading, stored: list[Change], intent: Intent) -> None:
    """Those that were not edited keep their class and their place."""
    import shapely

    edited = {key_of(record) for change in stored for record in change if record}
    meant = intent.restored or [intent.name if intent.shape is None else ""] * len(stored)
    written = {key_of(new): n for (_, new), n in zip(stored, meant, strict=True) if new and n}
    names = {entry.id: entry.name for entry in before.features if entry.key not in edited}
    names |= {entry.id: written[entry.key] for entry in after.features if entry.key in written}
    for entry in after.features:
        if (name := names.get(entry.id, entry.name)).casefold() != entry.name.casefold():
            raise DataError(f"A label of {name} would be read as {entry.name or 'empty'}.")
    for old, new in zip(before.by_member, after.by_member, strict=True):
        now = {entry.id: entry.shape for entry in new}
        kept = [entry for entry in old if entry.key not in edited and entry.shape]
        shapes = np.array([now.get(entry.id) for entry in kept], object)
        if not shapely.equals_exact(shapes_of(kept), shapes, _SAME_PLACE).all():
            raise DataError("Other labels would be read in another place.")


def _check_labels(legend: LabelMap, plane: np.ndarray, after: Reading, intent: Intent) -> None:
    columns, values = after.columns, legend.values[legend.values > 0].tolist()
    read = {value: class_key(legend.names.get(value, str(value))) for value in values}
    shown = {class_key(text) for texts in set(columns.texts) for text in texts}
    if other := [value for value, key in read.items() if key not in shown]:
        raise DataError(
            f"The classes would come from another field, which has {read[other[0]]!r}. Start "
            f"again with --class-field {columns.fields[0]}."
        )
    if intent.shape is None:
        return
    wanted = [0]
    if intent.name:
        # A number may have its name from a file that is only read.
        pairs = zip(columns.texts, after.features, strict=True)
        numbers = {text for (text, _), entry in pairs if not entry.is_other_than(intent.name)}
        keys = {class_key(text) for text in (intent.name, *numbers)}
        wanted = [value for value, key in read.items() if key in keys]
    for pixels, _ in covered(simple_parts(np.array([intent.shape]))[0], plane.shape):
        if len(wrong := pixels[~np.isin(plane.flat[pixels], wanted)]):
            row, column = divmod(int(wrong[0]), plane.shape[1])
            value = int(plane[row, column])
            name = legend.names.get(value, f"class {value}") if value else "unlabelled"
            raise DataError(f"Row {row}, column {column} would be read as {name}.")


def _as_of(file: LabelFile, folder: Path, error: Exception) -> str:
    return str(error).replace(str(folder / file.path.name), file.path.name)
