"""From the maps of a set's members to the findings: each scene's map and row, and one of all."""

from dataclasses import replace

from ...base.arrays.windows import window_shape
from ...base.digest import some_of
from ...base.events import note, warn
from ...core.target import Target
from ...io.sets.members import Member, Part, SceneSet, none_left
from ...io.zones.opening import Zones
from ...learning.spatial.prior import Sources
from ..findings import Mapped, MappedScene, SceneSummary
from ..postprocess.areas import Areas, class_rows
from ..postprocess.class_map import unfamiliar_share
from ..postprocess.mosaic import join_maps
from ..postprocess.objects import Tally, paint_objects
from ..postprocess.overlaps import find_overlap
from ..postprocess.scene_rows import announce_scenes, scene_row
from ..raster import Planes, Raster
from ..write.map_files import needs_mosaic, write_maps
from ..write.map_tags import PLAIN
from ..write.object_table import write_object_table
from .mapper import MemberMap
from .set_maps import SetMaps


def gather(done: SetMaps, summary: SceneSummary, usual: float | None) -> Mapped:
    """Also writes the files that need every member. `usual` is the unfamiliar % where labelled."""
    scenes, target, model = done.scenes, done.mapper.target, done.mapper.model
    failed = list({each.scene: each for each in (*scenes.failed, *done.failed)}.values())
    if not (maps := {each: done.maps[each] for each in scenes.members if each in done.maps}):
        raise none_left(failed)
    planes = {member: done.planes(member) for member in maps}
    if done.zones is not None:
        _finish_objects(done, done.zones, maps)
    parts: dict[str, list[tuple[Part, Member]]] = {name: [] for name in scenes.grids}
    for member in maps:
        for part in member.parts:
            parts[part.name].append((part, member))
    parts = {name: own for name, own in parts.items() if own}
    rasters = {name: _rasters(done, name, own, planes) for name, own in parts.items()}
    whole, areas = _whole_map(done, planes, rasters)
    is_calibrated = model.predictor.unlabelled.calibration is not None
    rows = [_row(done, name, own, usual if is_calibrated else None) for name, own in parts.items()]
    if kept := sum(len(member.parts) for member, each in maps.items() if not each.is_new):
        note(f"{kept} of {len(rows)} maps were up to date, and are kept.")
    keys = {name: maps[own[0][1]].tag.key for name, own in parts.items()}
    if left := done.files.left_over(keys):
        warn(
            f"These are from an earlier run, and may not fit the new maps: "
            f"{some_of([str(path) for path in left], 10)}. Delete them, or write them again with "
            "`confidence` or `probabilities`."
        )
    announce_scenes(rows, failed, usual, model.is_of_library)
    figures = [each.figures for each in maps.values()]
    return Mapped(
        "predict",
        _summary(summary, scenes, list(maps.values()), len(rows)),
        model.recipe,
        class_rows(target, areas, by_hectares=whole is None),
        100 * unfamiliar_share(figures) if is_calibrated else None,
        rows,
        failed,
        whole,
        rasters,
        model.is_of_library,
    )


def _finish_objects(done: SetMaps, zones: Zones, maps: dict[Member, MemberMap]) -> None:
    """Where the members make one map, an object that lies in several gets one class in all."""
    scenes, target = done.scenes, done.mapper.target
    tallies = {member: each.objects for member, each in maps.items() if each.objects is not None}
    total = Tally.merged(tallies.values())
    is_one_map = not needs_mosaic(scenes) or 0 in done.files.whole
    if is_one_map and len(total.ids) < sum(len(each.ids) for each in tallies.values()):
        for member in maps:
            paint_objects(zones.on(member), done.planes(member), total, target)
    if len(total.ids):
        note(f"{len(total.ids)} objects have one class each. All other pixels keep their own.")
    else:
        warn("None of the `objects` lies on a pixel with data. Check their place and their system.")
    if done.files.object_table:
        write_object_table(done.files.object_table, zones, tallies, target, pooled=is_one_map)


def _rasters(
    done: SetMaps, name: str, parts: list[tuple[Part, Member]], planes: dict[Member, Planes]
) -> tuple[Raster, ...]:
    """Those of a sparse mosaic are written here, since they need all its plots."""
    grid, target = done.scenes.grids[name], done.mapper.target
    pieces = [(part.window, planes[member].cropped(part.place)) for part, member in parts]
    if pieces[0][0] == grid.window:
        return pieces[0][1].rasters(grid, target)
    rasters = Planes.pasted(grid.shape, pieces[0][1], pieces).rasters(grid, target)
    write_maps(done.files.of_scene(name), rasters, PLAIN)
    return rasters


def _whole_map(
    done: SetMaps, planes: dict[Member, Planes], rasters: dict[str, tuple[Raster, ...]]
) -> tuple[tuple[Raster, ...] | None, Areas]:
    """Scenes that lie apart are joined only if a file asks for that."""
    scenes, target, (first, *others) = done.scenes, done.mapper.target, planes
    areas = sum((done.maps[each].figures.whole for each in others), done.maps[first].figures.whole)
    if len(scenes.grids) == 1:
        (whole,) = rasters.values()
    elif not needs_mosaic(scenes):
        whole = planes[first].rasters(first.grid, target)
    elif done.files.whole:
        located = [(member.grid, own) for member, own in planes.items()]
        with done.job.timed("mosaic"):
            grid, joined, areas = join_maps(located, target, scenes.name)
        whole = joined.rasters(grid, target)
    else:
        return None, _each_place_once(areas, planes, target)
    write_maps(done.files.whole, whole, PLAIN)
    return whole, areas


def _each_place_once(areas: Areas, planes: dict[Member, Planes], target: Target) -> Areas:
    """`areas` are the sum of maps that stay apart."""
    if areas.hectares is None:
        return areas
    maps = [own.rasters(member.grid, target)[0]._as_scene() for member, own in planes.items()]
    if not (overlap := find_overlap(maps, target.values)).ground:
        return areas
    note(
        f"{overlap.ground:.2f} hectares lie in more than one scene. The classes' hectares count "
        "that ground once, as the mean of its maps. The pixels are those of all the maps."
    )
    return replace(areas, hectares=(areas.hectares - overlap.excess).clip(0).round(10).tolist())


def _row(
    done: SetMaps, name: str, parts: list[tuple[Part, Member]], usual: float | None
) -> MappedScene:
    shape = (*done.scenes.grids[name].shape, parts[0][1].bands.count)
    is_labelled = any(_has_labels(part, done.labels.get(member.name)) for part, member in parts)
    figures = [done.maps[member].figures for _, member in parts]
    return scene_row(name, shape, figures, is_labelled, usual)


def _has_labels(part: Part, labels: Sources | None) -> bool:
    corner = part.place[0].start, part.place[1].start
    return labels is not None and len(labels.inside(corner, window_shape(part.place))[0]) > 0


def _summary(
    summary: SceneSummary, scenes: SceneSet, maps: list[MemberMap], count: int
) -> SceneSummary:
    if len(scenes.grids) + len(scenes.failed) > 1:
        summary = summary.of_set(count)
    if len(maps) == 1:
        summary = replace(summary, sha256=maps[0].tag.fingerprint)
    elif len(scenes.grids) == 1:
        (grid,) = scenes.grids.values()
        shape = (*grid.shape, summary.shape[2])
        summary = replace(summary, name=grid.name, shape=shape, sha256=None)
    return replace(summary, valid_pixels=sum(sum(each.figures.counts) for each in maps))
