"""Reference labels and masks on a set of maps.

Each finds its map by a mapping, a `scene` column, its file's name or its georeference.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...base.digest import Digest, some_of
from ...base.errors import DataError
from ...base.events import note
from ...core.scene import Scene
from ..labels.drawn import Drawn, in_pixels
from ..labels.formats.tables import Sheet, map_shapes
from ..labels.from_raster import mask_from_raster
from ..labels.from_shapes import mask_from_shapes
from ..labels.layer_names import as_areas
from ..labels.opening import Unplaced, given_crs, open_unplaced
from ..labels.own_options import own_options
from ..labels.reference import Reference, read_references, reference_of
from ..labels.scene_column import rows_by_scene, scene_names, without_scene_column
from ..labels.sources import placed, read_mask
from ..masked import without_pixels
from ..options import ReadOptions
from ..sets.footprints import Footprints
from ..sets.label_files import in_folder, is_label_folder, is_mapping, sources_of
from ..sets.names import SceneFinder
from .map_set import MapSet

# For each map, its rows of a table; or None, for all that the file holds.
Routes = dict[str, list[int] | None]


def references_on(
    maps: MapSet, labels: Any, options: ReadOptions, negative: set[int]
) -> list[Reference]:
    """As `read_references`, on the maps' shared grid."""
    if len(maps) == 1 and not is_mapping(labels):
        return read_references(labels, maps.grid, options, negative)
    references, digest = [], Digest()
    for subject, found, routes, own in _routed(maps, labels, options):
        if not routes:
            raise DataError(
                f"{subject} does not say which map it belongs to. Give it a column named scene, or "
                f"name it after its map: {some_of(list(maps.maps))}."
            )
        with digest.of(subject):
            parts = {name: _placed(found, rows, maps, name, own) for name, rows in routes.items()}
            if shapes := {name: each for name, each in parts.items() if isinstance(each, Drawn)}:
                whole = _joined_shapes(found, shapes, routes, maps)
                references.append(reference_of(whole, maps.grid, own, negative))
            else:
                references += _of_rasters(parts, maps, own)
    digest.announce()
    return references


def only_within(maps: MapSet, source: Any) -> MapSet:
    """With nodata outside these polygons, or where this raster is 0."""
    marked: dict[str, Scene] = {}
    for name, (flags, files) in _masks(maps, source).items():
        if flags.any():
            scene = maps.maps[name]
            marked[name] = replace(without_pixels(scene, ~flags), _files=scene._files + files)
    if not marked:
        raise DataError(f"`within` leaves no pixel of {maps.name}. Check its place and its values.")
    if outside := [name for name in maps.maps if name not in marked]:
        note(f"`within` leaves no pixel of {some_of(outside)}.")
    # They stay in the set, since the labels may name them.
    nothing = {
        n: without_pixels(maps.maps[n], np.broadcast_to(True, maps.grids[n].shape)) for n in outside
    }
    return MapSet(maps.maps | marked | nothing)


def _masks(maps: MapSet, source: Any) -> dict[str, tuple[np.ndarray, tuple[Path, ...]]]:
    """One that names no map holds for each."""
    if len(maps) == 1 and not is_mapping(source):
        return dict.fromkeys(maps.maps, read_mask(source, maps.grid))
    masks: dict[str, tuple[np.ndarray, tuple[Path, ...]]] = {}
    digest = Digest()
    for _, found, routes, options in _routed(maps, as_areas(source), ReadOptions()):
        for name, rows in (routes or dict.fromkeys(maps.maps)).items():
            with digest.of(name):
                own, grid = _placed(found, rows, maps, name, options), maps.grids[name]
                if isinstance(own, Drawn):
                    flags, files = mask_from_shapes(own, grid), own.files
                else:
                    flags, files = mask_from_raster(own, grid), own._files
            earlier, read = masks.get(name, (flags, ()))
            masks[name] = earlier | flags, read + files
    digest.announce()
    return masks


