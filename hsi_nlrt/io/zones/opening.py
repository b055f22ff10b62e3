"""Opening `objects`, and finding each scene's."""

from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays.windows import Window
from ...base.digest import some_of
from ...base.errors import DataError, FileError
from ...core.crs import LONGITUDE_LATITUDE
from ...core.grid import Grid
from ..labels.drawn import Drawn
from ..labels.formats.tables import Sheet, map_shapes
from ..labels.layer_names import as_areas, split_layer
from ..labels.opening import open_unplaced
from ..labels.sources import placed
from ..options import ReadOptions
from ..sets.footprints import Footprints
from ..sets.label_files import in_folder, is_label_folder, is_mapping
from ..sets.members import Member, SceneSet
from ..sets.names import SceneFinder
from .numbered import Numbered, PlacedNumbers
from .polygons import PlacedPolygons, Polygons
from .sources import from_labels, open_polygons

# An object's id is its file's index times this, plus its row or number in that file.
PER_FILE = 2**32


@dataclass(frozen=True, eq=False)
class ZoneFile:
    """`rows` has, for each scene that it serves, those of its polygons that may lie there."""

    content: Polygons | Numbered
    rows: dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class PlacedZones:
    """By their files' indices."""

    files: dict[int, PlacedPolygons | PlacedNumbers]

    def cover(self, window: Window) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Flat pixels of the window, and the id of the object on each."""
        for index, each in self.files.items():
            for pixels, ids in each.cover(window):
                yield pixels, index * PER_FILE + ids


@dataclass(frozen=True, eq=False)
class Zones:
    files: list[ZoneFile]
    grids: dict[str, Grid]

    @property
    def paths(self) -> list[Path]:
        contents = (each.content for each in self.files)
        return [
            path
            for each in contents
            for path in (each.about.files if isinstance(each, Polygons) else each.raster._files)
        ]

    def system_of(self, file: ZoneFile) -> str | None:
        """The coordinate system that its shapes were placed in."""
        content, grids = file.content, [self.grids[name] for name in file.rows]
        if isinstance(content, Polygons) and content.about.crs:
            return content.about.crs
        if isinstance(content, Numbered) or content.about.in_pixels or not grids[0].system:
            return grids[0].system
        bounds = content.shapes.bounds[np.isfinite(content.shapes.bounds[:, 0])]
        boxes = (grid.bounds(grid.system) for grid in grids)
        meets = (((bounds[:, :2] <= b[2:]) & (bounds[:, 2:] >= b[:2])).all(1).any() for b in boxes)
        is_degrees = (np.abs(bounds) <= [360, 90] * 2).all() and not any(meets)
        return LONGITUDE_LATITUDE if is_degrees else grids[0].system

    def on(self, member: Member) -> PlacedZones:
        found: dict[int, PlacedPolygons | PlacedNumbers] = {}
        for index, file in enumerate(self.files):
            if not (names := [part.name for part in member.parts if part.name in file.rows]):
                continue
            if isinstance(file.content, Numbered):
                found[index] = file.content.on(member, {name: self.grids[name] for name in names})
            else:
                rows = np.unique(np.concatenate([file.rows[name] for name in names]))
                found[index] = file.content.on(member.grid, rows)
        return PlacedZones(found)


def open_zones(source: Any, scenes: SceneSet) -> Zones:
    """One file for all the scenes; or a folder or a mapping, with one for each."""
    finder, footprints = SceneFinder(scenes.grids), Footprints(scenes.grids)
    named: list[tuple[list[str], Any]]
    if is_mapping(source):
        named = [(finder.called(str(key)), each) for key, each in source.items()]
    elif isinstance(source, str | PathLike):
        if not (path := split_layer(source)[0]).exists():
            raise FileError(f"`objects`: {path}: no such file.")
        named = [(finder.of_companion(path), source)]
        if is_label_folder(path):
            paths = in_folder(path, {f.resolve() for f in scenes.files})
            named = [(finder.of_companion(each), each) for each in paths]
    else:
        named = [([], source)]
    files = []
    for names, each in named:
        names = list(scenes.grids) if len(scenes.grids) == len(named) == 1 else names
        content = _content(as_areas(each), scenes.grids[[*names, *scenes.grids][0]])
        if rows := _rows_by_scene(content, names, finder, footprints):
            files.append(ZoneFile(content, rows))
    if not files:
        raise DataError(
            "No file of `objects` fits a scene. Give them a georeference or a column named scene, "
            f"or name each file after its scene: {some_of(list(scenes.grids))}."
        )
    zones = Zones(files, scenes.grids)
    zones.on(scenes.members[0])  # a file on another grid is refused before any work
    return zones


def _content(source: Any, grid: Grid) -> Polygons | Numbered:
    if isinstance(source, str | PathLike) and (own := open_polygons(*split_layer(source))):
        return own
    found = open_unplaced(source, ReadOptions())
    on_map = map_shapes(found, None) if isinstance(found, Sheet) else None
    held = on_map or placed(found, grid, ReadOptions())
    return from_labels(held, found, source) if isinstance(held, Drawn) else Numbered(held)


def _rows_by_scene(
    content: Polygons | Numbered, names: list[str], finder: SceneFinder, footprints: Footprints
) -> dict[str, np.ndarray]:
    if isinstance(content, Numbered):
        raster = content.raster
        if len(names) != 1 and raster.transform and footprints.located:
            return footprints.reached(raster._grid.bounds()[None], raster.crs)
        return dict.fromkeys(names[:1] * (len(names) == 1), np.empty(0))
    by_column = {
        called[0]: np.array(rows)
        for text, rows in content.scenes.items()
        if len(called := finder.called(text)) == 1
    }
    if by_column or len(names) == 1:
        return by_column or {names[0]: np.arange(len(content.shapes.bounds))}
    return (
        footprints.reached(content.shapes.bounds, content.about.crs) if footprints.located else {}
    )
