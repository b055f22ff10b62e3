"""Adjacent tiles on one grid, as one scene."""

from collections.abc import Iterator
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from ...base.arrays.lazy import Pasted
from ...base.arrays.windows import Window, enclosing, overlap, read_windows, relative, whole_window
from ...base.digest import some_of
from ...base.errors import InputError
from ...base.events import note, silenced, track
from ...base.parallel.threads import in_parallel
from ...core.grid import SHIFT_TOLERANCE, shifted
from ...core.nodata import is_nodata
from ...core.scene import Scene
from .members import Failure, Member, Part
from .sparse import cropped

# Tiles are left apart if their bounding box is this large, and they fill so little of it.
_LARGE = 2**26
_LEAST_FILLED = 0.25
_COMPARED_ROWS = 8

Placed = dict[Member, Window]


def join_tiles(members: list[Member]) -> tuple[list[Member], list[Failure]]:
    """In the order of their first tiles. A tile that cannot be read is left out, and named."""
    joined: dict[Member, Member | None] = {}
    failed: list[Failure] = []
    for placed in _on_one_grid(members):
        for tiles in _touching(placed):
            checks = track(in_parallel(_read_through, list(tiles)), "Checking tiles", len(tiles))
            opened = dict(zip(tiles, checks, strict=True))
            failed += [each for each in opened.values() if isinstance(each, Failure)]
            sound = {tile: each for tile, each in opened.items() if isinstance(each, Scene)}
            joined |= dict.fromkeys(tiles)
            if sound:
                joined[next(iter(sound))] = _joined(sound, tiles)
    kept = (joined.get(member, member) for member in members)
    return [member for member in kept if member is not None], failed


def separate_tiles(member: Member) -> list[Member]:
    """The tiles of a labelled member, each with its own labels."""
    assert member.labels is not None
    scene, labels, tiles = member.open(), np.array(member.labels()), []
    for part in member.parts:
        tile = replace(cropped(scene, part.place), name=part.name)
        tiles.append(Member.of(part.name, tile).with_labels(labels[part.place]))
        labels[part.place] = 0  # where tiles overlap, a label must not both train and test
    return tiles


def _on_one_grid(members: list[Member]) -> Iterator[Placed]:
    """Scenes that are alike in all but their corners, with their windows on the first's grid."""
    groups: dict[tuple[Any, ...], list[Member]] = {}
    for member in members:
        grid, bands = member.grid, member.bands
        if grid.transform is not None:
            steps = [f"{grid.transform[i] + 0:.9g}" for i in (0, 1, 3, 4)]
            by_band = bands.wavelengths, bands.scale, bands.offset
            about = [None if values is None else values.tobytes() for values in by_band]
            kind = bands.count, member.dtype, str(member.nodata), bands.names
            groups.setdefault((grid.crs, *steps, *about, *kind), []).append(member)
    for rest in groups.values():
        while len(rest) > 1:
            east, north = np.array([m.grid.transform for m in rest], float)[:, [2, 5]].T
            corners = np.column_stack(rest[0].grid.to_pixels(east, north))
            fits = (np.abs(corners - corners.round()) <= SHIFT_TOLERANCE).all(axis=1)
            fits[0] = True
            yield {
                member: (slice(top, top + shape[0]), slice(left, left + shape[1]))
                for member, (top, left), fit in zip(
                    rest, corners.round().astype(int).tolist(), fits, strict=True
                )
                if fit and (shape := member.grid.shape)
            }
            rest = [member for member, fit in zip(rest, fits, strict=True) if not fit]


