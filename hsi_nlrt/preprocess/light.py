"""Radiometric normalisation: bringing a scene to common light by its own statistics."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import settings
from ..base.archive import record
from ..base.windows import Window, read_windows
from ..base.workers import Workers
from ..core.scene import Scene
from .statistics import require_valid, scattered
from .validity import Mask, take_bands, valid_pixels

# No change; each band divided by its mean; and each band centred and divided by its deviation.
AS_IS, GAIN, STANDARDISED = NORMALISATIONS = ("none", "gain", "standardise")


class Conversion(NamedTuple):
    """For each band, a scene's value is the model's times `gain`, plus `shift`."""

    gain: np.ndarray
    shift: np.ndarray

    def undo(self, values: np.ndarray) -> np.ndarray:
        return np.asarray((values - self.shift) / self.gain)


@record("light")
@dataclass(frozen=True, eq=False)
class Light:
    """Of each band: the value for no light, the mean distance from that, the mean and deviation."""

    zero: np.ndarray
    level: np.ndarray
    mean: np.ndarray
    deviation: np.ndarray

    @classmethod
    def of(cls, spectra: np.ndarray, zero: np.ndarray) -> "Light":
        """The extremes are clipped, so that a glint or a small cloud counts little."""
        bands = np.sort(np.ascontiguousarray(spectra.T, np.float32), axis=1)
        cut = int(settings.LIGHT_TRIMMED * len(spectra))
        bands = bands.clip(bands[:, [cut]], bands[:, [-1 - cut]]).astype(np.float64)
        level = np.abs(bands - zero[:, None]).mean(axis=1)
        return cls(zero, level, bands.mean(axis=1), bands.std(axis=1))

    @classmethod
    def common(cls, lights: Sequence["Light"]) -> "Light":
        return cls(*np.mean([list(vars(light).values()) for light in lights], axis=0))

    def from_common(self, common: "Light", normalisation: str) -> Conversion:
        if normalisation == AS_IS:
            return Conversion(np.ones(len(self.zero)), np.zeros(len(self.zero)))
        if normalisation == GAIN:
            gain = _ratio(self.level, common.level)
            return Conversion(gain, self.zero * (1 - gain))
        gain = _ratio(self.deviation, common.deviation)
        return Conversion(gain, self.mean - common.mean * gain)


def _ratio(own: np.ndarray, common: np.ndarray) -> np.ndarray:
    return np.divide(own, common, out=np.ones(len(own)), where=(own > 0) & (common > 0))


def sample_spectra(scene: Scene, bands: np.ndarray, workers: Workers) -> tuple[Mask, np.ndarray]:
    """Which pixels are valid, and the stored spectra of some of them."""
    valid, windows = Mask.empty(scene.cube.shape), read_windows(scene.cube)
    ranks, spectra = np.empty(0), np.empty((0, len(bands)), scene.cube.dtype)
    parts = workers.sweep(partial(_sample, scene.cube, scene.nodata, bands), windows, "Measuring")
    for window, (flags, own_ranks, own_spectra) in zip(windows, parts, strict=True):
        valid.mark(window, flags)
        ranks = np.concatenate([ranks, own_ranks])
        first = np.argsort(ranks)[: settings.LIGHT_PIXELS]
        ranks, spectra = ranks[first], np.concatenate([spectra, own_spectra])[first]
    require_valid(valid, scene.name)
    return valid, spectra


def _sample(
    cube: Any, nodata: float | None, bands: np.ndarray, window: Window
) -> tuple[np.ndarray, ...]:
    values = take_bands(np.asarray(cube[window]), bands)
    valid = valid_pixels(values, nodata)
    rows, columns = np.nonzero(valid)
    ranks = scattered(rows + window[0].start, columns + window[1].start)
    count = min(len(ranks), settings.LIGHT_PIXELS)
    first = np.argpartition(ranks, count - 1)[:count] if count else rows
    return valid, ranks[first], values[rows[first], columns[first]]
