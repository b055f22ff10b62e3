"""An approximation's components along each mode, strongest first."""

import numpy as np

from ...base.arrays.images import preview_stride
from ...base.arrays.windows import whole_window
from ...features.ranking import band_importance, component_images, ordered, rank_components
from ...preprocess.scaling import FilledCube
from ...tensor.forms import Form
from ...tensor.methods import find_method
from ..findings import Band, Component
from ..prepare.approximation import Approximated
from ..prepare.scene import PreparedScene

MODES = ("rows", "columns", "bands")
_SHOWN_COMPONENTS = 8


def rank_all_modes(prepared: PreparedScene, fit: Approximated) -> list[Component]:
    if fit.form is None:
        return []
    data = np.asarray(FilledCube(prepared.scaled, whole_window(prepared.scaled), fit.form))
    rank, rows = ",".join(map(str, np.ravel(fit.rank))), []
    for mode, name in enumerate(MODES):
        ranking = rank_components(_ordered(fit, mode), data, mode)
        pairs = zip(ranking.weights.tolist(), ranking.residuals.tolist(), strict=True)
        rows += [
            Component(fit.solver.method, rank, name, number, *pair)
            for number, pair in enumerate(pairs, 1)
        ]
    return rows


def leading_components(prepared: PreparedScene, fit: Approximated) -> tuple[np.ndarray, list[Band]]:
    """Their thinned images; and each band's importance, with its part in each of them."""
    form, stride = _ordered(fit, 2), preview_stride(prepared.shape)
    valid = prepared.valid.read(whole_window(form))
    images = np.where(valid[:, :, None], component_images(form, _SHOWN_COMPONENTS), np.nan)
    spectra = form.matrices()[2][:, :_SHOWN_COMPONENTS]
    spectra = spectra / np.maximum(np.linalg.norm(spectra, axis=0), 1e-300)
    wavelengths, importance = prepared.wavelengths, band_importance(fit.basis)
    bands = [
        Band(
            band + 1,
            None if wavelengths is None else float(wavelengths[index]),
            float(importance[index]),
            {f"component_{k}": value for k, value in enumerate(spectra[index].tolist(), 1)},
        )
        for index, band in enumerate(prepared.bands.tolist())
    ]
    return images[::stride, ::stride], bands


def _ordered(fit: Approximated, mode: int) -> Form:
    assert fit.form is not None
    own_parts = fit.fit is not None and find_method(fit.solver.method).own_parts
    return ordered(fit.form, mode, by_singular_values=not own_parts)
