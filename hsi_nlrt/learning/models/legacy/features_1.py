"""The spatial features of models in format 1."""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from ....base.archive import record
from ....features.extractors import Features, Views, times
from ....features.filters import Edges, domain_transform, total_variation_edges


@record("spatial")
@dataclass(frozen=True, eq=False)
class SpatialFormat1:
    mean: np.ndarray
    to_spectrum: np.ndarray
    to_shape: np.ndarray
    to_components: np.ndarray
    component_scale: float
    to_context: np.ndarray
    mean_edge: float
    scales: tuple[tuple[float, float], ...]
    score_scale: tuple[float, float]
    guide: tuple[int, float, float]
    margin: int

    @property
    def views(self) -> Views:
        matrices = {
            "spectrum": self.to_spectrum,
            "shape": self.to_shape,
            "components": self.to_components,
            "context": self.to_context,
            "pooled": self.to_components,
        }
        ends = accumulate((matrix.shape[1] for matrix in matrices.values()), initial=0)
        return dict(zip(matrices, pairwise(ends), strict=True))

    def extract(self, coefficients: np.ndarray, valid: np.ndarray) -> Features:
        centred = self._centred(coefficients, valid)
        components = times(centred, self.to_components)
        edges = self._edges(components, valid)
        values = np.zeros((*valid.shape, self.views["pooled"][1]), np.float32)
        view = {name: values[:, :, start:stop] for name, (start, stop) in self.views.items()}
        view["spectrum"][...] = times(centred, self.to_spectrum)
        view["shape"][...] = times(centred, self.to_shape)
        del centred
        view["components"][...] = components * self.component_scale
        view["pooled"][...] = domain_transform(components, edges, *self.score_scale)
        view["pooled"] *= self.component_scale
        for scale, matrix in zip(
            self.scales, np.split(self.to_context, len(self.scales)), strict=True
        ):
            view["context"] += times(domain_transform(components, edges, *scale), matrix)
        return Features.held(values, valid, edges)

    def _centred(self, coefficients: np.ndarray, valid: np.ndarray) -> np.ndarray:
        centred = coefficients - self.mean.astype(coefficients.dtype)
        return centred.astype(np.float32, copy=False) * valid[:, :, None]

    def _edges(self, components: np.ndarray, valid: np.ndarray) -> Edges:
        count, strength, power = self.guide
        down, right = total_variation_edges(components[:, :, :count], valid, strength)
        return (down / self.mean_edge) ** power, (right / self.mean_edge) ** power
