"""The variables of an xarray Dataset, as those of a file."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays.lazy import Box, LazyArray, Stacked, reshape
from ...base.events import note
from ...core.scene import Scene
from ..masked import holds_value, masked
from .cf_values import with_cf_gaps
from .container import MOST_STRINGS, Container, Variable, as_strings, plain
from .variables import LABEL_NAMES

_UNITS = ("scalefactor", "addoffset")
_RANGE = ("validrange", "validmin", "validmax")
_GAPS = ("fillvalue", "missingvalue", "dataignorevalue", "nodata", "unsigned", *_RANGE)


class _Values(LazyArray):
    """Reads through xarray, so that a file or a Dask array behind it is read only in part."""

    def __init__(self, variable: Any) -> None:
        self.variable, self.shape = variable, variable.shape
        self.dtype = variable.dtype.newbyteorder("=")
        preferred = variable.encoding.get("preferred_chunks", {})
        if variable.chunks:
            self.chunk_shape = tuple(max(sizes) for sizes in variable.chunks)
        elif all(isinstance(preferred.get(axis), int) for axis in variable.dims):
            self.chunk_shape = tuple(preferred[axis] for axis in variable.dims)

    def read(self, box: Box) -> np.ndarray:
        return np.asarray(self.variable[box].values, self.dtype)


def container_of(dataset: Any) -> Container:
    named = {str(name): variable for name, variable in dataset.variables.items()}
    variables = [_variable(name, v) for name, v in named.items() if v.dtype.kind in "biuf"]
    data = [variable for variable in variables if variable.name in map(str, dataset.data_vars)]
    variables += _stacked(data)
    origins = [each.encoding.get("source") for each in (*dataset.data_vars.values(), dataset)]
    origin = next((Path(str(path)) for path in origins if path), None)
    texts = {
        plain(str(key)): value if isinstance(value, str) else value.to_wkt()
        for holder in (dataset, *named.values())
        for key, value in holder.attrs.items()
        if isinstance(value, str) or hasattr(value, "to_wkt")
    }
    on_disk = origin is not None and origin.is_file()
    lists = {
        plain(name): as_strings(variable.values)
        for name, variable in named.items()
        if variable.dtype.kind in "SUOT" and variable.size <= MOST_STRINGS
    }
    return Container(origin or Path("xarray"), variables, texts, on_disk=on_disk, lists=lists)


def _variable(name: str, variable: Any) -> Variable:
    values = variable.values if getattr(variable, "_in_memory", False) else _Values(variable)
    attributes = {plain(str(key)): value for key, value in variable.attrs.items()}
    if "grid_mapping" in variable.encoding:
        attributes["gridmapping"] = variable.encoding["grid_mapping"]
    if "scale_factor" in variable.encoding:  # xarray unpacked the values, but not their range
        attributes = {key: value for key, value in attributes.items() if key[:5] != "valid"}
    return Variable(name, values, attributes, tuple(map(str, variable.dims)))


def _stacked(data: list[Variable]) -> list[Variable]:
    """A Dataset with a variable for each band, as one more variable."""
    planes = [v for v in data if len(v.extent) == 2 and not v.is_named(LABEL_NAMES)]
    if any(len(v.extent) > 2 for v in data) or len(planes) < 2:
        return []
    if len({(v.shape, v.axes) for v in planes}) > 1:
        return []
    first = planes[0]
    attributes = {key: value for key, value in first.attributes.items() if key not in _UNITS}
    if all(_gaps(plane) == _gaps(first) for plane in planes):
        cube = Stacked([reshape(plane.values, first.extent) for plane in planes])
        attributes |= {key: first.attributes[key] for key in _UNITS if key in _gaps(first)}
    else:
        cube = Stacked([_with_nan_at_gaps(plane) for plane in planes])
        attributes = {key: value for key, value in attributes.items() if key not in _GAPS}
    attributes["bandnames"] = [_band_name(plane) for plane in planes]
    axes, parts = (*first.long_axes, "band"), tuple(plane.name for plane in planes)
    found = [Variable("bands as variables", cube, attributes, axes, parts)]
    scales = np.array([plane.scale for plane in planes])
    offsets = np.array([plane.number("addoffset") or 0 for plane in planes], float)
    if (scales != 1).any():
        found.append(Variable("bandscale", scales, axes=("band",)))
    if offsets.any():
        found.append(Variable("bandoffset", offsets, axes=("band",)))
    for name in ("wavelength", "fwhm"):
        if None not in (values := [plane.number(name) for plane in planes]):
            found.append(Variable(name, np.array(values), axes=("band",)))
    note(f"The Dataset's variables are its bands: {', '.join(plane.name for plane in planes)}.")
    return found


def _gaps(plane: Variable) -> dict[str, str]:
    """All that decides which of its values are missing. A valid range may be in physical units."""
    keys = (*_GAPS, *_UNITS) if plane.attributes.keys() & _RANGE else _GAPS
    return {key: str(value) for key, value in plane.attributes.items() if key in keys}


def _with_nan_at_gaps(plane: Variable) -> Any:
    band = with_cf_gaps(Scene(reshape(plane.values, (*plane.extent, 1))), plane, is_netcdf=True)
    marked = masked(replace(band, nodata=None), partial(holds_value, band.nodata))
    return reshape(marked.cube, plane.extent)


def _band_name(plane: Variable) -> str:
    """rioxarray numbers its variables, and keeps each band's description beside it."""
    described = plane.attributes.get("longname")
    return described if isinstance(described, str) and plane.is_named(r"band\d+") else plane.name
