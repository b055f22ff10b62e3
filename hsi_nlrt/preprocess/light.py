"""Radiometric normalisation: bringing a scene to common light by its own statistics."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import settings
from ..base.archive import record

# No change; each band divided by its mean; and each band centred and divided by its deviation.
AS_IS, GAIN, STANDARDISED = NORMALISATIONS = ("none", "gain", "standardise")


class Conversion(NamedTuple):
    """For each band, a scene's value is the model's times `gain`, plus `shift`."""

    gain: np.ndarray
    shift: np.ndarray

    @classmethod
    def identity(cls, bands: int) -> "Conversion":
        return cls(np.ones(bands), np.zeros(bands))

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
            return Conversion.identity(len(self.zero))
        if normalisation == GAIN:
            gain = _ratio(self.level, common.level)
            return Conversion(gain, self.zero * (1 - gain))
        gain = _ratio(self.deviation, common.deviation)
        return Conversion(gain, self.mean - common.mean * gain)


def _ratio(own: np.ndarray, common: np.ndarray) -> np.ndarray:
    return np.divide(own, common, out=np.ones(len(own)), where=(own > 0) & (common > 0))
