"""The models of formats 1 and 2, as today's."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....base.archive import migration, record
from ....features.extractors import Features
from ....features.filters import Edges, domain_transform
from ....features.transforms import softmax
from ....preprocess.scaling import ScaledCube
from ...classifiers.stacking import Ensemble
from ...predictor import Postprocessing, Predictor
from ...spatial.step import SpatialStep
from ..model import Model
from ..spectra import LabelledScene
from .format_3 import flat_model
from .nearby import Nearby


@record("home")
@dataclass(frozen=True, eq=False)
class Landmarks:
    """Format 2 knows the scene of its labels by twelve spectra, so all labels count or none."""

    shape: tuple[int, ...]
    pixels: np.ndarray
    spectra: np.ndarray

    def matching(self, scaled: ScaledCube) -> np.ndarray:
        if scaled.shape != self.shape:
            return np.array([False])
        found = [scaled[divmod(pixel, scaled.shape[1])] for pixel in self.pixels.tolist()]
        gap = np.linalg.norm(np.array(found) - self.spectra)
        return np.array([gap <= 1e-3 * np.linalg.norm(self.spectra)])


@dataclass(frozen=True)
class _Format1Smoothing:
    radius: float
    tolerance: float
    margin = 2**31  # the whole window

    def apply(self, probabilities: np.ndarray, edges: Edges) -> np.ndarray:
        return domain_transform(probabilities, edges, self.radius, self.tolerance)


@dataclass(frozen=True, eq=False)
class _LegacyPredictor(Predictor):
    """Its classifier reads the first `width` features."""

    width: int = 0

    def _with_prior(
        self, features: Features, pixels: np.ndarray, paths: np.ndarray | None
    ) -> np.ndarray:
        values, nearby = features.at(pixels), self.labelled.spatial.prior
        found = self.classifier.scores(values[:, : self.width])
        if not isinstance(nearby, Nearby) or paths is None:
            return found
        base = np.log(found + (1e-37 if isinstance(self.classifier, Ensemble) else 0.01))
        kernels = nearby.members.logits(features, pixels, values)
        return softmax(nearby.logits(base, *kernels, paths.take(pixels, axis=0)))


@migration("finish")
def _finish(nearby: Any, smoothing: Any, calibration: Any) -> Postprocessing:
    return Postprocessing(SpatialStep(nearby, smoothing), calibration)


@migration("trained")
def _trained(
    classifier: Any,
    width: int,
    smoothing: tuple[float, float] | None = None,
    absent: Any = None,  # always zero in a saved model
    home: Postprocessing | None = None,
    away: Postprocessing | None = None,
) -> Predictor:
    of_format_1 = _finish(None, smoothing and _Format1Smoothing(*smoothing), None)
    return _LegacyPredictor(classifier, home or of_format_1, away or of_format_1, width)


@migration("model")
def _model(trained: Predictor, home: Any = None, **fields: Any) -> Model:
    return flat_model(predictor=trained, scenes=[LabelledScene("", home)] if home else [], **fields)
