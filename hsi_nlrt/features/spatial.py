"""Spatial-spectral features: several views of each pixel, from its own spectrum to its field's.

`spectrum` is the approximated spectrum, and `shape` the same with its weak components raised;
`components` are its minimum-noise-fraction components; `context` is those after edge-preserving
filters at three scales. `pooled` serves only to decide whether class scores should be smoothed.
"""

from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from ..base.archive import record
from ..tensor.algebra import eigenpairs
from .extractors import Features, Patches, Views, times
from .filters import Edges, domain_transform, links, total_variation_edges

# (reach in pixels, tolerance in mean edges) of each filter.
_SCALES = ((8.0, 6.0), (30.0, 8.3), (42.0, 40.0))
_SCORE_SCALE = (18.5, 3.8)
_GUIDE_COMPONENTS = 7
_GUIDE_STRENGTH = 1.5  # in units of noise
_EDGE_POWER = 1.4
_CONTEXT_COUNT = 64
# Beyond this many pixels the filters have all but faded, so windows join without a seam.
_MARGIN = 80
# 0 leaves the variances of principal components as they are, and 1 equalises them.
_SHAPE_WHITENING = 0.75
_CONTEXT_WHITENING = 0.75


@record("spatial")
@dataclass(frozen=True, eq=False)
class Spatial:
    """Every setting is a field, so a saved model keeps its meaning when the defaults move."""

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
        return Features(values, valid, edges)

    def _centred(self, coefficients: np.ndarray, valid: np.ndarray) -> np.ndarray:
        centred = coefficients - self.mean.astype(coefficients.dtype)
        return centred.astype(np.float32, copy=False) * valid[:, :, None]

    def _edges(self, components: np.ndarray, valid: np.ndarray) -> Edges:
        count, strength, power = self.guide
        down, right = total_variation_edges(components[:, :, :count], valid, strength)
        return (down / self.mean_edge) ** power, (right / self.mean_edge) ** power


def fit_spatial(patches: Patches, to_bands: np.ndarray) -> Spatial:
    """Learn the views, with no label. `to_bands` maps coefficients to range-scaled bands."""
    patches = list(patches)
    pixels = sum(np.count_nonzero(valid) for _, valid in patches)
    mean = np.concatenate([v[valid] for v, valid in patches]).mean(axis=0, dtype=np.float64)
    signal = _second_moment([values[valid] - mean for values, valid in patches])
    steps = [
        np.diff(values, axis=axis)[link]
        for values, valid in patches
        for axis, link in enumerate(links(valid))
    ]
    noise = _second_moment(steps) / 2 if sum(map(len, steps)) else signal
    del steps
    to_white_noise = _whitener(noise + 1e-6 * np.diag(np.diag(signal)), 1, None, unit=False)
    ratios, rotation = eigenpairs(to_white_noise.T @ signal @ to_white_noise)
    by_band = to_bands.T @ signal @ to_bands
    draft = Spatial(
        mean=mean,
        to_spectrum=to_bands @ _whitener(by_band, 0, len(signal)),
        to_shape=to_bands @ _whitener(by_band, _SHAPE_WHITENING, len(signal)),
        to_components=to_white_noise @ rotation,
        component_scale=float(ratios.sum() or 1) ** -0.5,
        to_context=np.empty((0, 0)),
        mean_edge=1.0,
        scales=_SCALES,
        score_scale=_SCORE_SCALE,
        guide=(_GUIDE_COMPONENTS, _GUIDE_STRENGTH, _EDGE_POWER),
        margin=_MARGIN,
    )
    images = [(times(draft._centred(v, valid), draft.to_components), valid) for v, valid in patches]
    guides = [(image[:, :, :_GUIDE_COMPONENTS], valid) for image, valid in images]
    found = [total_variation_edges(*guide, _GUIDE_STRENGTH) for guide in guides]
    finite = np.concatenate([edge[np.isfinite(edge)] for pair in found for edge in pair])
    mean_edge = max(float(finite.sum(dtype=np.float64)) / max(len(finite), 1), 1e-6)
    moment: np.ndarray | float = 0.0
    for (image, valid), (down, right) in zip(images, found, strict=True):
        edges = (down / mean_edge) ** _EDGE_POWER, (right / mean_edge) ** _EDGE_POWER
        smooth = np.hstack([domain_transform(image, edges, *scale)[valid] for scale in _SCALES])
        moment += _second_moment([smooth]) * len(smooth) / pixels
    to_context = _whitener(np.asarray(moment), _CONTEXT_WHITENING, _CONTEXT_COUNT)
    return replace(draft, mean_edge=mean_edge, to_context=to_context)


def _second_moment(parts: list[np.ndarray]) -> np.ndarray:
    doubles = (part.astype(np.float64, copy=False) for part in parts)
    return np.sum([part.T @ part for part in doubles], axis=0) / sum(map(len, parts))


def _whitener(
    covariance: np.ndarray, power: float, count: int | None, *, unit: bool = True
) -> np.ndarray:
    """To leading principal components, partly equalised; with `unit`, of total variance one."""
    variances, rotation = eigenpairs(covariance)
    kept = max(1, int(np.count_nonzero(variances[:count] > 1e-10 * variances[0])))
    variances = np.maximum(variances[:kept], 1e-30)
    total = np.sqrt((variances ** (1 - power)).sum()) if unit else 1
    return rotation[:, :kept] / variances ** (power / 2) / total
