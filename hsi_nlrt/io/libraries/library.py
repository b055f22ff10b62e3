"""A spectral library, as every reader gives it."""

from dataclasses import dataclass

import numpy as np

from ...core.bands import BandSet
from ..labels.label_map import LabelMap


@dataclass(frozen=True, eq=False)
class Library:
    """`spectra` are (spectra, bands) as the file stores them, with NaN where a value is missing.

    `wavelengths` and `fwhm` are in nanometres, in any order. A library with no wavelengths can
    only serve a scene with as many bands. `scale` turns the values into reflectance from 0 to 1,
    if the file states it. `labels.values` has a class number, from 1, for each spectrum.
    """

    name: str
    spectra: np.ndarray
    wavelengths: np.ndarray | None
    fwhm: np.ndarray | None
    scale: float | None
    labels: LabelMap

    @property
    def bands(self) -> BandSet:
        return BandSet(self.spectra.shape[1], self.wavelengths, self.fwhm, owner=self.name)
