"""Which scenes some coordinates may lie in, without trying each scene."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ...core.crs import LONGITUDE_LATITUDE
from ...core.grid import Grid

# A scene's border bends in another system, so a box around some of its points needs a margin.
_MARGIN = 0.05


class Footprints:
    """Bounds are left, bottom, right and top, along the last axis."""

    def __init__(self, grids: Mapping[str, Grid]) -> None:
        # Cameras give all their scans one default place, which locates none of them.
        places = Counter(grid.transform for grid in grids.values())
        self.located = {
            name: grid
            for name, grid in grids.items()
            if grid.placement
            or (grid.transform and (grid.is_on_earth or places[grid.transform] == 1))
        }
        self._bounds: dict[str | None, np.ndarray] = {}

    def reached(self, bounds: np.ndarray, crs: str | None) -> dict[str, np.ndarray]:
        """For each scene, the indices of those of the `bounds` that may lie in it.

        With no `crs`, they are in each scene's own system, or in degrees.
        """
        systems, found = [crs], dict[str, np.ndarray]()
        if crs is None and (np.abs(bounds) <= [360, 90] * 2)[np.isfinite(bounds)].all():
            systems.append(LONGITUDE_LATITUDE)
        extent = np.r_[np.fmin.reduce(bounds[:, :2]), np.fmax.reduce(bounds[:, 2:])]
        names = list(self.located)
        for system in systems:
            if system not in self._bounds:
                boxes = [grid.bounds(system, _MARGIN) for grid in self.located.values()]
                self._bounds[system] = np.reshape(boxes, (-1, 4))
            for index in np.flatnonzero(_meet(self._bounds[system], extent)):
                if len(near := np.flatnonzero(_meet(bounds, self._bounds[system][index]))):
                    found.setdefault(names[index], near)
        return found


def _meet(bounds: np.ndarray, box: np.ndarray) -> np.ndarray:
    return np.asarray(((bounds[:, :2] <= box[2:]) & (bounds[:, 2:] >= box[:2])).all(axis=1))
