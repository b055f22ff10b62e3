"""Spatial-spectral features: several views of each pixel, from its own spectrum to its field's.

Three views see the pixel alone: `shape` (brightness divided out), `pixel` (bands in units of their
noise) and `standard` (bands in units of their spread). `local` is the pixel averaged with its near
neighbours, though not across edges, and `context` adds two far wider averages.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from ..base.archive import record
from ..base.threads import for_each
from ..base.windows import even_parts
from ..tensor.algebra import eigenpairs
from .extractors import Features, Patches, Views, times
from .filters import Edges, domain_transform, links, total_variation_edges

# (reach in pixels, tolerance in mean edges) of each filter: a patch, a field, a district.
_SCALES = ((8.0, 6.0), (30.0, 8.3), (42.0, 40.0))
# The edges come from this many components, denoised with this strength, and raised to this power.
_GUIDE = (7, 1.5, 1.4)
# Beyond this many pixels the filters have all but faded, so windows join without a seam.
_MARGIN = 80
# Each view's most components, and its whitening: 0 leaves their variances, and 1 equalises them.
# Averaging removes noise, so the more averaged a view is, the more its weak components can bear.
_VIEWS = {
    "shape": (20, 0.3),
    "pixel": (20, 0.5),
    "local": (24, 0.5),
    "standard": (24, 0.1),
    "context": (64, 0.75),
}
# Keeps the shape of a nearly black pixel from being magnified noise; in mean brightnesses.
_DARK = 0.1
_PART_PIXELS = 2**15


@record("spatial-views")
@dataclass(frozen=True, eq=False)
class Spatial:
    """Every setting is a field, so a saved model keeps its meaning when the defaults move."""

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

    def extract(
        self, coefficients: np.ndarray, valid: np.ndarray, edges: Edges | None = None
    ) -> Features:
        """`edges` are those of an earlier call. The views are wide, so they are made on demand."""
        components = self._component_image(coefficients, valid)
        edges = edges or self._edges(components, valid)
        images = [coefficients, *self._averages(components, edges)]
        planes = [image.reshape(-1, image.shape[2]) for image in images]
        return Features(partial(self._views_at, planes), valid, edges)

    def _views_at(
        self, planes: list[np.ndarray], pixels: np.ndarray, width: int | None
    ) -> np.ndarray:
        views = {name: span for name, span in self.views.items() if not width or span[0] < width}
        coefficients, local = (plane.take(pixels, axis=0) for plane in planes[:2])
        components, shapes = self._components(coefficients), self._shapes(coefficients)
        sources = {"shape": shapes, "pixel": components, "local": local, "standard": components}
        if "context" in views:
            sources["context"] = np.hstack([local, *(p.take(pixels, axis=0) for p in planes[2:])])
        values = np.empty((len(pixels), max(stop for _, stop in views.values())), np.float32)
        for name, (start, stop) in views.items():
            np.matmul(sources[name], self.to_views[name].astype(np.float32), values[:, start:stop])
        return values[:, :width]

    def _components(self, coefficients: np.ndarray) -> np.ndarray:
        """Minimum-noise-fraction components, in which the noise is white and of unit size."""
        centred = coefficients.astype(np.float32, copy=False) - self.mean.astype(np.float32)
        return times(centred, self.to_components)

    def _component_image(self, coefficients: np.ndarray, valid: np.ndarray) -> np.ndarray:
        image = np.empty((*valid.shape, self.to_components.shape[1]), np.float32)

        def fill(rows: slice) -> None:
            image[rows] = self._components(coefficients[rows])
            image[rows][~valid[rows]] = 0

        for_each(fill, even_parts(len(valid), max(1, _PART_PIXELS // valid.shape[1])))
        return image

    def _shapes(self, coefficients: np.ndarray) -> np.ndarray:
        parts = times(coefficients, self.to_brightness)
        brightness = np.sqrt(np.einsum("ij,ij->i", parts, parts))[:, None]
        return np.subtract(coefficients / (brightness + self.dark), self.mean_shape, dtype="f4")

    def _edges(self, components: np.ndarray, valid: np.ndarray) -> Edges:
        """Steps between neighbours, in mean steps."""
        count, strength, _ = self.guide
        down, right = total_variation_edges(components[:, :, :count], valid, strength)
        return down / self.mean_edge, right / self.mean_edge

    def _averages(self, image: np.ndarray, edges: Edges) -> list[np.ndarray]:
        sharpened = edges[0] ** self.guide[2], edges[1] ** self.guide[2]
        return [domain_transform(image, sharpened, *scale) for scale in self.scales]


def fit_spatial(patches: Patches, basis: np.ndarray, to_range: np.ndarray) -> Spatial:
    """Learn the views, with no label. `to_range` scales each band to run from 0 to 1."""
    patches = list(patches)
    pixels = np.concatenate([values[valid] for values, valid in patches]).astype(np.float64)
    mean, to_bands = pixels.mean(axis=0), basis.T * to_range
    signal = _second_moment([pixels - mean])
    to_components = _minimum_noise_fraction(patches, signal)
    from_components = np.linalg.pinv(to_components)
    to_brightness = np.linalg.qr(to_bands.T).R.T
    brightness = np.linalg.norm(pixels @ to_brightness, axis=1, keepdims=True)
    dark = _DARK * float(brightness.mean()) or 1.0
    shapes = pixels / (brightness + dark)
    mean_shape = shapes.mean(axis=0)
    spatial = Spatial(
        mean, to_components, to_brightness, dark, mean_shape, {}, 1.0, _SCALES, _GUIDE, _MARGIN
    )

    images = [(spatial._component_image(values, valid), valid) for values, valid in patches]
    found = [spatial._edges(*image) for image in images]
    steps = np.concatenate([edge[np.isfinite(edge)] for pair in found for edge in pair])
    mean_edge = max(float(steps.sum(dtype=np.float64)) / max(len(steps), 1), 1e-6)
    averages: np.ndarray = np.zeros(1)
    for (image, valid), (down, right) in zip(images, found, strict=True):
        edges = down / mean_edge, right / mean_edge
        parts = np.hstack([average[valid] for average in spatial._averages(image, edges)])
        averages = averages + _second_moment([parts]) * len(parts) / len(pixels)

    count, of_shapes = to_components.shape[1], _second_moment([shapes - mean_shape])
    of_pixels = to_components.T @ signal @ to_components
    to_standard = _standardised(from_components @ to_bands, of_pixels)
    to_views = {
        "shape": _view("shape", of_shapes, _standardised(to_bands, of_shapes)),
        "pixel": _view("pixel", of_pixels, from_components),
        "local": _view("local", averages[:count, :count], from_components),
        "standard": _view("standard", of_pixels, to_standard),
        "context": _view("context", averages, np.eye(len(averages))),
    }
    return replace(spatial, mean_edge=mean_edge, to_views=to_views)


def _minimum_noise_fraction(patches: Patches, signal: np.ndarray) -> np.ndarray:
    steps = [
        np.diff(values, axis=axis)[link]
        for values, valid in patches
        for axis, link in enumerate(links(valid))
    ]
    noise = _second_moment(steps) / 2 if sum(map(len, steps)) else signal
    to_white_noise = _whitener(noise + 1e-6 * np.diag(np.diag(signal)), 1, None, unit=False)
    return to_white_noise @ eigenpairs(to_white_noise.T @ signal @ to_white_noise)[1]


def _standardised(to_bands: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    variances = np.einsum("ib,ij,jb->b", to_bands, covariance, to_bands, optimize=True)
    return to_bands / np.sqrt(np.maximum(variances, 1e-6 * variances.max() + 1e-30))


def _view(name: str, covariance: np.ndarray, to_units: np.ndarray) -> np.ndarray:
    """To the view's principal components, taken after a change of units."""
    count, power = _VIEWS[name]
    return to_units @ _whitener(to_units.T @ covariance @ to_units, power, count)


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
