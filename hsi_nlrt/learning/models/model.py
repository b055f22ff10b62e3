"""The saved model: all that is needed to map another scene from the same sensor."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...base.archive import record
from ...base.colors import Color
from ...features.coefficients import Solver
from ...features.extractors import Extractor
from ...preprocess.scaling import Scaling
from ...scene import Scene
from ..adaptation import Adaptation
from ..predictor import Predictor
from .spectra import LabelledScene, LabelledSpectra


@dataclass(frozen=True, eq=False, kw_only=True)
class Sensor:
    """All the bands of the first labelled scene's file. Other scenes are converted to its units."""

    band_count: int
    wavelengths: np.ndarray | None
    scale: np.ndarray | None
    offset: np.ndarray | None
    band_names: tuple[str, ...] = ()

    @staticmethod
    def of(scene: Scene) -> "Sensor":
        return Sensor(
            band_count=scene.cube.shape[2],
            wavelengths=scene.wavelengths,
            scale=scene.scale,
            offset=scene.offset,
            band_names=scene._band_names,
        )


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
