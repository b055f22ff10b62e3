"""A finished map of classes, from any tool, read in strips."""

import re
import zlib
from collections import Counter
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays.windows import Window
from ..base.errors import DataError
from ..base.events import note, track, warn
from ..core.nodata import is_nodata
from ..core.scene import Scene
from ..core.target import MAX_CLASSES
from .containers.container import Container
from .containers.variables import read_plane
from .cubes.formats import open_file
from .labels.from_raster import USUAL_BLANKS
from .labels.sources import read_mask
from .masked import without_pixels
from .objects.kinds import open_object

_STRIP_PIXELS = 2**22
# A value such as 255 is fill if it is this many times the next largest.
_FAR_APART = 2
_NO_CLASS = re.compile(r"|class 0|unclassified|undefined|background|no ?data|masked.*", re.I)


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


def count_values(scene: Scene) -> Strata:
    """Every value but the declared nodata."""
    areas, pixels, metres = scene._grid.pixel_areas(), Counter[float](), Counter[float]()
    for window in track(strips := _strips(scene), "Counting pixels", len(strips)):
        stored = _read(scene, window)
        values, counts = np.unique(stored[~is_nodata(stored, scene.nodata)], return_counts=True)
        pixels.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))
        _check_classes(list(pixels), scene.name)
        if areas is not None:
            known = ~is_nodata(stored, scene.nodata)
            sums = np.bincount(np.searchsorted(values, stored[known]), areas.read(window)[known])
            metres.update(dict(zip(values.tolist(), sums.tolist(), strict=True)))
    kept = sorted(pixels)
    sizes, ground = (np.array([found[value] for value in kept]) for found in (pixels, metres))
    return Strata(scene, np.array(kept, np.int64), sizes, None if areas is None else ground)


def without_fill(counted: Strata, *, zero_is_class: bool = False) -> Strata:
    """Without what is taken for nodata, in a map that declares none."""
    scene, values = counted.scene, counted.values
    is_fill = np.zeros(len(values), bool)
    if scene.nodata is None and len(values):
        is_fill = values < 0
        is_apart = len(values) > 2 and values[-1] > _FAR_APART * values[-2]
        is_fill[-1] |= (
            is_apart and values[-1] in USUAL_BLANKS and not scene.class_names.get(values[-1])
        )
        # A map has one fill value. Beside another, or with a name, 0 is a class.
        is_named = not _NO_CLASS.fullmatch(scene.class_names.get(0, ""))
        if not (zero_is_class or is_named or is_fill.any()) and np.count_nonzero(values) > 1:
            is_fill |= values == 0
        if is_fill.any():
            warn(
                f"{scene.name} declares no nodata, so {counted.pixels[is_fill].sum()} pixels of "
                f"{' and '.join(map(str, values[is_fill]))} are treated as nodata. If they are a "
                "class, give another value as `nodata`."
            )
        if 0 in values[~is_fill]:
            note(f"0 is treated as a class of {scene.name}. If it is no data, give `nodata=0`.")
    if is_fill.all():
        raise DataError(f"{scene.name} has no mapped pixel: all of it is nodata.")
    metres = None if counted.metres is None else counted.metres[~is_fill]
    return Strata(scene, values[~is_fill], counted.pixels[~is_fill], metres)


def only_within(scene: Scene, source: Any) -> Scene:
    """The map, with nodata outside these polygons, or where this raster is 0."""
    marked, files = read_mask(source, scene._grid)
    if not marked.any():
        raise DataError(
            f"`within` leaves no pixel of {scene.name}. Check its place and its values."
        )
    return replace(without_pixels(scene, ~marked), _files=scene._files + files)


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
