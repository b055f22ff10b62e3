"""Spatial-spectral features: the views of a pixel's spectrum, and its neighbours' mean spectrum.

The mean is the view `local`. It does not reach across edges.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import settings
from ..base.archive import record
from ..tensor.algebra import eigenpairs
from .extractors import Features, Patches, Views
from .filters import Edges, Filter, edge_aware_mean, links, total_variation_edges
from .transforms import Affine, Transform
from .views import covariance, fit_views, principal_components, view_columns


@record("edge-finder")
@dataclass(frozen=True, eq=False)
class EdgeFinder:
    """Steps between neighbours in some denoised `components`, in units of the `mean` step."""

    components: Transform
    denoising: float
    mean: float = 1.0

    def find(self, coefficients: np.ndarray, valid: np.ndarray) -> Edges:
        table = coefficients.reshape(valid.size, -1).astype(np.float32, copy=False)
        image = self.components.apply(table).reshape(*valid.shape, -1)
        down, right = total_variation_edges(image, valid, self.denoising)
        return down / self.mean, right / self.mean


@record("spatial-spectral")
@dataclass(frozen=True, eq=False)
class Spatial:
    """Each of `parts` is the number of an image, and a transform from its pixels to features.

    Image 0 holds the coefficients. The others are its means by each of the `filters`.
    """

    edge_finder: EdgeFinder
    filters: list[Filter]
    parts: list[tuple[int, Transform]]
    views: Views
    margin: int

    def extract(
        self, coefficients: np.ndarray, valid: np.ndarray, edges: Edges | None = None
    ) -> Features:
        """`edges` are those of an earlier call. The views are wide, so they are made on demand."""
        edges = edges or self.edge_finder.find(coefficients, valid)
        images = [coefficients, *(edge_aware_mean(coefficients, edges, f) for f in self.filters)]
        tables = [image.reshape(valid.size, -1) for image in images]
        return Features(partial(self.features_at, tables), valid, edges)

    def features_at(self, tables: list[np.ndarray], pixels: np.ndarray) -> np.ndarray:
        """`tables` are the images, as (pixels, components)."""
        rows = [table.take(pixels, axis=0).astype(np.float32, copy=False) for table in tables]
        return np.hstack([transform.apply(rows[image]) for image, transform in self.parts])


def default_filter() -> Filter:
    return settings.FILTER_RADIUS, settings.FILTER_TOLERANCE, settings.FILTER_POWER


def fit_spatial(patches: Patches, basis: np.ndarray, to_range: np.ndarray) -> Spatial:
    """Learn the views, with no label. `to_range` scales each band to run from 0 to 1."""
    patches = list(patches)
    pixels = np.concatenate([values[valid] for values, valid in patches]).astype(np.float64)
    finder = EdgeFinder(_minimum_noise_fraction(patches, pixels), settings.EDGE_DENOISING)
    found = [finder.find(*patch) for patch in patches]
    steps = np.concatenate([edge[np.isfinite(edge)] for pair in found for edge in pair])
    mean = max(float(steps.sum(dtype=np.float64)) / max(len(steps), 1), 1e-6)
    means = [
        edge_aware_mean(values, (down / mean, right / mean), default_filter())[valid]
        for (values, valid), (down, right) in zip(patches, found, strict=True)
    ]
    views = fit_views(pixels, basis.T * to_range)
    views["local"] = principal_components(np.concatenate(means))
    return Spatial(
        replace(finder, mean=mean),
        [default_filter()],
        [(int(name == "local"), view) for name, view in views.items()],
        view_columns(views, pixels),
        settings.WINDOW_MARGIN,
    )


def _minimum_noise_fraction(patches: Patches, pixels: np.ndarray) -> Affine:
    """To the leading components of Green et al. (1988), in which noise is white and of size 1."""
    signal = covariance(pixels)
    steps = np.concatenate(
        [
            np.diff(values, axis=axis)[link]
            for values, valid in patches
            for axis, link in enumerate(links(valid))
        ],
        dtype=np.float64,
    )
    noise = steps.T @ steps / (2 * len(steps)) if len(steps) else signal
    variances, rotation = eigenpairs(noise + 1e-6 * np.diag(np.diag(signal)))
    kept = max(1, np.count_nonzero(variances > 1e-10 * variances[0]))
    whiten = rotation[:, :kept] / np.sqrt(variances[:kept] + 1e-30)
    matrix = whiten @ eigenpairs(whiten.T @ signal @ whiten)[1][:, : settings.EDGE_COMPONENTS]
    return Affine(matrix, -pixels.mean(axis=0) @ matrix)
