"""An approximation written out as a cube, in its own units."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ...base.arrays.windows import Window, read_windows, relative
from ...base.band_lists import band_numbers
from ...core.scene import Scene
from ...features.coefficients import Coefficients
from ...features.extractors import times
from ...preprocess.scaling import ScaledCube
from ..prepare.scene import PreparedScene
from ..runtime.job import Job
from ..runtime.plan import work_windows


def with_bands(scene: Scene, bands: np.ndarray, dtype: np.dtype) -> Scene:
    per_band: dict[str, Any] = {
        name: getattr(scene, name) for name in ("wavelengths", "fwhm", "scale", "offset")
    }
    per_band = {name: None if known is None else known[bands] for name, known in per_band.items()}
    return Scene(
        np.broadcast_to(dtype.type(0), (*scene.cube.shape[:2], len(bands))),
        **per_band,
        bad_bands=band_numbers(np.isin(bands + 1, scene.bad_bands)),
        nodata=scene.nodata,
        crs=scene.crs,
        transform=scene.transform,
        name=scene.name,
        _placement=scene._placement,
    )


def denoised_pieces(
    job: Job,
    prepared: PreparedScene,
    source: Coefficients,
    basis: np.ndarray,
    written: np.ndarray,
    nonnegative: bool,
) -> Iterator[tuple[Window, np.ndarray]]:
    pixel_bytes = 4 * len(written) * prepared.scaled.dtype.itemsize
    windows = work_windows(job, prepared.shape, 0, pixel_bytes)
    task = partial(_denoise_window, prepared.scaled, source, basis, written, nonnegative)
    return zip(windows, job.workers.map(task, windows, "Writing"), strict=True)


def _denoise_window(
    scaled: ScaledCube,
    source: Coefficients,
    basis: np.ndarray,
    written: np.ndarray,
    nonnegative: bool,
    window: Window,
) -> np.ndarray:
    coefficients, valid = source.read(window)
    fitted = np.isin(written, scaled.scaling.bands)
    placed = np.zeros((basis.shape[1], len(written)))
    placed[:, fitted] = basis.T
    values = times(coefficients, placed)
    if nonnegative:
        np.maximum(values, 0, out=values)
    if not (valid.all() and fitted.all()):
        for part in read_windows(scaled.cube, window):
            at = relative(part, window)
            untouched = ~(valid[at][:, :, None] & fitted)
            np.copyto(values[at], np.asarray(scaled.cube[part])[:, :, written], where=untouched)
    return values
