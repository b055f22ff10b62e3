"""Ranking the components of an approximation, as in the paper's "Selection of Features"."""

from dataclasses import dataclass

import numpy as np

from ..base.archive import record
from ..tensor.algebra import mode_product, squared_norm
from ..tensor.forms import Form, Tucker


@record("ranking")
@dataclass(frozen=True, eq=False)
class Ranking:
    """One mode's components, strongest first.

    `vectors` are their unit-norm profiles along the mode, and `residuals[j]` is the relative
    error of the sum of the first j + 1.
    """

    weights: np.ndarray
    vectors: np.ndarray
    residuals: np.ndarray


def ordered(form: Form, mode: int, *, by_singular_values: bool) -> Form:
    """The same tensor, with the columns of this mode's factor in order of their weight.

    For NLRT those are singular vectors. NTD and NCPD keep their own nonnegative components.
    """
    form = form.astype(np.dtype(np.float64))
    if isinstance(form, Tucker):
        factor = form.matrices()[mode]
        if by_singular_values:
            vectors = form.spectrum(mode)[1]
            change = vectors.T @ factor
        else:
            order = np.argsort(-_weights(form, mode), kind="stable")
            vectors, change = factor[:, order], np.eye(len(order))[order]
        factors = (*form.factors[:mode], vectors, *form.factors[mode + 1 :])
        return Tucker(mode_product(form.core, change, mode), factors)
    order = np.argsort(-_weights(form, mode), kind="stable")
    return type(form)(tuple(factor[:, order] for factor in form.factors))


def rank_components(form: Form, data: np.ndarray, mode: int) -> Ranking:
    """`form` must be `ordered` along `mode`. No partial sum is ever built."""
    factor = form.matrices()[mode]
    overlaps = np.einsum("ik,ik->k", factor, form.slice_cross(data.astype(np.float64), mode))
    products = (factor.T @ factor) * form.slice_gram(mode)
    energies = np.diag(products.cumsum(axis=0).cumsum(axis=1))
    total = squared_norm(data) or 1.0
    residuals = np.sqrt(np.maximum(total - 2 * overlaps.cumsum() + energies, 0) / total)
    lengths = np.maximum(np.linalg.norm(factor, axis=0), 1e-300)
    return Ranking(_weights(form, mode), factor / lengths, residuals)


def component_images(form: Form, count: int) -> np.ndarray:
    """What multiplies each leading spectral component: (rows, columns, count)."""
    last = form.matrices()[-1]
    picker = np.eye(last.shape[1])[:count]
    if isinstance(form, Tucker):
        return Tucker(form.core, (*form.factors[:-1], picker)).to_array()
    return type(form)((*form.factors[:-1], picker)).to_array()


def band_importance(basis: np.ndarray) -> np.ndarray:
    """Each band's leverage: its share, summing to 1, of the features, which all weigh alike."""
    return (basis**2).sum(axis=1) / basis.shape[1]


def _weights(form: Form, mode: int) -> np.ndarray:
    slices = np.sqrt(np.maximum(np.diag(form.slice_gram(mode)), 0))
    return np.linalg.norm(form.matrices()[mode], axis=0) * slices
