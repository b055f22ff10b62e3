"""The saved model: all that is needed to map another scene."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...base.archive import record
from ...base.colors import Color
from ...core.scene import Scene
from ...features.coefficients import Solver
from ...features.extractors import Extractor
from ...features.layers import Layer
from ...preprocess.scaling import Scaling
from ..adaptation import Adaptation
from ..predictor import Predictor
from ..validation.angles import SpectralAngles
from .spectra import LabelledScene, LabelledSpectra

# A gain and a shift that turn values into physical ones.
Units = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False, kw_only=True)
class Sensor:
    """All the bands of the first labelled scene's file. Other scenes are converted to its units."""

    band_count: int
    wavelengths: np.ndarray | None
    scale: np.ndarray | None
    offset: np.ndarray | None
    band_names: tuple[str, ...] = ()
    fwhm: np.ndarray | None = None

    @staticmethod
    def of(scene: Scene) -> "Sensor":
        return Sensor(
            band_count=scene.cube.shape[2],
            wavelengths=scene.wavelengths,
            scale=scene.scale,
            offset=scene.offset,
            band_names=scene._band_names,
            fwhm=scene.fwhm,
        )

    def units_of(self, bands: np.ndarray) -> Units:
        """Of stored values."""
        scale = np.ones(len(bands)) if self.scale is None else self.scale[bands]
        return scale, np.zeros(len(bands)) if self.offset is None else self.offset[bands]


@dataclass(frozen=True, eq=False, kw_only=True)
class FeatureModel(Sensor):
    """From a cube to features. No label goes into it.

    `rank` is "scaled", a CP rank, or a count or "full" for rows and columns and a count for bands.
    """

    scaling: Scaling
    solver: Solver
    rank: Any
    basis: np.ndarray
    extractor: Extractor
    layers: list[Layer] = field(default_factory=list)

    @property
    def width(self) -> int:
        """Of what the extractor takes: the coefficients, and then the layers' features."""
        return int(self.basis.shape[1]) + sum(layer.width for layer in self.layers)

    def stored_units(self) -> Units:
        return self.units_of(self.scaling.bands)

    def physical_units(self) -> Units:
        return physical_units(self.scaling, self)

    def coefficients(self, spectra: np.ndarray) -> np.ndarray:
        """Of spectra in the sensor's units, by plain projection."""
        return np.asarray(self.scaling.apply(spectra) @ self.basis, np.float32)


@record("spectral-model")
@dataclass(frozen=True, eq=False, kw_only=True)
class Model(FeatureModel):
    """`unfamiliar_percent` is that of the labelled `scenes`.

    `has_references` says that they were calibrated by white references. Format 1 lacks all the
    fields that have a default, and format 2 all but the first two.
    """

    predictor: Predictor
    values: np.ndarray
    names: list[str]
    colors: list[Color]
    recipe: dict[str, Any]
    unfamiliar_percent: float | None = None
    scenes: list[LabelledScene] = field(default_factory=list)
    spectra: LabelledSpectra | None = None
    adaptation: Adaptation | None = None
    has_references: bool = False

    @property
    def is_of_library(self) -> bool:
        """Whether it was trained on a spectral library alone."""
        return isinstance(self.predictor.unlabelled.calibration, SpectralAngles)


def physical_units(scaling: Scaling, sensor: Sensor) -> Units:
    """Of scaled values."""
    scale, offset = sensor.units_of(scaling.bands)
    return scale / scaling.gain, scaling.shift * scale + offset
