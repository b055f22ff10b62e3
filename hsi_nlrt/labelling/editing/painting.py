"""The changes to a file that make a new label replace the earlier ones on its pixels.

A reader leaves a pixel of two classes unlabelled, unless one of the two is marked as a correction.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...io.labels.picked import CORRECTION, PICKED_BY
from ..files.records import OWN, Change, LabelFile, Record
from .entries import PAINTED, Entry, in_pixel, in_region, shapes_of
from .placement import Destination
from .regions import as_whole_pixels, cut, is_whole_pixels, polygons_in


@dataclass(frozen=True, eq=False)
class Painter:
    """For the `entries` of one member, which has this `size` in rows and columns.

    `cells` are the fields that give a feature the class of a `name`.
    """

    file: LabelFile
    entries: list[Entry]
    size: tuple[int, int]
    destinations: Callable[[Any], list[Destination]]

    def point(self, point: Any, name: str, cells: Record, picked_by: str) -> list[Change]:
        import shapely

        corner = np.floor(point.coords[0])
        square, own = shapely.box(*corner, *corner + 1), in_pixel(self.entries, corner)
        around = [entry for entry in in_region(self.entries, square) if entry not in own]
        if picked_by := CORRECTION if around else "" if own else picked_by:
            cells = cells | {PICKED_BY: picked_by}
        changes: list[Change] = [
            (entry.record, entry.record | cells)
            for entry in own
            if entry.name != name or (picked_by and picked_by != entry.picked_by)
        ]
        for entry in around:  # two corrections of one pixel would cancel each other
            if entry.picked_by == CORRECTION and entry.is_other_than(name):
                changes += self._cut(entry, square)
        return changes if own else changes + self._added(point, cells)

    def area(self, area: Any, name: str, cells: Record) -> list[Change]:
        """Points under it take its class, and shapes that the page painted are cut.

        Any other shape stays as it was drawn, and the area outranks it as a correction.
        """
        region, changes, points = self._labelled_by(area), list[Change](), list[Record]()
        under = in_region(self.entries, region)
        if self._is_labelled(region, name, under):
            return []
        for entry in under:
            if not entry.is_other_than(name):
                continue
            if entry.is_in_one_pixel:
                points.append(entry.record)
            elif entry.picked_by in (CORRECTION, PAINTED):
                changes += self._cut(entry, region)
            else:
                cells = cells | {PICKED_BY: CORRECTION}
        changes += [(record, record | cells) for record in points]
        if is_whole_pixels(area):
            cells = {**cells, PICKED_BY: cells.get(PICKED_BY, PAINTED)}
        return changes + self._added(area, cells)

    def erased(self, region: Any) -> list[Change]:
        """Areas lose their part in the region. Points and lines that reach into it are removed."""
        return [
            each for entry in in_region(self.entries, region) for each in self._cut(entry, region)
        ]

    def _is_labelled(self, region: Any, name: str, under: list[Entry]) -> bool:
        """Whether areas of this class cover it already, as after a double click."""
        import shapely

        others = [entry for entry in under if entry.is_other_than(name)]
        if any(entry.picked_by == CORRECTION for entry in others):
            return False
        own = [entry for entry in under if entry.name and entry not in others]
        own = [entry for entry in own if entry.picked_by == CORRECTION or not others]
        near = shapely.intersection(shapely.make_valid(shapes_of(own)), region.envelope)
        areas = [as_whole_pixels(part) for shape in near for part in polygons_in(shape)]
        return bool(areas) and region.difference(shapely.union_all(areas)).area < 0.5

    def _labelled_by(self, area: Any) -> Any:
        """The outline of its pixels, where a label is near. That takes long for a large area."""
        import shapely

        if not shapely.dwithin(area, shapes_of(self.entries), 1).any():
            return area
        return as_whole_pixels(shapely.intersection(area, shapely.box(0, 0, *self.size[::-1])))

    def _cut(self, entry: Entry, region: Any) -> list[Change]:
        """A polygon that falls apart becomes several features, with the same fields."""
        rest, joined = cut(entry.shape, region), entry.shape.geom_type == "MultiPolygon"
        if not (parts := [] if rest.is_empty else self._placed(rest, joined=joined)):
            return [(entry.record, None)]
        fields = {key: value for key, value in entry.record.items() if not key.startswith(OWN)}
        return [(entry.record, entry.record | parts[0]), *((None, fields | p) for p in parts[1:])]

    def _added(self, shape: Any, cells: Record) -> list[Change]:
        return [(None, record | cells) for record in self._placed(shape)]

    def _placed(self, shape: Any, *, joined: bool = False) -> list[Record]:
        """A record for each of its parts, unless those stay `joined`."""
        import shapely

        records = []
        for place in self.destinations(shape):
            shapes = [shapely.MultiPolygon(place.shapes)] if joined else place.shapes
            placed = self.file.placed(shapes, place.grid, place.others)
            records += [record | place.cells for record in placed]
        return records
