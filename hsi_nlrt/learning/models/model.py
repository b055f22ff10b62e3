"""The saved model: all that is needed to map another scene."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...base.archive import record
from ...core.bands import BandSet, Units
from ...core.target import Target
from ...features.coefficients import Solver
from ...features.extractors import Extractor
from ...features.layers import Layer
from ...preprocess.scaling import Scaling
from ..adaptation import Adaptation
from ..predictor import Predictor
from ..validation.angles import SpectralAngles
from .spectra import LabelledScene, LabelledSpectra


@record("feature-model")
@dataclass(frozen=True, eq=False)
class FeatureModel:
    """From a cube to features. No label goes into it.

    `bands` are all those of the first labelled scene's file. Other scenes are converted to their
    units. `rank` is "scaled", a CP rank, or a count or "full" for rows and columns and a count for
    bands.
    """

    bands: BandSet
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
        return self.bands.units(self.scaling.bands)

    def physical_units(self) -> Units:
        return self.scaling.physical_units(self.bands)

    def coefficients(self, spectra: np.ndarray) -> np.ndarray:
        """Of spectra in the sensor's units, by plain projection."""
        return np.asarray(self.scaling.apply(spectra) @ self.basis, np.float32)


@record("trained-model")
@dataclass(frozen=True, eq=False)
class Model:
    """`unfamiliar_percent` is that of the labelled `scenes`.

    `has_references` says that they were calibrated by white references, and `new_scene_aa` is the
    mean of the classes in those that were held out. Format 1 lacks all the fields that have a
    default, and format 2 all but the first two.
    """

    features: FeatureModel
    predictor: Predictor
    target: Target
    recipe: dict[str, Any]
    unfamiliar_percent: float | None = None
    scenes: list[LabelledScene] = field(default_factory=list)
    spectra: LabelledSpectra | None = None
    adaptation: Adaptation | None = None
    has_references: bool = False
    new_scene_aa: float | None = None

    @property
    def is_of_library(self) -> bool:
        """Whether it was trained on a spectral library alone."""
        return isinstance(self.predictor.unlabelled.calibration, SpectralAngles)
