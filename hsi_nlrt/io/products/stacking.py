"""One-band rasters as the bands of one scene."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...base.arrays.lazy import Box, LazyArray, Stacked, reshape
from ...base.errors import FileError
from ...base.events import warn
from ...core.scene import Scene
from ..masked import holds_value, masked


class _Enlarged(LazyArray):
    """A plane on a finer grid, by nearest neighbour. `rows` and `columns` index the stored one."""

    def __init__(self, stored: Any, rows: np.ndarray, columns: np.ndarray) -> None:
        self.stored, self.rows, self.columns = stored, rows, columns
        self.shape, self.dtype = (len(rows), len(columns)), stored.dtype

    def read(self, box: Box) -> np.ndarray:
        rows, columns = self.rows[box[0]], self.columns[box[1]]
        values = np.asarray(self.stored[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1])
        return values[rows - rows[0]][:, columns - columns[0]]


class Flags(LazyArray):
    """True where a band of a quality raster holds one of some `values`, or any of some `bits`."""

    def __init__(self, stored: Any, *, values: tuple[int, ...] = (), bits: int = 0) -> None:
        self.stored, self.values, self.bits = stored, values, bits
        self.shape, self.dtype = tuple(stored.shape[:2]), np.dtype(bool)

    def read(self, box: Box) -> np.ndarray:
        found = np.atleast_3d(np.nan_to_num(np.asarray(self.stored[box[:2]]))).astype(np.int64)
        return np.asarray((np.isin(found, self.values) | (found & self.bits > 0)).any(axis=2))


def on_grid(plane: Any, own: Scene, grid: Scene) -> Any:
    """A plane of the scene `own`, which covers the same ground as `grid`. None if it does not."""
    shape = grid.cube.shape[:2]
    if (own.cube.shape[:2], own.transform) == (shape, grid.transform):
        return plane
    if own.transform is None or grid.transform is None or own.crs != grid.crs:
        return None
    indices = []
    for size, stored, (step, start) in zip(shape, own.cube.shape, ((4, 5), (0, 2)), strict=False):
        centres = grid.transform[start] + (np.arange(size) + 0.5) * grid.transform[step]
        at = np.floor((centres - own.transform[start]) / own.transform[step]).astype(int)
        if at[0] < -1 or at[-1] > stored or at[0] > at[-1]:
            return None
        indices.append(at.clip(0, stored - 1))
    return _Enlarged(plane, *indices)


def stacked(bands: list[Scene], name: str, *, zero_is_gap: bool = False) -> Scene:
    """On the finest of their grids. With `zero_is_gap`, 0 is nodata where a file declares none."""
    if wide := [band for band in bands if band.cube.shape[2] != 1]:
        raise FileError(f"{wide[0].name} has {wide[0].cube.shape[2]} bands. Give it alone.")
    grid = max(bands, key=lambda band: band.cube.shape[0] * band.cube.shape[1])
    gaps = [0 if zero_is_gap and band.nodata is None else band.nodata for band in bands]
    is_shared, planes = len(set(map(str, gaps))) == 1, []
    for band, gap in zip(bands, gaps, strict=True):
        # A scene's nodata of 0 counts only where all its bands hold it. A file's counts at once.
        if gap is not None and (gap == 0 or not is_shared):
            band = masked(replace(band, nodata=None), partial(holds_value, gap))
        planes.append(on_grid(reshape(band.cube, band.cube.shape[:2]), band, grid))
        if planes[-1] is None:
            raise FileError(f"{band.name} does not cover the same ground as {grid.name}.")
    cube, chunks = Stacked(planes), getattr(grid.cube, "chunk_shape", None)
    cube.chunk_shape = chunks and (*chunks[:2], len(planes))
    return Scene(
        cube,
        nodata=gaps[0] if is_shared else None,
        crs=grid.crs,
        transform=grid.transform,
        name=name,
        _files=tuple(dict.fromkeys(band._files[0] for band in bands)),
        **_stated(bands),
    )


def with_clouds(scene: Scene, quality: Scene, flags: Flags) -> Scene:
    if (plane := on_grid(flags, quality, scene)) is None:
        warn(f"{quality.name} does not fit the scene, so its clouds are not removed.")
        return scene
    files = tuple(dict.fromkeys([*scene._files, quality._files[0]]))
    return replace(scene, _clouds=(plane, quality.name), _files=files)


def _stated(bands: list[Scene]) -> dict[str, Any]:
    facts = {}
    for name, default in (("wavelengths", None), ("scale", 1.0), ("offset", 0.0)):
        values = [default if getattr(b, name) is None else getattr(b, name)[0] for b in bands]
        if None not in values and set(values) != {default}:
            facts[name] = np.array(values)
    return facts
