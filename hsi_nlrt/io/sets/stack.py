"""Which raster of `stack` goes with which scene."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays.lazy import Cropped, Pasted
from ...base.digest import Digest, some_of
from ...base.errors import DataError
from ...core.scene import Scene
from ..layers import in_order_of, on_grid, open_layer
from .footprints import Footprints
from .label_files import is_mapping
from .listing import list_scenes
from .members import Part, SceneSet
from .names import SceneFinder


def stack_sources(stack: Any) -> list[Any]:
    """A nested list of numbers is one array."""
    if isinstance(stack, list | tuple) and not any(isinstance(each, list) for each in stack):
        return list(stack)
    return [] if stack is None else [stack]


def with_stack(scenes: SceneSet, stack: Any) -> SceneSet:
    """Each source is one raster for all the scenes, or a folder or a mapping of rasters."""
    layers, files, digest = [], scenes.files, Digest(names_subjects=False)
    for source in stack_sources(stack):
        cubes = {}
        for name, rasters in _by_scene(source, scenes).items():
            with digest.of(name):
                cubes[name] = on_grid(rasters, scenes.grids[name])
            files += tuple(file for raster in rasters for file in raster._files)
        layers.append((_name_of(source), cubes))
    digest.announce()
    if not layers:
        return scenes
    members = [
        replace(each, open=partial(_opened, each.open, each.parts, layers))
        for each in scenes.members
    ]
    return replace(scenes, members=members, files=files)


def _name_of(source: Any) -> str:
    return Path(source).name if isinstance(source, str | PathLike) else "an array"


def _by_scene(source: Any, scenes: SceneSet) -> dict[str, list[Scene]]:
    """A raster finds its scenes by its name, or by its georeference."""
    finder, footprints = SceneFinder(scenes.grids), Footprints(scenes.grids)
    named: list[tuple[list[str], Any]] = []
    if is_mapping(source):
        named = [(finder.called(str(key)), each) for key, each in source.items()]
    elif isinstance(source, str | PathLike) and Path(source).expanduser().is_dir():
        listing = list_scenes(source, scenes.files)
        named = [(finder.of_companion(p), p) for p in (listing.sources.values() if listing else ())]
    found: dict[str, list[Scene]] = {}
    for names, each in named or [([], source)]:
        raster = open_layer(each, scenes.grids[[*names, *scenes.grids][0]].shape)
        if len(names) != 1 and raster.transform and footprints.located:
            names = list(footprints.reached(np.array([raster._grid.bounds()]), raster.crs))
        elif len(names) != 1:
            names = [] if named else list(scenes.grids)
        for name in names:
            found.setdefault(name, []).append(raster)
    if not found:
        raise DataError(
            f"`stack`: {_name_of(source)} covers no scene. Check its place, or name each raster "
            f"after its scene: {some_of(list(scenes.grids))}."
        )
    return found


def _opened(
    open_scene: Callable[[], Scene], parts: list[Part], layers: list[tuple[str, dict[str, Scene]]]
) -> Scene:
    scene, found = open_scene(), []
    for name, rasters in layers:
        if not (own := [(part, rasters[part.name]) for part in parts if part.name in rasters]):
            raise DataError(f"`stack`: {name} has nothing for {scene.name}.")
        first = own[0][1]
        pieces = [(p.place, Cropped(in_order_of(first, each).cube, p.window)) for p, each in own]
        cube = Pasted((*scene.cube.shape[:2], first.cube.shape[2]), np.float32, np.nan, pieces)
        found.append(Scene(cube, None, first.wavelengths, name=name, _band_names=first._band_names))
    return replace(scene, _layers=tuple(found))
