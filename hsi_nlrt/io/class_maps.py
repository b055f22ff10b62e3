"""A finished map of classes, from any tool, read in strips."""

import zlib
from collections import Counter
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import DataError
from ..base.events import note, track, warn
from ..base.windows import Window
from ..scene import MAX_CLASSES, Scene, is_nodata
from .areas import pixel_areas
from .cubes.container import Container
from .cubes.formats import open_file
from .cubes.variables import read_plane
from .objects.kinds import open_object

_STRIP_PIXELS = 2**22


@dataclass(frozen=True, eq=False)
class Strata:
    """A map's classes in rising order, each with its pixels and, on the Earth, square metres."""

    scene: Scene
    values: np.ndarray
    pixels: np.ndarray
    metres: np.ndarray | None

    @property
    def checksum(self) -> str:
        """Tells maps apart, in whatever format they are saved."""
        return f"{zlib.crc32(np.array([self.values, self.pixels], '<i8').data):08x}"

    def name(self, value: int) -> str:
        return self.scene.class_names.get(value) or f"Class {value}"

    def at(self, pixels: np.ndarray) -> np.ndarray:
        """The index in `values` at each flat position, or -1 where the map has no data."""
        rows, columns = np.divmod(pixels, self.scene.cube.shape[1])
        found = np.full(len(pixels), -1)
        for window in _strips(self.scene):
            if (inside := (rows >= window[0].start) & (rows < window[0].stop)).any():
                stored = _read(self.scene, window)[rows[inside] - window[0].start, columns[inside]]
                index = np.searchsorted(self.values, stored).clip(max=len(self.values) - 1)
                found[inside] = np.where(self.values[index] == stored, index, -1)
        return found

    def nth(self, ranks: list[np.ndarray]) -> np.ndarray:
        """The flat positions of each class's pixels with these ranks, counted row by row."""
        found, passed = [], np.zeros(len(self.values), np.int64)
        for window in track(strips := _strips(self.scene), "Drawing points", len(strips)):
            stored = _read(self.scene, window).ravel()
            for index, value in enumerate(self.values):
                own, wanted = np.flatnonzero(stored == value), ranks[index] - passed[index]
                first = window[0].start * self.scene.cube.shape[1]
                found.append(first + own[wanted[(wanted >= 0) & (wanted < len(own))]])
                passed[index] += len(own)
        return np.sort(np.concatenate(found))


def open_map(source: Any, variable: str | None, nodata: float | None) -> Scene:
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


def count_classes(scene: Scene, *, zero_is_class: bool = False) -> Strata:
    """In a map that declares no nodata, 0 is taken for it unless `zero_is_class`."""
    areas, pixels, metres = pixel_areas(scene), Counter[float](), Counter[float]()
    for window in track(strips := _strips(scene), "Counting pixels", len(strips)):
        stored = _read(scene, window)
        values, counts = np.unique(stored[~is_nodata(stored, scene.nodata)], return_counts=True)
        pixels.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))
        _check_classes(list(pixels), scene.name)
        if areas is not None:
            known = ~is_nodata(stored, scene.nodata)
            sums = np.bincount(np.searchsorted(values, stored[known]), areas.read(window)[known])
            metres.update(dict(zip(values.tolist(), sums.tolist(), strict=True)))
    kept = sorted(set(pixels) - _undeclared_nodata(scene, pixels, zero_is_class))
    if not kept:
        raise DataError(f"{scene.name} has no mapped pixel: all of it is nodata.")
    sizes, ground = (np.array([found[value] for value in kept]) for found in (pixels, metres))
    return Strata(scene, np.array(kept, np.int64), sizes, None if areas is None else ground)


def _undeclared_nodata(scene: Scene, pixels: Counter[float], zero_is_class: bool) -> set[float]:
    if scene.nodata is not None:
        return set()
    blank = {value for value in pixels if value < 0}
    if 0 in pixels and not zero_is_class and sum(value > 0 for value in pixels) > 1:
        blank.add(0)
    if blank:
        warn(
            f"{scene.name} declares no nodata, so its {sum(pixels[value] for value in blank)} "
            f"pixels of {' and '.join(f'{value:g}' for value in sorted(blank))} are taken for it. "
            "If they are a class, give another value as `nodata`."
        )
    elif 0 in pixels:
        note(f"0 is taken for a class of {scene.name}. If it is no data, give `nodata=0`.")
    return blank


def _check_classes(values: list[float], name: str) -> None:
    if fractional := [value for value in values if value != round(value)]:
        raise DataError(f"{name} holds {fractional[0]:g}, and a map holds whole class numbers.")
    if len(values) > MAX_CLASSES + 1:
        raise DataError(f"{name} has over {MAX_CLASSES} different values. Is it a map of classes?")
    if huge := [value for value in values if abs(value) > 2**53]:
        raise DataError(f"{name}: {huge[0]:g} is too large for a class. Give it as `nodata`.")


def _from_array(array: Any) -> Scene:
    values = array if np.ma.isMaskedArray(array) else np.asarray(array)
    if values.ndim not in (2, 3):
        raise DataError(f"A map is rows x columns, and this has the shape {values.shape}.")
    nodata = np.nan if np.ma.is_masked(values) else None
    return Scene(values.reshape(*values.shape[:2], -1), nodata=nodata, name="the map")


def _strips(scene: Scene) -> list[Window]:
    """Of whole rows, so that a sample does not depend on how the file is tiled."""
    rows, columns = scene.cube.shape[:2]
    tile = (getattr(scene.cube, "chunk_shape", None) or (1,))[0]
    height = max(1, _STRIP_PIXELS // columns)
    height = height // tile * tile or height
    return [
        (slice(top, min(top + height, rows)), slice(0, columns)) for top in range(0, rows, height)
    ]


def _read(scene: Scene, window: Window) -> np.ndarray:
    stored = np.asarray(scene.cube[window])[:, :, 0]
    return stored.view(np.uint8) if stored.dtype == bool else stored
