"""Opening a map, or the maps of a folder, a list or a mapping."""

import re
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...base.digest import Digest, some_of
from ...base.errors import DataError, FileError
from ...base.events import note
from ...core.scene import Scene
from ..containers.container import Container
from ..containers.variables import read_plane
from ..cubes.envi import find_header
from ..cubes.formats import open_file
from ..objects.kinds import open_object
from ..sets.label_files import is_mapping
from ..sets.listing import files_in
from ..sets.names import names_of, stem_of
from .map_set import MapSet

_SUFFIXES = (".tif", ".tiff", ".hdr", ".img", ".vrt", ".png", ".npy", ".npz", ".mat", ".nc", ".gis")
# What a map's program writes beside it.
_SIDE_FILE = re.compile(r"summary\.csv|.*\.(xml|qml|dbf|cpg|prj|ovr|msk|tfw|pgw|wld|sta)", re.I)
_COMPANION = re.compile(r"(.*)_(confidence|probabilities)")


def open_maps(source: Any, variable: str | None, nodata: float | None) -> MapSet:
    if (sources := _by_name(source)) is None:
        scene = _open_map(source, variable, nodata)
        return MapSet({stem_of(Path(scene.name)): scene})
    maps, digest = {}, Digest()
    for name, each in sources.items():
        with digest.of(name):
            scene = _open_map(each, variable, nodata)
        maps[name] = scene if isinstance(each, str | PathLike) else replace(scene, name=name)
    digest.announce()
    (found := MapSet(maps)).check_one_legend()
    return found


def _by_name(source: Any) -> dict[str, Any] | None:
    """None for one map, which may be a nested list of numbers."""
    if is_mapping(source):
        named = {str(name): each for name, each in source.items()}
        if not named or len(named) < len(source):
            raise DataError(f"A mapping of maps needs a name for each, and has {len(named)}.")
        return named
    if isinstance(source, str | PathLike) and Path(source).expanduser().is_dir():
        source = [source]
    if not isinstance(source, list | tuple) or not source:
        return None
    if all(isinstance(each, str | PathLike) for each in source):
        paths = _map_files([Path(each).expanduser() for each in source])
        return dict(zip(names_of(paths), paths, strict=True))
    if isinstance(source[0], list | tuple) or getattr(source[0], "ndim", 2) < 2:
        return None
    return {f"scene_{number}": each for number, each in enumerate(source, 1)}


def _map_files(given: list[Path]) -> list[Path]:
    found, unused = list[Path](), list[Path]()
    for path in given:
        entries = files_in(path) if path.is_dir() else [path]
        for file in entries:
            if _SIDE_FILE.fullmatch(file.name) or _has_header_among(file, entries):
                continue
            is_map = file == path or (file.suffix.lower() in _SUFFIXES and not file.is_dir())
            (found if is_map else unused).append(file)
    found = list({file.resolve(): file for file in found}.values())
    stems = {file.with_suffix("") for file in found}
    companions = {
        file
        for file in found
        if (match := _COMPANION.fullmatch(file.stem)) and file.with_name(match[1]) in stems
    }
    if not (maps := [file for file in found if file not in companions]):
        raise FileError(
            f"{some_of([str(path) for path in given])}: no map is there. A map is a file that ends "
            f"in {', '.join(_SUFFIXES)}."
        )
    if unused := [*unused, *sorted(companions)]:
        note(f"Not used as maps: {some_of([file.name for file in unused])}.")
    return maps


def _has_header_among(file: Path, entries: list[Path]) -> bool:
    """An ENVI raster is opened through its header."""
    could_be_data = file.suffix.lower() in ("", ".img", ".dat", ".raw", ".bsq") and file.is_file()
    return could_be_data and find_header(file) in entries


def _open_map(source: Any, variable: str | None, nodata: float | None) -> Scene:
    if isinstance(source, str | PathLike):
        found = open_file(Path(source).expanduser())
    elif isinstance(source, Scene):
        found = source
    else:
        found = open_object(source) or _from_array(source)
    scene = read_plane(found, variable, ()) if isinstance(found, Container) else found
    if scene.cube.shape[2] != 1:
        raise DataError(
            f"{scene.name} has {scene.cube.shape[2]} bands, and a map has one band of class "
            "numbers. Give the map, not the cube or a picture of it."
        )
    return scene if nodata is None else replace(scene, nodata=nodata, _nodata_was_given=True)


def _from_array(array: Any) -> Scene:
    values = array if np.ma.isMaskedArray(array) else np.asarray(array)
    if values.ndim not in (2, 3):
        raise DataError(f"A map is rows x columns, and this has the shape {values.shape}.")
    nodata = np.nan if np.ma.is_masked(values) else None
    return Scene(values.reshape(*values.shape[:2], -1), nodata=nodata, name="the map")
