"""Which scenes some coordinates may lie in, without trying each scene."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ...scene import Scene
from ..georeference import LONGITUDE_LATITUDE, crs_of, to_map, transformer

# A scene's border bends in another system, so a box around some of its points needs a margin.
_MARGIN = 0.05
_POINTS = 5  # along each side


class Footprints:
    """Bounds are left, bottom, right and top, along the last axis."""

    def __init__(self, outlines: Mapping[str, Scene]) -> None:
        # Cameras give all their scans one default place, which locates none of them.
        places = Counter(scene.transform for scene in outlines.values())
        self.located = {
            name: scene
            for name, scene in outlines.items()
            if scene._placement
            or (scene.transform and (is_on_earth(scene) or places[scene.transform] == 1))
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
                boxes = [bounds_of(scene, system, _MARGIN) for scene in self.located.values()]
                self._bounds[system] = np.reshape(boxes, (-1, 4))
            for index in np.flatnonzero(_meet(self._bounds[system], extent)):
                if len(near := np.flatnonzero(_meet(bounds, self._bounds[system][index]))):
                    found.setdefault(names[index], near)
        return found


def is_on_earth(scene: Scene) -> bool:
    crs = crs_of(scene)
    return crs is not None and not crs.startswith(("LOCAL", "ENG"))


def bounds_of(scene: Scene, crs: str | None, margin: float = 0.0) -> np.ndarray:
    """NaN where the scene has no place in that system. `margin` is a share of their size."""
    from pyproj.exceptions import ProjError

    axes = (np.linspace(0, size, _POINTS) for size in scene.cube.shape[:2])
    points = np.array(to_map(scene, *(part.ravel() for part in np.meshgrid(*axes))))
    if crs is not None and (own := crs_of(scene)) is not None and own != crs:
        try:
            points = np.array(transformer(own, crs).transform(*points))
        except ProjError:
            return np.full(4, np.nan)
    points[~np.isfinite(points)] = np.nan
    low, high = np.fmin.reduce(points, axis=1), np.fmax.reduce(points, axis=1)
    return np.r_[low - margin * (high - low), high + margin * (high - low)]


def _meet(bounds: np.ndarray, box: np.ndarray) -> np.ndarray:
    return np.asarray(((bounds[:, :2] <= box[2:]) & (bounds[:, 2:] >= box[:2])).all(axis=1))
