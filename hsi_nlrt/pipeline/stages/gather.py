"""From a finished batch to its findings: a map and a row for each scene, and one map of all."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ...base.digest import some_of
from ...base.events import note, warn
from ...base.windows import window_shape
from ...io.sets.members import Failure, Member, Part, none_left
from ...learning.adaptation import describe_light
from ...learning.predictor import Shares
from ...preprocess.light import AS_IS
from ..findings import Mapped, MappedScene, SceneSummary
from ..raster import Planes, Raster
from .batch import Batch, MemberMap
from .legend import Areas
from .map_files import needs_mosaic, write_map
from .map_tags import PLAIN
from .mapper import Known
from .mosaic import join_maps
from .object_table import write_object_table
from .objects import Tally, paint_objects

# A warning needs this many points more of unfamiliar ground than the labelled scenes had.
_MORE_UNFAMILIAR = 15
_NAMED_FAILURES = 50


def mean_shares(maps: Iterable[MemberMap]) -> Shares:
    figures = [each.figures for each in maps]
    sizes = [sum(each.counts) for each in figures]
    return Shares(*np.average([each.shares for each in figures], axis=0, weights=sizes).tolist())


def gather(
    batch: Batch, known: Mapping[Member, Known], summary: SceneSummary, usual: float | None
) -> Mapped:
    """Also writes the files that need every member. `usual` is the unfamiliar % where labelled."""
    scenes, legend, model = batch.scenes, batch.mapper.legend, batch.mapper.model
    failed = list({each.scene: each for each in (*scenes.failed, *batch.failed)}.values())
    if not (maps := [batch.maps[member] for member in scenes.members if member in batch.maps]):
        raise none_left(failed)
    planes = {e.member: batch.planes(e.member, known.get(e.member, Known())) for e in maps}
    if batch.zones is not None:
        _finish_objects(batch, maps)
    parts: dict[str, list[tuple[Part, MemberMap]]] = {name: [] for name in scenes.grids}
    for each in maps:
        for part in each.member.parts:
            parts[part.name].append((part, each))
    parts = {name: own for name, own in parts.items() if own}
    rasters = {name: _rasters(batch, name, own, planes) for name, own in parts.items()}
    areas, whole = sum((each.figures.whole for each in maps[1:]), maps[0].figures.whole), None
    if len(scenes.grids) == 1:
        (whole,) = rasters.values()
    elif not needs_mosaic(scenes):
        whole = legend.rasters(planes[maps[0].member], maps[0].member.grid)
    elif batch.files.whole:
        located = [(member.grid, own) for member, own in planes.items()]
        with batch.job.timed("mosaic"):
            grid, joined, areas = join_maps(located, legend, scenes.name)
        whole = legend.rasters(joined, grid)
    for index, path in batch.files.whole.items():
        assert whole is not None
        write_map(path, whole[index], PLAIN)
    is_calibrated = model.predictor.unlabelled.calibration is not None
    rows = [
        _row(batch, name, own, known, usual if is_calibrated else None)
        for name, own in parts.items()
    ]
    _announce(maps, rows, failed, usual, model.is_of_library)
    if len(scenes.grids) + len(scenes.failed) > 1:
        summary = summary.of_set(len(rows))
    if len(maps) == 1:
        summary = replace(summary, sha256=maps[0].fingerprint)
    elif len(scenes.grids) == 1:
        (grid,) = scenes.grids.values()
        summary = replace(
            summary, name=grid.name, shape=(*grid.shape, summary.shape[2]), sha256=None
        )
    return Mapped(
        "predict",
        replace(summary, valid_pixels=sum(sum(each.figures.counts) for each in maps)),
        model.recipe,
        legend.rows(areas),
        100 * mean_shares(maps).unfamiliar if is_calibrated else None,
        rows,
        failed,
        whole,
        rasters,
        model.is_of_library,
    )


def _finish_objects(batch: Batch, maps: list[MemberMap]) -> None:
    """Where the members make one map, an object that lies in several gets one class in all."""
    zones, legend = batch.zones, batch.mapper.legend
    tallies = {each.member: each.objects for each in maps if each.objects is not None}
    assert zones is not None
    total = Tally.merged(tallies.values())
    is_one_map = (
        len(batch.scenes.grids) == 1 or not needs_mosaic(batch.scenes) or 0 in batch.files.whole
    )
    for each in (
        maps if is_one_map and len(total.ids) < sum(len(t.ids) for t in tallies.values()) else ()
    ):
        assert each.planes is not None
        paint_objects(zones.on(each.member), each.planes, total, legend)
    if len(total.ids):
        note(f"{len(total.ids)} objects have one class each. All other pixels keep their own.")
    else:
        warn("None of the `objects` lies on a pixel with data. Check their place and their system.")
    if batch.files.object_table:
        write_object_table(batch.files.object_table, zones, tallies, legend, pooled=is_one_map)


def _rasters(
    batch: Batch, name: str, parts: list[tuple[Part, MemberMap]], planes: dict[Member, Planes]
) -> tuple[Raster, ...]:
    """Those of a sparse mosaic are written here, since they need all its plots."""
    grid, legend = batch.scenes.grids[name], batch.mapper.legend
    pieces = [(part.window, planes[each.member].cropped(part.place)) for part, each in parts]
    if pieces[0][1].classes.shape == grid.shape:
        return legend.rasters(pieces[0][1], grid)
    rasters = legend.rasters(Planes.pasted(grid.shape, pieces[0][1], pieces), grid)
    for index, path in batch.files.of_scene(name).items():
        write_map(path, rasters[index], PLAIN)
    return rasters


def _row(
    batch: Batch,
    name: str,
    parts: list[tuple[Part, MemberMap]],
    known: Mapping[Member, Known],
    usual: float | None,
) -> MappedScene:
    figures = [each.figures.parts[name] for _, each in parts]
    areas = sum((each.areas for each in figures), Areas.none(len(batch.mapper.legend.names)))
    percent = 100 * sum(each.unfamiliar_pixels for each in figures) / max(1, sum(areas.pixels))
    is_labelled = any(_has_labels(part, known.get(each.member)) for part, each in parts)
    return MappedScene(
        name,
        (*batch.scenes.grids[name].shape, parts[0][1].member.outline.cube.shape[2]),
        labelled=is_labelled,
        unfamiliar_percent=None if usual is None else percent,
        doubtful=usual is not None and not is_labelled and percent > usual + _MORE_UNFAMILIAR,
        light={kind: round(weight, 3) for kind, weight in parts[0][1].figures.light.items()},
        pixels=areas.pixels,
        hectares=areas.hectares,
    )


def _has_labels(part: Part, known: Known | None) -> bool:
    if known is None or known.labels is None:
        return False
    corner = part.place[0].start, part.place[1].start
    return bool(len(known.labels.inside(corner, window_shape(part.place))[0]))


def _announce(
    maps: list[MemberMap],
    rows: list[MappedScene],
    failed: list[Failure],
    usual: float | None,
    of_library: bool,
) -> None:
    if kept := sum(len(each.member.parts) for each in maps if not each.is_new):
        note(f"{kept} of {len(rows)} maps were up to date, and are kept.")
    adapted = [row for row in rows if list(row.light) != [AS_IS]]
    if adapted and all(row.light == adapted[0].light for row in adapted):
        which = (
            "All scenes" if len(adapted) == len(rows) > 1 else some_of([r.scene for r in adapted])
        )
        note(
            f"{which}: to correct for different illumination, {describe_light(adapted[0].light)}. "
            "See `adapt`."
        )
    elif adapted:
        note(
            f"{some_of([row.scene for row in adapted])} are normalised to the illumination of the "
            "labelled scene, where that makes them more similar. See `adapt`."
        )
    if usual is None:
        note(
            "This model is from an earlier release: its confidence is not a probability, and it "
            "cannot tell whether a scene is like its own. Train it again for both."
        )
    if doubtful := sorted(
        (r for r in rows if r.doubtful), key=lambda r: -(r.unfamiliar_percent or 0)
    ):
        first, *others = doubtful
        more = f" So is much of {some_of([row.scene for row in others], 10)}." * bool(others)
        share = f"{first.unfamiliar_percent:.0f} % of {first.scene}"
        warn(
            f"{share} is unlike every spectrum of the library, and every mixture of them.{more} "
            "The library may lack a material. `min_confidence=0.01` leaves such pixels "
            "unclassified."
            if of_library
            else f"{share} is unlike anything that the model was trained on, against {usual:.0f} % "
            f"where it had labels.{more} The season, the illumination or the calibration may "
            "differ. Do not trust such a map: label that scene, and classify it."
        )
    for each in failed[:_NAMED_FAILURES]:
        warn(f"{each.scene} is not mapped. {each.error}")
    if rest := [each.scene for each in failed[_NAMED_FAILURES:]]:
        warn(f"These are not mapped either: {', '.join(rest)}.")
