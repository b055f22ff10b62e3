"""Objects that are the numbers of a raster, as a segmentation gives them. 0 is no object."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.arrays.lazy import Box, Cropped, LazyArray, Pasted
from ...base.arrays.windows import Window
from ...base.errors import DataError
from ...core.grid import Grid
from ...core.scene import Scene, as_labels
from ..labels.regridding import check_placeable
from ..sets.members import Member
from ..warping import warped


@dataclass(frozen=True, eq=False)
class Numbered:
    raster: Scene

    def __post_init__(self) -> None:
        if (bands := self.raster.cube.shape[2]) != 1:
            raise DataError(
                f"`objects`: {self.raster.name} has {bands} bands. It needs one, with a whole "
                "number for each object."
            )

    def on(self, member: Member, grids: dict[str, Grid]) -> "PlacedNumbers":
        """`grids` are those of the member's scenes that it serves."""
        pieces = [
            (part.place, Cropped(_Numbers(self.raster, grids[part.name]), part.window))
            for part in member.parts
            if part.name in grids
        ]
        return PlacedNumbers(Pasted(member.grid.shape, np.int64, 0, pieces))


@dataclass(frozen=True, eq=False)
class PlacedNumbers:
    plane: Any

    def cover(self, window: Window) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Flat pixels of the window, and the number on each."""
        numbers = self.plane[window].ravel()
        yield np.flatnonzero(numbers), numbers[numbers > 0]


class _Numbers(LazyArray):
    def __init__(self, raster: Scene, grid: Grid) -> None:
        check_placeable(raster._grid, grid, "The `objects`")
        self.raster, self.grid, self.is_aligned = raster, grid, raster._grid.is_same_as(grid)
        self.shape, self.dtype = grid.shape, np.dtype(np.int64)
        if not self.is_aligned and grid.transform is None:
            raise DataError(f"{grid.name} is a swath. Give `objects` as polygons, or in its shape.")

    def read(self, box: Box) -> np.ndarray:
        raster, window = self.raster, (box[0], box[1])
        if self.is_aligned:
            values = np.asarray(raster.cube[window])
        else:
            values = warped(replace(raster, nodata=raster.nodata or 0), self.grid, window)
        return as_labels(values[:, :, 0], raster.name, raster.nodata)
