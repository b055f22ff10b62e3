"""The spatial features of models in format 2."""

from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from ....base.archive import record
from ....features.extractors import Features, Views, times
from ....features.filters import edge_aware_mean, total_variation_edges


@record("spatial-views")
@dataclass(frozen=True, eq=False)
class SpatialFormat2:
    """`guide` is how many components give the edges, their denoising, and the edges' power."""

    mean: np.ndarray
    to_components: np.ndarray
    to_brightness: np.ndarray
    dark: float
    mean_shape: np.ndarray
    to_views: dict[str, np.ndarray]
    mean_edge: float
    scales: tuple[tuple[float, float], ...]
    guide: tuple[int, float, float]
    margin: int

    @property
    def views(self) -> Views:
        ends = accumulate((matrix.shape[1] for matrix in self.to_views.values()), initial=0)
        return dict(zip(self.to_views, pairwise(ends), strict=True))

    def extract(self, coefficients: np.ndarray, valid: np.ndarray) -> Features:
        count, strength, power = self.guide
        components = self._components(coefficients)
        components[~valid] = 0
        down, right = total_variation_edges(components[:, :, :count], valid, strength)
        edges = down / self.mean_edge, right / self.mean_edge
        means = [edge_aware_mean(components, edges, (*scale, power)) for scale in self.scales]
        tables = [image.reshape(valid.size, -1) for image in (coefficients, *means)]
        return Features(partial(self._views_at, tables), valid, edges)

    def _views_at(self, tables: list[np.ndarray], pixels: np.ndarray) -> np.ndarray:
        coefficients, *means = (table.take(pixels, axis=0) for table in tables)
        brightness = np.linalg.norm(times(coefficients, self.to_brightness), axis=1, keepdims=True)
        components = self._components(coefficients)
        sources = {
            "shape": np.subtract(
                coefficients / (brightness + self.dark), self.mean_shape, dtype="f4"
            ),
            "pixel": components,
            "local": means[0],
            "standard": components,
            "context": np.hstack(means),
        }
        return np.hstack([times(sources[name], matrix) for name, matrix in self.to_views.items()])

    def _components(self, coefficients: np.ndarray) -> np.ndarray:
        centred = coefficients.astype(np.float32, copy=False) - self.mean.astype(np.float32)
        return times(centred, self.to_components)