def _routed(
    maps: MapSet, given: Any, options: ReadOptions
) -> Iterator[tuple[str, Unplaced, Routes, ReadOptions]]:
    """For each file: its name in messages, its content, its maps and its options."""
    finder, footprints = SceneFinder(maps.grids), Footprints(maps.grids)

    def called(text: str, subject: str) -> str:
        if len(names := finder.called(text)) != 1:
            what = f"could be {' or '.join(names)}" if names else "is not among them"
            raise DataError(
                f"The maps are {some_of(list(maps.maps), 8)}. {subject} names the scene {text!r}, "
                f"which {what}."
            )
        return names[0]

    keyed = given.items() if is_mapping(given) else [(None, given)]
    sources = [(key, source) for key, each in keyed for source in _files(each, maps)]
    each_own = own_options([source for _, source in sources], options)
    for (key, source), own in zip(sources, each_own, strict=True):
        is_file, found = isinstance(source, str | PathLike), open_unplaced(source, own)
        subject = Path(source).name if is_file else "An array or table"
        routes: Routes = {}
        if key is not None:
            routes[called(str(key), "The mapping")] = None
        elif isinstance(found, Sheet | Drawn) and (texts := scene_names(found)):
            for text, rows in rows_by_scene(texts, subject).items():
                name = called(text, subject)
                routes[name] = [*(routes.get(name) or ()), *rows]
        elif is_file and len(named := finder.of_file(Path(source))) == 1:
            routes[named[0]] = None
        elif footprints.located:
            found, routes = _by_place(found, footprints, own, subject)
        yield subject, found, routes, own


def _files(given: Any, maps: MapSet) -> Iterator[Any]:
    for source in sources_of(given):
        if isinstance(source, str | PathLike) and is_label_folder(Path(source).expanduser()):
            yield from in_folder(Path(source).expanduser(), {f.resolve() for f in maps.files})
        else:
            yield source


def _by_place(
    found: Unplaced, footprints: Footprints, options: ReadOptions, subject: str
) -> tuple[Unplaced, Routes]:
    import shapely

    if isinstance(found, Sheet):
        found = map_shapes(found, given_crs(options)) or found
    routes: Routes
    if isinstance(found, Drawn):
        reached = footprints.reached(shapely.bounds(found.shapes), found.crs)
        routes = {name: rows.tolist() for name, rows in reached.items()}
    elif isinstance(found, Scene) and found.transform is not None:
        routes = dict.fromkeys(footprints.reached(found._grid.bounds()[None], found.crs))
    else:
        return found, {}
    if not routes:
        raise DataError(f"{subject} lies on none of the maps. Check its coordinate system.")
    return found, routes


def _placed(
    found: Unplaced, rows: list[int] | None, maps: MapSet, name: str, options: ReadOptions
) -> Drawn | Scene:
    if rows is not None and isinstance(found, Sheet | Drawn):
        found = without_scene_column(found, rows)
    return placed(found, maps.grids[name], options)


def _joined_shapes(found: Unplaced, parts: dict[str, Drawn], routes: Routes, maps: MapSet) -> Drawn:
    """The file's rows in their order, each cut to its map and moved to the shared grid."""
    import shapely

    first = next(iter(parts.values()))
    is_drawn = isinstance(found, Drawn)  # by their place, some rows may have reached no map
    whole = found if isinstance(found, Drawn) else first
    count = len(found.rows) if isinstance(found, Sheet) else len(whole.shapes)
    shapes, claims = np.full(count, shapely.Point(-9, -9)), np.zeros(count, int)
    fields = {
        k: np.array(whole.fields[k] if is_drawn else [None] * count, object) for k in first.fields
    }
    for name, part in parts.items():
        rows, grid = np.array(routes[name] or range(count)), maps.grids[name]
        # A point on the far edge lies in the next pixel.
        box = shapely.box(0, 0, grid.shape[1] - 1e-7, grid.shape[0] - 1e-7)
        cut = shapely.intersection(shapely.make_valid(in_pixels(part, grid)), box)
        inside, corner = shapely.get_num_coordinates(cut) > 0, [0, maps.tops[name]]
        cut = shapely.transform(cut[inside], partial(np.add, corner))
        again = claims[rows[inside]] > 0
        if (shapely.get_dimensions(cut[again]) == 0).any():
            raise DataError(
                f"{first.source.name} has points that lie on {name} and on another map. Give it a "
                "column named scene, or assess one map or a mosaic."
            )
        cut[again] = shapely.union(shapes[rows[inside]][again], cut[again])
        shapes[rows[inside]], claims[rows[inside]] = cut, 1
        for field, values in part.fields.items():
            fields[field][rows] = values
    listed = {field: values.tolist() for field, values in fields.items()}
    return replace(first, shapes=shapes, fields=listed, crs=None, in_pixels=True)


def _of_rasters(rasters: dict[str, Any], maps: MapSet, options: ReadOptions) -> list[Reference]:
    """One that covers several maps need not have a label on each."""
    references, errors = [], []
    for name, raster in rasters.items():
        try:
            own = reference_of(raster, maps.grids[name], options, set())
        except DataError as error:
            errors.append(error)
            continue
        pixels = maps.joined(name, *np.divmod(own.pixels, maps.grids[name].shape[1]))
        references.append(
            replace(own, pixels=pixels, places=own.places + np.r_[maps.tops[name], 0])
        )
    if not references:
        raise errors[0]
    for problem in errors:
        note(str(problem))
    return references
