"""The confidence of models in format 2."""

from dataclasses import dataclass

import numpy as np

from ....base.archive import record
from ...validation.calibration import Prototypes, sigmoid


@record("calibration")
@dataclass(frozen=True, eq=False)
class CalibrationFormat2:
    prototypes: Prototypes
    usual: float
    limit: float
    weights: np.ndarray

    def confidence(self, features: np.ndarray, scores: np.ndarray, paths: object) -> np.ndarray:
        distances = self.prototypes.distances(features, scores.argmax(axis=1))
        own, other = (distance / self.usual + 0.1 for distance in distances)
        top = scores.max(axis=1, initial=0).clip(0.001, 0.999)
        terms = [np.log(top / (1 - top)), np.log(other / own), np.log(own), np.ones(len(top))]
        return sigmoid(np.column_stack(terms) @ self.weights)

    def is_unfamiliar(self, features: np.ndarray) -> np.ndarray:
        return self.prototypes.nearest(features) > self.limit
