"""Which member of a set each label of a file lies in, by the rules that `classify` reads it by."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays.windows import Window
from ...base.errors import DataError
from ...core.grid import Grid
from ...io.labels.class_field import find_field, tidy
from ...io.labels.drawn import Drawn, in_pixels
from ...io.labels.formats.tables import Sheet, map_shapes, positions_in
from ...io.labels.opening import given_crs
from ...io.labels.scene_column import (
    SCENE,
    own_rows,
    rows_by_scene,
    scene_names,
    without_scene_column,
)
from ...io.labels.sources import placed
from ...io.options import ReadOptions
from ...io.sets.footprints import Footprints
from ...io.sets.members import Part, SceneSet
from ...io.sets.names import SceneFinder, longer_names
from ..files.records import Contents, Record
from .regions import polygons_in

# Shapes in a member's (column, row), by their index in the file.
Shapes = dict[int, Any]


@dataclass(frozen=True, eq=False)
class Destination:
    """`shapes` in the pixels of a `grid`, its `others` in the file, and the cells that name it."""

    shapes: list[Any]
    grid: Grid
    others: Sheet | Drawn
    cells: Record


class Placement:
    """A label finds its scene by a `scene` column, by its file's name, or by its georeference."""

    def __init__(self, scenes: SceneSet, path: Path, options: ReadOptions) -> None:
        self._members, self._grids = scenes.members, scenes.grids
        self._path, self._options = path, options
        self._finder, self._footprints = SceneFinder(scenes.grids), Footprints(scenes.grids)
        self._is_lone = len(scenes.grids) == 1
        named = list(scenes.grids) if self._is_lone else self._finder.of_file(path)
        self._only_scene = named[0] if len(named) == 1 else None
        self._parts: dict[str, list[tuple[int, Part]]] = {}
        for index, member in enumerate(scenes.members):
            for part in member.parts:
                self._parts.setdefault(part.name, []).append((index, part))

    def locate(self, contents: Contents) -> list[Shapes]:
        """For each member. A lone member also has the shapes that miss it, or are empty."""
        import shapely

        found = [Shapes() for _ in self._members]
        is_by_column = scene_names(contents.table) is not None
        for name, rows, drawn in self._by_scene(contents):
            shapes = drawn.shapes
            if not shapely.is_missing(shapes).all():
                shapes = in_pixels(drawn, self._grids[name])
            for index, part in self._parts[name]:
                own, box = _shifted(shapes, _offset(part)), _box(part.place)
                is_kept = shapely.intersects(own, box) | (len(self._members) == 1)
                if is_by_column and len(self._members[index].parts) > 1:  # it labels one tile alone
                    crosses = is_kept & ~shapely.covered_by(own, box.buffer(0.5))
                    own[crosses] = shapely.intersection(shapely.make_valid(own[crosses]), box)
                found[index] |= dict(
                    zip(np.array(rows)[is_kept].tolist(), own[is_kept], strict=True)
                )
        return [dict(sorted(shapes.items())) for shapes in found]

    def absent(self, contents: Contents) -> dict[str, list[int]]:
        """The rows of each scene that the file names, and that is not among these."""
        texts, found = scene_names(contents.table) or [], dict[str, list[int]]()
        own = {row for _, rows in self._named_rows(texts) for row in rows}
        for row, text in enumerate(texts):
            if row not in own:
                found.setdefault(text, []).append(row)
        return found

    def destinations(self, contents: Contents, index: int, shape: Any) -> list[Destination]:
        """For a point, or for an area, in the pixels of the member of this index."""
        import shapely

        parts, texts = self._members[index].parts, scene_names(contents.table)
        if self._is_lone:
            return [self._destination(contents, parts[0], shape, self._lone_text(contents))]
        if texts is None and (contents.records or self._is_by_place(contents)):
            self._check_reachable(parts[0].name)
            return [self._destination(contents, parts[0], shape, "")]
        found, rest = [], shape
        for part in parts:
            piece = shape
            if len(parts) > 1:
                piece = shapely.intersection(rest, _box(part.place))
                rest = shapely.difference(rest, _box(part.place))
            text = self._text(texts, part.name) or self._usable(part.name)
            found.append(self._destination(contents, part, piece, text))
        return [each for each in found if each.shapes]

    def _destination(self, contents: Contents, part: Part, shape: Any, text: str) -> Destination:
        shapes = (
            [shape] if shape.geom_type == "Point" and not shape.is_empty else polygons_in(shape)
        )
        others, cells = contents.table, Record()
        if text:
            rows = [i for i, own in enumerate(scene_names(others) or []) if own == text]
            others = _subset(others, rows)
            cells = {find_field(contents.fields, SCENE) or SCENE: text}
        moved = _shifted(np.array(shapes, object), -_offset(part)).tolist()
        return Destination(moved, self._grids[part.name], others, cells)

    def _by_scene(self, contents: Contents) -> Iterator[tuple[str, list[int], Drawn]]:
        """Each scene's name, its rows, and their shapes."""
        import shapely

        table, every = contents.table, list(range(len(contents.records)))
        if not every:
            return
        if (texts := scene_names(table)) is not None:
            groups = self._named_rows(texts)
        elif self._only_scene is not None:
            groups = [(self._only_scene, every)]
        else:
            table = self._on_map(table)
            reached = self._footprints.reached(shapely.bounds(table.shapes), table.crs)
            groups = [(name, rows.tolist()) for name, rows in reached.items()]
        for name, rows in groups:
            drawn = placed(without_scene_column(table, rows), self._grids[name], self._options)
            assert isinstance(drawn, Drawn)
            yield name, rows, drawn

    def _named_rows(self, texts: list[str]) -> list[tuple[str, list[int]]]:
        if self._is_lone:
            found = [(name, own_rows(texts, grid)) for name, grid in self._grids.items()]
            return [(name, rows) for name, rows in found if rows]
        by_text = rows_by_scene(texts, self._path.name)
        return [(self._called(t), rows) for t, rows in by_text.items() if self._finder.called(t)]

    def _lone_text(self, contents: Contents) -> str:
        """The cell that names the only scene. Empty if the file does not name its scenes."""
        ((name, grid),), texts = self._grids.items(), scene_names(contents.table)
        if texts is None and (contents.records or not find_field(contents.fields, SCENE)):
            return ""
        if texts and (rows := own_rows(texts, grid)):
            return texts[rows[0]]
        if grid.file and any(text.endswith(f"_{name}") for text in texts or []):
            return longer_names(grid.file)[0]  # the set's scans differ only in their folders
        return self._usable(name)

    def _on_map(self, table: Sheet | Drawn) -> Drawn:
        drawn = map_shapes(table, given_crs(self._options)) if isinstance(table, Sheet) else table
        if drawn is None or not self._footprints.located:
            raise DataError(
                f"{self._path.name} does not say which scene each label belongs to. Give it a "
                f"column named {SCENE}, or name it after its scene."
            )
        return drawn

    def _called(self, text: str) -> str:
        if len(found := self._finder.called(text)) > 1:
            raise DataError(
                f"{self._path.name} has labels of the scene {text!r}, which could be "
                f"{' or '.join(found)}. Write one of these in its column {SCENE}."
            )
        return found[0]

    def _text(self, texts: list[str] | None, name: str) -> str:
        """How the file calls this scene already, if it does."""
        return next((t for t in dict.fromkeys(texts or []) if self._finder.called(t) == [name]), "")

    def _usable(self, name: str) -> str:
        if self._finder.called(tidy(name)) != [name]:
            raise DataError(f"A cell cannot hold the scene's name {name!r}. Rename its file.")
        return name

    def _is_by_place(self, contents: Contents) -> bool:
        """Whether a place on the map tells the scene, for a file that has no label yet."""
        import shapely

        grids = [member.grid for member in self._members]
        if self._only_scene or not all(grid.is_on_earth for grid in grids):
            return False
        header = contents.table.header if isinstance(contents.table, Sheet) else []
        if len({grid.system for grid in grids}) > 1 or "pixel" in dict(positions_in(header)):
            return False
        boxes = shapely.box(*np.array([grid.bounds(None, -0.01) for grid in grids]).T)
        return bool(shapely.STRtree(boxes).query(boxes).shape[1] == len(boxes))  # none overlap

    def _check_reachable(self, name: str) -> None:
        if name != self._only_scene and (self._only_scene or name not in self._footprints.located):
            raise DataError(
                f"{self._path.name} has no column named {SCENE}, so it cannot hold labels of "
                f"{name}. Add that column, or name a second file for the new labels: "
                "--labels more.geojson"
            )


def _subset(table: Sheet | Drawn, rows: list[int]) -> Sheet | Drawn:
    if isinstance(table, Sheet):
        return replace(table, rows=[table.rows[row] for row in rows])
    return replace(table, shapes=table.shapes[rows], fields={})


def _offset(part: Part) -> np.ndarray:
    """From the scene's (column, row) to the member's."""
    return np.array([a.start - b.start for a, b in zip(part.place, part.window, strict=True)][::-1])


def _shifted(shapes: np.ndarray, offset: np.ndarray) -> np.ndarray:
    import shapely

    return np.asarray(shapely.transform(shapes, lambda points: points + offset))


def _box(window: Window) -> Any:
    import shapely

    rows, columns = window
    return shapely.box(columns.start, rows.start, columns.stop, rows.stop)