def _touching(placed: Placed) -> Iterator[Placed]:
    """Groups of tiles that touch. They may overlap, where they hold the same values."""
    import shapely
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    members, windows = list(placed), list(placed.values())
    if all(window == windows[0] for window in windows):  # dates, or scans with one default place
        return
    boxes = [shapely.box(c.start, r.start, c.stop, r.stop) for r, c in windows]
    pairs = np.array([p for p in shapely.STRtree(boxes).query(boxes).T if p[0] < p[1]], int)
    if not len(pairs):
        return
    agree = np.array([_agree(members[i], members[j], placed) for i, j in pairs])
    graph = coo_array((agree[agree], tuple(pairs[agree].T)), shape=(len(members),) * 2)
    group = connected_components(graph, directed=False)[1]
    clashing = [group[i] for i, j in pairs[~agree] if group[i] == group[j]]
    for number in np.flatnonzero(np.bincount(group) > 1):
        tiles = {members[i]: windows[i] for i in np.flatnonzero(group == number)}
        area = prod(side.stop - side.start for side in enclosing(tiles.values()))
        filled = sum(tile.grid.size for tile in tiles) / area
        if number in clashing or (area > _LARGE and filled < _LEAST_FILLED):
            why = "some show the same ground" if number in clashing else "they lie in a thin line"
            note(f"{some_of([t.name for t in tiles])} touch, but are mapped apart, since {why}.")
        else:
            yield tiles


def _agree(one: Member, other: Member, placed: Placed) -> bool:
    if (shared := overlap(placed[one], placed[other])) is None:
        return True
    if shared in (placed[one], placed[other]):
        return False
    top = (shared[0].start + shared[0].stop) // 2
    strip = slice(top, min(top + _COMPARED_ROWS, shared[0].stop)), shared[1]
    try:
        with silenced():
            a, b = (np.asarray(m.open().cube[relative(strip, placed[m])]) for m in (one, other))
    except InputError:
        return False
    has_detail = (np.nan_to_num(a) != np.nan_to_num(a[:1, :1])).any()
    return bool(has_detail and np.array_equal(a, b, equal_nan=True))


def _read_through(tile: Member) -> Scene | Failure:
    """Once joined, one damaged tile would stop them all."""
    try:
        with silenced():
            scene = tile.open()
        for window in read_windows(scene.cube):
            np.asarray(scene.cube[window])
    except InputError as error:
        return Failure(tile.name, str(error))
    return scene


def _joined(scenes: dict[Member, Scene], placed: Placed) -> Member:
    bounds = enclosing(placed[tile] for tile in scenes)
    parts = [
        Part(t.name, whole_window(s.cube), relative(placed[t], bounds)) for t, s in scenes.items()
    ]
    first, *others = scenes.values()
    assert first.transform is not None
    shape = (*(side.stop - side.start for side in bounds), first.cube.shape[2])
    pieces = [(part.place, scene.cube) for part, scene in zip(parts, scenes.values(), strict=True)]
    name = parts[0].name + f" and {len(others)} more tile{'s' * (len(others) > 1)}" * bool(others)
    if others:
        note(f"{name} are adjacent on one grid, so they are mapped as one scene.")
    scene = replace(
        first,
        cube=Pasted(shape, *_gap_value(first, parts, shape), pieces),
        transform=shifted(first.transform, -parts[0].place[0].start, -parts[0].place[1].start),
        bad_bands=tuple(sorted({band for each in scenes.values() for band in each.bad_bands})),
        name=name,
        _files=tuple(file for each in scenes.values() for file in each._files),
    )
    return replace(Member.of(name, scene), parts=parts)


def _gap_value(tile: Scene, parts: list[Part], shape: tuple[int, ...]) -> tuple[np.dtype, float]:
    """The type and the value that mark the ground between the tiles as nodata."""
    import shapely

    boxes = [shapely.box(c.start, r.start, c.stop, r.stop) for r, c in (p.place for p in parts)]
    dtype, nodata = tile.cube.dtype, tile.nodata
    if shapely.union_all(boxes).area == shape[0] * shape[1]:
        return dtype, 0
    if dtype.kind in "iu" and nodata is not None and np.isfinite(nodata):
        limits = np.iinfo(dtype)
        if is_nodata(np.clip([nodata], limits.min, limits.max).astype(dtype), nodata).all():
            return dtype, nodata
    return np.result_type(dtype, np.float32), np.nan
