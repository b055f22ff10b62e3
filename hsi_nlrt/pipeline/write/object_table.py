"""The table of `object_table`: each object with its own fields, and the class that it got."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.events import note, warn
from ...core.crs import crs_name
from ...core.target import Target
from ...io.features.fields import BATCH, Column, Features, FieldType, Types, united
from ...io.labels.drawn import from_pixels
from ...io.sets.members import Member
from ...io.zones.opening import PER_FILE, Zones
from ...io.zones.polygons import Polygons
from ...io.zones.table import Table, moved, write_table
from ..postprocess.objects import Tally

_ADDED = {"scene": "text", "value": "int64", "name": "text", "confidence": "float64"}
_ADDED |= {"pixels": "int64"}
_NUMBER = Column("object")
# A table has these, whether or not it is pooled.
TABLE_COLUMNS = _ADDED.keys() - {"scene"}


def write_object_table(
    path: Path, zones: Zones, tallies: Mapping[Member, Tally], target: Target, *, pooled: bool
) -> None:
    """An object gets a row for each scene that holds it, or one for all if they are `pooled`."""
    results, members = _results(tallies, target, pooled=pooled), list(tallies)
    types: Types = {}
    for content in (file.content for file in zones.files):
        if not isinstance(content, Polygons):
            types = united(types, {_NUMBER: FieldType("int64")})
            continue
        types = united(types, content.types)
        if not content.is_whole:
            warn(
                f"{path.name} may lack heights, ids or fields of {content.about.source.name}. "
                "Give the `objects` as a .gpkg file to keep all of them."
            )
    types |= {
        Column(k, "added"): FieldType(v) for k, v in _ADDED.items() if k != "scene" or not pooled
    }
    crs, *others = systems = [zones.system_of(file) for file in zones.files]
    if crs and {crs_name(each) for each in set(others) if each} - {crs_name(crs)}:
        note(f"The `objects` are in several coordinate systems. {path.name} is in {crs_name(crs)}.")

    def parts() -> Iterator[Features]:
        for index, (file, own) in enumerate(zip(zones.files, systems, strict=True)):
            if not isinstance(file.content, Polygons):
                yield from _of_numbers(index * PER_FILE, results, members, crs)
                continue
            for part, member in _of_polygons(file.content, index * PER_FILE, results):
                if file.content.about.in_pixels:
                    yield replace(part, shapes=_on_map(part.shapes, member, members, crs))
                else:
                    yield moved(part, own, crs) if own and crs and own != crs else part

    write_table(path, Table(parts, types, crs))


def _results(tallies: Mapping[Member, Tally], target: Target, *, pooled: bool) -> dict[str, Any]:
    """Columns, in the order of the objects' ids."""
    ids = np.concatenate([each.ids for each in tallies.values()])
    member = np.repeat(np.arange(len(tallies)), [len(each.ids) for each in tallies.values()])
    centres = np.concatenate([each.centres for each in tallies.values()])
    order = np.unique(ids, return_index=True)[1] if pooled else np.argsort(ids, kind="stable")
    if pooled:
        tally = Tally.merged(tallies.values())
    else:
        tally = Tally(ids[order], np.concatenate([each.sums for each in tallies.values()])[order])
    indices, confidence = tally.decided(target)
    return {
        "id": tally.ids,
        "member": member[order],
        "centre": centres[order],
        "scene": np.array([each.name for each in tallies], object)[member[order]],
        "value": target.values[indices - 1],
        "name": np.array(target.names, object)[indices - 1],
        "confidence": confidence.round(4),
        "pixels": tally.pixels,
    }


def _of_polygons(
    polygons: Polygons, first: int, results: dict[str, Any]
) -> Iterator[tuple[Features, np.ndarray]]:
    """And the member of each row."""
    for part in polygons.shapes:
        ids, first = first + np.arange(len(part.shapes)), first + len(part.shapes)
        starts, stops = (np.searchsorted(results["id"], ids, side) for side in ("left", "right"))
        counts = np.maximum(stops - starts, 1)
        own = np.repeat(np.arange(len(ids)), counts)
        at = starts[own] + np.arange(len(own)) - (np.cumsum(counts) - counts)[own]
        is_mapped, part = (stops > starts)[own], part.take(own)
        for name in _ADDED:
            column = np.full(len(own), 0 if name == "pixels" else None, object)
            column[is_mapped] = results[name][at[is_mapped]]
            part.columns[Column(name, "added")] = column.tolist()
        member = np.zeros(len(own), int)
        member[is_mapped] = results["member"][at[is_mapped]]
        yield part, member


def _of_numbers(
    first: int, results: dict[str, Any], members: list[Member], crs: str | None
) -> Iterator[Features]:
    """Each is a point at the centre of its pixels."""
    import shapely

    start, stop = np.searchsorted(results["id"], [first, first + PER_FILE])
    for part in (slice(at, min(at + BATCH, stop)) for at in range(start, stop, BATCH)):
        points = shapely.points(results["centre"][part, ::-1])
        columns = {Column(name, "added"): results[name][part].tolist() for name in _ADDED}
        columns[_NUMBER] = (results["id"][part] - first).tolist()
        yield Features(_on_map(points, results["member"][part], members, crs), columns, {})


def _on_map(
    shapes: np.ndarray, member: np.ndarray, members: list[Member], crs: str | None
) -> np.ndarray:
    for index in np.unique(member):
        shapes[member == index] = from_pixels(shapes[member == index], members[index].grid, crs)
    return shapes
