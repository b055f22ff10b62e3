"""Confidence with a spectral library alone, which has no labels on the scene to calibrate it."""

from dataclasses import dataclass, replace

import numpy as np

from ... import settings
from ...base.archive import record
from ...core.samples import SampleTable
from ...features.transforms import Transform
from ..classifiers.base import chunks


@record("spectral-angles")
@dataclass(frozen=True, eq=False)
class SpectralAngles:
    """A pixel is unfamiliar if its angle to each of the library's mixtures is over the `limit`.

    `to_spectra` turns features into coordinates that keep the angles between spectra. There, the
    mixtures have these `directions`. A pixel is never taken for darker than `dark`, since the
    angle of a black one is noise.
    """

    to_spectra: Transform
    directions: np.ndarray
    dark: float
    limit: float

    @classmethod
    def of(cls, samples: SampleTable, to_spectra: Transform) -> "SpectralAngles":
        empty = cls(to_spectra, np.empty(0), 0.0, settings.UNFAMILIAR_ANGLE)
        return empty.for_samples(samples)

    def for_samples(self, samples: SampleTable) -> "SpectralAngles":
        spectra = self.to_spectra.apply(samples.at_most(settings.MOST_PROTOTYPES).features)
        lengths = np.linalg.norm(spectra, axis=1, keepdims=True).clip(1e-30)
        return replace(self, directions=spectra / lengths, dark=float(np.median(lengths)) / 2)

    def angles(self, features: np.ndarray) -> np.ndarray:
        """Their sines, which are nearly the angles in radians."""
        found = np.empty(len(features), np.float32)
        for part in chunks(len(features), len(self.directions)):
            spectra = self.to_spectra.apply(features[part])
            along = (spectra @ self.directions.T).max(axis=1).clip(0)
            squares = np.einsum("ij,ij->i", spectra, spectra)
            found[part] = np.sqrt((squares - along**2).clip(0) / squares.clip(self.dark**2))
        return found

    def confidence(
        self, features: np.ndarray, probabilities: np.ndarray, paths: np.ndarray | None
    ) -> np.ndarray:
        """The best class's probability among mixtures; or 0, which marks an unfamiliar pixel."""
        return np.where(self.is_unfamiliar(features), 0, probabilities.max(axis=1))

    def is_unfamiliar(self, features: np.ndarray) -> np.ndarray:
        return self.angles(features) > self.limit
