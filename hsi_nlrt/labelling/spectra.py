"""What the chart shows: the spectrum of a pixel, the spread of each class, and a library."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..core.bands import BandSet
from ..core.nodata import is_nodata
from ..core.scene import Scene
from ..io.sets.members import SceneSet
from ..pipeline.prepare.libraries import library_names
from ..pipeline.prepare.scene_set import PreparedSet
from .labels import Labels

_PER_CLASS = 40
_SPREAD = (10, 90)  # percentiles
_KEPT = 5000
_LIBRARY_PER_CLASS = 30


class SpectrumReader:
    """Spectra in physical units, on all of a member's bands. NaN is a missing value."""

    def __init__(self) -> None:
        self._kept: dict[tuple[int, int], np.ndarray] = {}

    def of_pixel(self, index: int, pixel: int, open_scene: Callable[[], Scene]) -> np.ndarray:
        if (found := self._kept.get((index, pixel))) is None:
            if len(self._kept) > _KEPT:
                self._kept = {}
            scene = open_scene()
            stored = np.asarray(scene.cube[divmod(pixel, scene.cube.shape[1])])
            found = np.where(is_nodata(stored, scene.nodata or None), np.nan, stored.astype(float))
            found = found * (1 if scene.scale is None else scene.scale)
            found = self._kept[index, pixel] = found + (0 if scene.offset is None else scene.offset)
        return found

    def of_classes(
        self, labels: Labels, index: int, scene: Scene, bands: np.ndarray
    ) -> dict[int, dict[str, Any]]:
        """From a few labels in each member that has the same bands as this `scene`."""
        members, found = labels.scenes.members, dict[int, list[np.ndarray]]()
        alike = [i for i, each in enumerate(members) if _has_same_bands(each.bands, scene._bands)]
        openers = {i: cache(members[i].open) for i in alike} | {index: lambda: scene}
        shares = dict[tuple[int, int], int]()
        for value in labels.names:
            having = [i for i in alike if value in labels.tallies[i].samples][:_PER_CLASS]
            shares |= {(i, value): _PER_CLASS // len(having) for i in having}
        for i in alike:
            open_scene = openers.pop(i)  # so that one scene is open at a time
            for value, pixels in labels.tallies[i].samples.items():
                for pixel in pixels[: shares.get((i, value), 0)].tolist():
                    spectrum = self.of_pixel(i, pixel, open_scene)[bands]
                    if np.isfinite(spectrum).all():
                        found.setdefault(value, []).append(spectrum)
        return {value: _summary(np.array(spectra)) for value, spectra in found.items()}


def chart_bands(scene: Scene, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of the `used` bands that the chart shows, and their wavelengths or their numbers."""
    if scene.wavelengths is None or not (scene.wavelengths[used] > 0).any():
        return used, used + 1
    used = used[scene.wavelengths[used] > 0]
    return used, scene.wavelengths[used]


def library_spectra(prepared: PreparedSet, scenes: SceneSet) -> dict[str, Any] | None:
    """As they were matched to the scene's bands and units. Its classes are by name."""
    if (library := prepared.library) is None:
        return None
    used, known, classes = prepared.model.scaling.bands, prepared.model.bands.wavelengths, {}
    for index, value in enumerate(library.target.values.tolist()):
        own = library.features[library.classes == index]
        some = own[:: -(-len(own) // _LIBRARY_PER_CLASS)]
        found = {"count": len(own), "mean": _short(own.mean(axis=0)), "spectra": _short(some)}
        classes[library.target.given_names.get(value, str(value))] = found
    bands = used + 1 if known is None else known[used]
    return {"name": library_names(scenes), "bands": bands.tolist(), "classes": classes}


def _has_same_bands(one: BandSet, other: BandSet) -> bool:
    if one.count != other.count:
        return False
    if one.wavelengths is None or other.wavelengths is None:
        return True
    return bool(np.allclose(one.wavelengths, other.wavelengths, rtol=0.01))


def _summary(spectra: np.ndarray) -> dict[str, Any]:
    low, high = np.percentile(spectra, _SPREAD, axis=0)
    return {"mean": _short(spectra.mean(axis=0)), "low": _short(low), "high": _short(high)}


def _short(values: np.ndarray) -> Any:
    """To five digits of the largest value, which is finer than the chart."""
    digits = 4 - int(np.log10(np.abs(values).max() or 1) // 1)
    return values.astype(float).round(digits).tolist()
