"""The table of `object_table`: each object with its own fields, and the class that it got."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.events import note
from ...core.target import Target
from ...io.labels.drawn import Drawn, from_pixels
from ...io.sets.members import Member
from ...io.zones.opening import PER_FILE, Zones
from ...io.zones.polygons import Polygons
from ...io.zones.spool import BATCH
from ...io.zones.table import write_table
from ..postprocess.objects import Tally

_ADDED = {"value": "i8", "name": "O", "confidence": "f8", "pixels": "i8"}


def write_object_table(
    path: Path, zones: Zones, tallies: Mapping[Member, Tally], target: Target, *, pooled: bool
) -> None:
    """An object gets a row for each scene that holds it, or one for all if they are `pooled`."""
    results, members = _results(tallies, target, pooled=pooled), list(tallies)
    added = ({} if pooled else {"scene": "O"}) | _ADDED
    own: dict[str, Any] = {}
    for content in (file.content for file in zones.files):
        own = own | (content.types if isinstance(content, Polygons) else {"object": "i8"})
    taken = {*added, "fid", "geom"}
    names = {name: f"input_{name}" if name.casefold() in taken else name for name in own}
    if renamed := [f"{old} is {new}" for old, new in names.items() if old != new]:
        note(f"In {path.name}, your field {', and '.join(renamed)}.")
    types = {names[name]: np.dtype(kind) for name, kind in own.items()}
    types |= {name: np.dtype(kind) for name, kind in added.items()}
    first = zones.files[0].content
    crs = (first.about.crs if isinstance(first, Polygons) else None) or members[0].grid.system

    def batches() -> Iterator[Drawn]:
        for index, file in enumerate(zones.files):
            if isinstance(file.content, Polygons):
                yield from _of_polygons(file.content, index * PER_FILE, results, names, crs)
            else:
                yield from _of_numbers(index * PER_FILE, results, members, crs)

    write_table(path, batches(), types, crs)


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
    polygons: Polygons, first: int, results: dict[str, Any], names: dict[str, str], crs: str | None
) -> Iterator[Drawn]:
    for drawn in polygons.read():
        ids, first = first + np.arange(len(drawn.shapes)), first + len(drawn.shapes)
        starts, stops = (np.searchsorted(results["id"], ids, side) for side in ("left", "right"))
        counts = np.maximum(stops - starts, 1)
        own = np.repeat(np.arange(len(ids)), counts)
        at = starts[own] + np.arange(len(own)) - (np.cumsum(counts) - counts)[own]
        is_mapped = (stops > starts)[own]
        fields = {names[name]: [values[i] for i in own] for name, values in drawn.fields.items()}
        for name in ("scene", *_ADDED):
            column = np.full(len(own), 0 if name == "pixels" else None, object)
            column[is_mapped] = results[name][at[is_mapped]]
            fields[name] = column.tolist()
        yield replace(drawn, shapes=drawn.shapes[own], fields=fields, crs=drawn.crs or crs)


def _of_numbers(
    first: int, results: dict[str, Any], members: list[Member], crs: str | None
) -> Iterator[Drawn]:
    """Each is a point at the centre of its pixels."""
    import shapely

    start, stop = np.searchsorted(results["id"], [first, first + PER_FILE])
    for part in (slice(at, min(at + BATCH, stop)) for at in range(start, stop, BATCH)):
        shapes, member = shapely.points(results["centre"][part, ::-1]), results["member"][part]
        for index in np.unique(member):
            shapes[member == index] = from_pixels(shapes[member == index], members[index].grid, crs)
        fields = {name: results[name][part].tolist() for name in ("scene", *_ADDED)}
        yield Drawn(
            Path(), shapes, {"object": (results["id"][part] - first).tolist()} | fields, crs
        )
