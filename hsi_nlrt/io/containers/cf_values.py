"""A cube's missing values and unsigned integers, by the CF and NetCDF conventions.

xarray's decoder applies neither a valid range nor the default fill, and turns integers into floats.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...base.arrays.lazy import Box, LazyArray
from ...base.arrays.windows import Window
from ...core.nodata import is_nodata
from ...core.scene import Scene
from ..masked import masked
from .container import Variable

# What the cells of a float variable hold if they were never written.
_DEFAULT_FILL = 9.969209968386869e36


class _Unsigned(LazyArray):
    def __init__(self, stored: Any) -> None:
        self.stored, self.shape = stored, tuple(stored.shape)
        self.dtype = np.dtype(f"u{stored.dtype.itemsize}")
        self.chunk_shape = getattr(stored, "chunk_shape", None)

    def read(self, box: Box) -> np.ndarray:
        return np.asarray(self.stored[box]).astype(self.dtype)


def with_cf_gaps(scene: Scene, variable: Variable, *, is_netcdf: bool) -> Scene:
    """The first marker is the scene's nodata. Any others, and a valid range, mask it further."""
    attributes, stored = variable.attributes, scene.cube.dtype
    unsigned = stored.kind == "i" and str(attributes.get("unsigned")).lower() == "true"

    def numbers(*keys: str) -> list[float]:
        arrays = [np.ravel(attributes[key]) for key in keys if key in attributes]
        found = [float(v) for array in arrays if array.dtype.kind in "iuf" for v in array]
        return [v % 2 ** (8 * stored.itemsize) if unsigned else v for v in found]

    markers = numbers("fillvalue", "missingvalue", "dataignorevalue", "nodata")
    if is_netcdf and stored.kind == "f" and "fillvalue" not in attributes:
        markers.append(_DEFAULT_FILL)
    markers = list(dict.fromkeys([m for m in markers if not np.isnan(m)] or markers[:1]))
    span = numbers("validrange")[:2]
    low, high = span if len(span) == 2 else (-np.inf, np.inf)
    low, high = [*numbers("validmin"), low][0], [*numbers("validmax"), high][0]
    limits = [
        np.asarray(v) for k, v in attributes.items() if k in ("validrange", "validmin", "validmax")
    ]
    if stored.kind != "f" and any(limit.dtype.kind == "f" for limit in limits):
        # Against the convention, many files give the range in physical units.
        scale, offset = variable.number("scalefactor") or 1, variable.number("addoffset") or 0
        low, high = sorted(((low - offset) / scale, (high - offset) / scale))
    if unsigned:
        scene = replace(scene, cube=_Unsigned(scene.cube))
    if scene.nodata is None and markers:
        scene = replace(scene, nodata=markers.pop(0))
    if markers or np.isfinite([low, high]).any():
        return masked(scene, partial(_is_missing, markers, low, high))
    return scene


def _is_missing(
    markers: list[float], low: float, high: float, values: np.ndarray, window: Window
) -> np.ndarray:
    missing = (values < low) | (values > high)
    for marker in markers:
        missing |= is_nodata(values, marker)
    return np.asarray(missing)
