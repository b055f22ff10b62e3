"""The maps that one sample is drawn from. One map is a set of one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ...base.arrays.colors import Color
from ...base.errors import DataError
from ...core.grid import Grid
from ...core.scene import Scene


@dataclass(frozen=True, eq=False)
class MapSet:
    """By the names of their scenes.

    They share one `grid`, on which each lies below the last, with an empty row between. So one
    flat index names a pixel of any of them.
    """

    maps: dict[str, Scene]

    def __len__(self) -> int:
        return len(self.maps)

    @property
    def first(self) -> Scene:
        return next(iter(self.maps.values()))

    @property
    def name(self) -> str:
        return self.first.name if len(self) == 1 else f"the set of {len(self)} maps"

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(file for each in self.maps.values() for file in each._files)

    @cached_property
    def grids(self) -> dict[str, Grid]:
        return {name: each._grid for name, each in self.maps.items()}

    @cached_property
    def tops(self) -> dict[str, int]:
        """The first row of each on the shared grid."""
        heights = [grid.shape[0] + 1 for grid in self.grids.values()]
        return dict(zip(self.maps, np.cumsum([0, *heights[:-1]]).tolist(), strict=True))

    @cached_property
    def grid(self) -> Grid:
        if len(self) == 1:
            return self.first._grid
        rows, columns = zip(*(grid.shape for grid in self.grids.values()), strict=True)
        return Grid((sum(rows) + len(rows), max(columns)), name=self.name)

    @cached_property
    def declares_nodata(self) -> bool:
        return all(each.nodata is not None for each in self.maps.values())

    @cached_property
    def class_names(self) -> dict[int, str]:
        return {v: name for e in self.maps.values() for v, name in e.class_names.items() if name}

    @property
    def class_colors(self) -> dict[int, Color]:
        return {v: color for e in self.maps.values() for v, color in e.class_colors.items()}

    def joined(self, name: str, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The flat indices of pixels of one map."""
        return np.asarray((rows + self.tops[name]) * self.grid.shape[1] + columns)

    def split(self, pixels: np.ndarray) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
        """For each map with some of the `pixels`: which of them, and their rows and columns."""
        rows, columns = np.divmod(pixels, self.grid.shape[1])
        names, owners = list(self.maps), np.searchsorted([*self.tops.values()], rows, "right") - 1
        for owner in np.unique(owners[owners >= 0]).tolist():
            own = np.flatnonzero(owners == owner)
            yield names[owner], own, rows[own] - self.tops[names[owner]], columns[own]

    def check_one_legend(self) -> None:
        """Maps of separate runs may number their classes differently."""
        seen: dict[int | str, tuple[int, str, str]] = {}
        for each in self.maps.values():
            for value, name in each.class_names.items():
                if not name or name == f"Class {value}" or value == each.nodata:
                    continue
                for key in (value, name.casefold()):
                    number, called, where = seen.setdefault(key, (value, name, each.name))
                    if (number, called.casefold()) != (value, name.casefold()):
                        raise DataError(
                            f"The maps have different legends: {number} is {called} in {where}, "
                            f"and {value} is {name} in {each.name}. Make them with one model, or "
                            "take each map alone."
                        )
