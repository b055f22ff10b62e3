"""What a file of labels holds at one moment, as the page shows it."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from pathlib import Path

import numpy as np

from ...base.arrays.colors import Color
from ...base.errors import DataError
from ...base.text import reading_names
from ...core.grid import Grid
from ...io.labels.class_field import find_field, likeliest_empty, tidy
from ...io.labels.drawn import Drawn
from ...io.labels.formats.color_file import parse_color
from ...io.labels.from_shapes import class_fields, nothing_inside
from ...io.labels.label_map import LabelMap
from ...io.labels.picked import BETWEEN_CHOICES, CHOICES, CLASS, choices_in, marks
from ...io.labels.scene_column import SCENE
from ...io.options import ReadOptions
from ...io.sets.members import SceneSet
from ...pipeline.survey.points import COLORS
from ..files.records import Contents, LabelFile, Record, identity
from .class_columns import ClassColumns
from .entries import Entry, shapes_of
from .placement import Placement


@dataclass(frozen=True, eq=False)
class Reading:
    """`features` are all that the file holds, with no shapes. `by_member` lie in these `grids`.

    `absent` are the rows of each scene that the file names, and that is not open.
    """

    contents: Contents
    columns: ClassColumns
    choices: list[str]
    features: list[Entry]
    by_member: list[list[Entry]]
    grids: list[Grid]
    absent: dict[str, list[int]]

    @property
    def entries(self) -> list[Entry]:
        return [entry for own in self.by_member for entry in own]

    @cached_property
    def own(self) -> list[Entry]:
        """The features that an edit may change. The others may be labels of another scene."""
        import shapely

        indices = set()
        for entries, grid in zip(self.by_member, self.grids, strict=True):
            inside = shapely.intersects(shapes_of(entries), shapely.box(0, 0, *grid.shape[::-1]))
            indices |= {e.index for e, ok in zip(entries, inside, strict=True) if ok or not e.shape}
        return [self.features[index] for index in sorted(indices)]

    @property
    def choice_colors(self) -> dict[str, Color]:
        """Those of the map that a sample was drawn from."""
        columns = (map(tidy, self.contents.fields.get(name, ())) for name in (CHOICES, COLORS))
        for texts in dict.fromkeys(zip(*columns, strict=False)):
            names, colors = (text.split(BETWEEN_CHOICES) for text in texts)
            with suppress(ValueError):  # a row that was added or edited by hand
                return dict(zip(names, map(parse_color, colors), strict=True))
        return {}

    def check_placed(self, path: Path) -> None:
        """A file whose labels all miss the scenes is probably in another coordinate system."""
        others = {row for rows in self.absent.values() for row in rows}
        named = [each for each in self.features if each.name and each.index not in others]
        if not named or any(entry.name for entry in self.own):
            return
        if len(self.grids) == 1:
            raise nothing_inside(Drawn(path, shapes_of(named), {}), self.grids[0])
        raise DataError(
            f"{path}: none of its {len(self.features)} features falls on any scene. "
            "If they are in another system, name it with `labels_crs`."
        )


class Reader:
    def __init__(
        self, path: Path, scenes: SceneSet, options: ReadOptions, given: LabelMap | None
    ) -> None:
        """`given` lists the classes of the other files, which keep their numbers."""
        self.placement = Placement(scenes, path, options)
        self._path, self._options = path, options
        self._grids = [member.grid for member in scenes.members]
        self._given: dict[int, str] = {}
        self._given_has_numbers = given is not None and not given.numbered_here
        if given is not None:
            present = np.unique(given.values[given.values > 0]).tolist()
            self._given = {value: given.names.get(value, "") for value in present}

    def read(self, file: LabelFile, earlier: Reading | None = None) -> Reading:
        """The class stays in the field where the `earlier` reading found it."""
        with reading_names(self._options.encoding):
            contents = file.read()
        if earlier and contents.records == earlier.contents.records:
            return replace(earlier, contents=contents)  # its columns may have changed
        located = self.placement.locate(contents)
        fields = {k: v for k, v in contents.fields.items() if k.strip().casefold() != SCENE}
        drawn = Drawn(self._path, np.full(len(contents.records), None), fields)
        used = earlier.columns.fields if earlier else []
        used = used if used and used[0] in fields else self._class_fields(drawn)
        columns = ClassColumns.of(drawn, used, contents.numeric, self._given)
        if not self._given_has_numbers and not columns.follows_given():
            columns = replace(columns, given={})
        seen, features = Counter[str](), list[Entry]()
        for record, name, mark in zip(contents.records, columns.names(), marks(drawn), strict=True):
            seen[key := key_of(record)] += 1
            features.append(Entry(f"{key}-{seen[key]}", len(features), record, name, str(mark)))
        by_member = [
            [replace(features[index], shape=shape) for index, shape in shapes.items()]
            for shapes in located
        ]
        absent, choices = self.placement.absent(contents), choices_in(drawn)
        return Reading(contents, columns, choices, features, by_member, self._grids, absent)

    def _class_fields(self, drawn: Drawn) -> list[str]:
        chosen = self._options.class_field
        named = chosen or likeliest_empty(drawn.fields)
        named = named and (find_field(drawn.fields, named) or named)
        if not len(drawn.shapes) or (
            named in drawn.fields and not any(map(tidy, drawn.fields[named]))
        ):
            return [named or CLASS]
        return class_fields(drawn, chosen)


def key_of(record: Record) -> str:
    return sha256(identity(record).encode()).hexdigest()[:12]
