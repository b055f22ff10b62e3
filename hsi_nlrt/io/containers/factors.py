"""A scene saved in factored form by ``hsi-nlrt approximate``."""

from pathlib import Path

import numpy as np

from ...base.arrays.lazy import Box, LazyArray
from ...base.errors import FileError
from ...core.grid import describe_shape
from ...core.scene import Scene
from ...tensor.approximation import Approximation, read_saved, write_saved

_KEPT = ("wavelengths", "fwhm", "bad_bands", "nodata", "scale", "offset", "crs", "transform")


class _Expanded(LazyArray):
    def __init__(self, fit: Approximation, valid: np.ndarray | None, fill: float | None) -> None:
        self.fit, self.valid, self.fill = fit, valid, np.nan if fill is None else fill
        self.shape, self.dtype = fit.shape, np.dtype(fit._dtype)

    def read(self, box: Box) -> np.ndarray:
        values = np.array(self.fit._form.window(*box).to_array(), self.dtype)
        if self.fit._nonnegative:
            np.maximum(values, 0, out=values)
        if self.valid is not None:
            values[~self.valid[box[:2]]] = self.fill
        return values


def read(path: Path) -> Scene:
    fit, kept = read_saved(path)
    if len(fit.shape) != 3:
        raise FileError(
            f"{path} approximates an array of {describe_shape(fit.shape)}, not a cube. "
            "Open it with hsi_nlrt.load_approximation."
        )
    kept = kept or {}
    cube = _Expanded(fit, kept.get("valid"), kept.get("nodata"))
    described = {key: kept[key] for key in _KEPT if key in kept}
    return Scene(cube, **described, name=path.name, _files=(path,))


def write(path: Path, fit: Approximation, like: Scene, valid: np.ndarray | None) -> None:
    write_saved(path, fit, {key: getattr(like, key) for key in _KEPT} | {"valid": valid})
