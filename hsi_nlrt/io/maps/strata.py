"""The classes of finished maps, with their sizes. The maps are read in strips."""

import re
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...base.arrays.windows import Window
from ...base.digest import some_of
from ...base.errors import DataError
from ...base.events import note, track, warn
from ...core.nodata import is_nodata
from ...core.scene import Scene
from ...core.target import MAX_CLASSES
from ..labels.from_raster import USUAL_BLANKS
from .map_set import MapSet

_STRIP_PIXELS = 2**22
# A value such as 255 is fill if it is this many times the next largest.
_FAR_APART = 2
_NO_CLASS = re.compile(r"|class 0|unclassified|undefined|background|no ?data|masked.*", re.I)


@dataclass(frozen=True, eq=False)
class Strata:
    """The maps' classes in rising order, each with its pixels and, on the Earth, square metres."""

    maps: MapSet
    values: np.ndarray
    pixels: np.ndarray
    metres: np.ndarray | None

    @property
    def checksum(self) -> str:
        """Tells maps apart, in whatever format they are saved."""
        return f"{zlib.crc32(np.array([self.values, self.pixels], '<i8').data):08x}"

    def name(self, value: int) -> str:
        return self.maps.class_names.get(value) or f"Class {value}"

    def at(self, pixels: np.ndarray) -> np.ndarray:
        """The index in `values` at each flat position, or -1 where the map has no data."""
        found = np.full(len(pixels), -1)
        for name, which, rows, columns in self.maps.split(pixels):
            for window in _strips(scene := self.maps.maps[name]):
                if (inside := (rows >= window[0].start) & (rows < window[0].stop)).any():
                    stored = _read(scene, window)[rows[inside] - window[0].start, columns[inside]]
                    index = np.searchsorted(self.values, stored).clip(max=len(self.values) - 1)
                    is_class = (self.values[index] == stored) & ~is_nodata(stored, scene.nodata)
                    found[which[inside]] = np.where(is_class, index, -1)
        return found

    def nth(self, ranks: list[np.ndarray]) -> np.ndarray:
        """The flat positions of each class's pixels with these ranks, counted row by row."""
        found, passed = [], np.zeros(len(self.values), np.int64)
        for name, scene, window in _all_strips(self.maps, "Drawing points"):
            stored = _read(scene, window).ravel()
            for index in np.flatnonzero(~is_nodata(self.values, scene.nodata)):
                own = np.flatnonzero(stored == self.values[index])
                wanted = ranks[index] - passed[index]
                drawn = own[wanted[(wanted >= 0) & (wanted < len(own))]]
                rows, columns = np.divmod(drawn, scene.cube.shape[1])
                found.append(self.maps.joined(name, window[0].start + rows, columns))
                passed[index] += len(own)
        return np.sort(np.concatenate(found))

    def sizes_at(self, pixels: np.ndarray) -> np.ndarray:
        """In square metres; or 1 for each, where the classes have none."""
        sizes = np.ones(len(pixels))
        for name, which, rows, columns in self.maps.split(pixels):
            if self.metres is not None and (areas := self.maps.grids[name].pixel_areas()):
                sizes[which] = areas.at(rows, columns)
        return sizes


def count_values(maps: MapSet) -> Strata:
    """Every value but the declared nodata."""
    areas = {name: grid.pixel_areas() for name, grid in maps.grids.items()}
    pixels, metres = Counter[float](), Counter[float]()
    for name, scene, window in _all_strips(maps, "Counting pixels"):
        stored = _read(scene, window)
        known = ~is_nodata(stored, scene.nodata)
        values, counts = np.unique(stored[known], return_counts=True)
        pixels.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))
        _check_classes(list(pixels), scene.name)
        if (own := areas[name]) is not None:
            sums = np.bincount(np.searchsorted(values, stored[known]), own.read(window)[known])
            metres.update(dict(zip(values.tolist(), sums.tolist(), strict=True)))
    unplaced = [name for name, own in areas.items() if own is None]
    if 0 < len(unplaced) < len(maps):
        note(
            f"All pixels count alike, since these have no place on the Earth: {some_of(unplaced)}."
        )
    kept = sorted(pixels)
    sizes, ground = (np.array([found[value] for value in kept]) for found in (pixels, metres))
    return Strata(maps, np.array(kept, np.int64), sizes, None if unplaced else ground)


def without_fill(counted: Strata, *, zero_is_class: bool = False) -> Strata:
    """Without what is taken for nodata, in a map that declares none."""
    maps, values = counted.maps, counted.values
    is_fill = np.zeros(len(values), bool)
    if not maps.declares_nodata and len(values):
        is_fill = values < 0
        is_apart = len(values) > 2 and values[-1] > _FAR_APART * values[-2]
        is_fill[-1] |= (
            is_apart and values[-1] in USUAL_BLANKS and not maps.class_names.get(values[-1])
        )
        # A map has one fill value. Beside another, or with a name, 0 is a class.
        is_named = not _NO_CLASS.fullmatch(maps.class_names.get(0, ""))
        if not (zero_is_class or is_named or is_fill.any()) and np.count_nonzero(values) > 1:
            is_fill |= values == 0
        if is_fill.any():
            warn(
                f"{maps.name} declares no nodata, so {counted.pixels[is_fill].sum()} pixels of "
                f"{' and '.join(map(str, values[is_fill]))} are treated as nodata. If they are a "
                "class, give another value as `nodata`."
            )
        if 0 in values[~is_fill]:
            note(f"0 is treated as a class of {maps.name}. If it is no data, give `nodata=0`.")
    if is_fill.all():
        raise DataError(f"{maps.name} has no mapped pixel: all of it is nodata.")
    metres = None if counted.metres is None else counted.metres[~is_fill]
    return Strata(maps, values[~is_fill], counted.pixels[~is_fill], metres)


def _check_classes(values: list[float], name: str) -> None:
    if fractional := [value for value in values if value != round(value)]:
        raise DataError(f"{name} holds {fractional[0]:g}, and a map holds whole class numbers.")
    if len(values) > MAX_CLASSES + 1:
        raise DataError(f"{name} has over {MAX_CLASSES} different values. Is it a map of classes?")
    if huge := [value for value in values if abs(value) > 2**53]:
        raise DataError(f"{name}: {huge[0]:g} is too large for a class. Give it as `nodata`.")


def _all_strips(maps: MapSet, label: str) -> Iterator[tuple[str, Scene, Window]]:
    strips = [(name, each, window) for name, each in maps.maps.items() for window in _strips(each)]
    return track(strips, label, len(strips))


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
