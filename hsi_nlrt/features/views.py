"""Views of a spectrum: sets of features that suit different classifiers. None uses a label."""

from itertools import accumulate, pairwise

import numpy as np

from .. import settings
from ..tensor.algebra import eigenpairs
from .extractors import Views
from .transforms import Affine, Chain, Concatenate, Normalise, Transform


def fit_views(spectra: np.ndarray, to_bands: np.ndarray) -> dict[str, Transform]:
    """Three views, learnt from a table of spectra or of their coefficients in a basis.

    `shape` has the principal components of the spectrum over its brightness, and `pixel` those of
    the spectrum. `bands` has some evenly spaced bands, as they are and over the brightness.

    ``spectra @ to_bands`` must give bands that each run from about 0 to 1.
    """
    to_brightness = np.linalg.qr(to_bands.T).R.T
    brightness = np.linalg.norm(spectra @ to_brightness, axis=1)
    normalise = Normalise(to_brightness, settings.DARK * float(brightness.mean()) or 1.0)
    shapes = normalise.apply(spectra)
    variances = np.einsum("ib,ib->b", to_bands, covariance(shapes) @ to_bands)
    to_standard = to_bands / np.sqrt(np.maximum(variances, 1e-6 * variances.max() + 1e-30))
    count = to_bands.shape[1]
    spaced = np.linspace(0, count - 1, min(count, settings.MOST_COMPONENTS)).round().astype(int)
    some_bands = Affine(to_bands[:, spaced])
    return {
        "bands": Concatenate([some_bands, Chain([normalise, some_bands])]),
        "shape": Chain([normalise, principal_components(shapes, to_standard)]),
        "pixel": principal_components(spectra),
    }


def principal_components(table: np.ndarray, to_units: np.ndarray | None = None) -> Affine:
    """The leading ones of ``table @ to_units``, partly whitened, and of total variance 1."""
    to_units = np.eye(table.shape[1]) if to_units is None else to_units
    variances, rotation = eigenpairs(to_units.T @ covariance(table) @ to_units)
    kept = np.clip(np.count_nonzero(variances > 1e-10 * variances[0]), 1, settings.MOST_COMPONENTS)
    variances = variances[:kept] if variances[0] > 0 else np.ones(1)
    scales = variances ** (-settings.WHITENING / 2)
    matrix = to_units @ rotation[:, :kept] * scales / np.sqrt(variances @ scales**2)
    return Affine(matrix, -table.mean(axis=0, dtype=np.float64) @ matrix)


def view_columns(views: dict[str, Transform], example: np.ndarray) -> Views:
    """Where each view lies when all stand side by side. `example` is any table that they take."""
    ends = accumulate((view.apply(example[:1]).shape[1] for view in views.values()), initial=0)
    return dict(zip(views, pairwise(ends), strict=True))


def covariance(table: np.ndarray) -> np.ndarray:
    centred = table - table.mean(axis=0, dtype=np.float64)
    return np.asarray(centred.T @ centred / len(table))
