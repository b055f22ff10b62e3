"""Finding the cube, labels and wavelengths among the variables of a MAT, HDF5 or NPZ file."""

import re
from typing import Any

import numpy as np

from ...base.arrays.lazy import reshape, transpose
from ...base.band_lists import band_numbers
from ...base.errors import FileError, OptionError
from ...base.events import note
from ...core.grid import describe_shape
from ...core.scene import Scene, as_labels, is_band_axis
from ...core.target import MAX_CLASSES
from ..wavelengths import from_band_names, nanometres
from .cf_values import with_cf_gaps
from .container import Container, Variable, as_strings, plain
from .variable_grid import find_grid, find_swath, is_ground_axis, runs_across

# Patterns for a variable's name in lower case, without punctuation.
_WAVELENGTHS = (
    r"(?!good|bad|delta|packed).*wave.*|wvl.*|wl[sn]?|lambdas?|(band)?cent(er|re)s?|bands?"
)
LABEL_NAMES = r".*(label|class|truth|gt).*|map"
_NOT_LABELS = r".*(mask|valid|quality|flag|cloud|elev|height|glt).*|qa|dem|lat.*|lon.*"
_ANCILLARY = r"(ancillary|metadata|quality|geolocation|navigation|hdfeos)[^/]*/"
_BAND_NAMES = r"(band|channel|long|common)(names?|descriptions?)|bands?"
_GOOD_BANDS = "bbl|goodwavelengths|goodbands"
_ROWS = r"n?(rows?|lines?)|num(rows|lines)|h|height"
_COLUMNS = r"n?(cols?|columns?|samples?)|num(cols|samples)|w|width"


def _cubes(file: Container) -> list[Variable]:
    cubes = [v for v in file.variables if len(v.extent) == 3 or _grid_for(file, v)]
    return cubes or [v for v in file.variables if len(v.shape) == 3]


def read_other_array(file: Container, name: str | None) -> Any:
    """The matrix or higher-order array of a file, or None if a cube is to be had."""
    if name is None and _cubes(file):
        return None
    arrays = [v for v in file.variables if len(v.extent) > 1]
    chosen = file.pick(name, arrays, "an array of two or more axes", "`variable`")
    return None if chosen in _cubes(file) else chosen.values


def read_cube(file: Container, name: str | None, band_axis: int | None) -> Scene:
    cubes = _cubes(file)
    spectral = [v for v in cubes if any(_centres(file, v, size) for size in v.extent)]
    chosen = file.pick(name, spectral or cubes, "a cube (rows x columns x bands)", "`variable`")
    return read_variable(file, chosen, band_axis)


def read_variable(file: Container, chosen: Variable, band_axis: int | None) -> Scene:
    file = file.around(chosen)
    cube, axes = _as_cube(file, chosen, band_axis)
    bands = cube.shape[2]
    names = _band_names(file, chosen, axes, bands)
    centres, unit = _centres(file, chosen, bands) or (from_band_names(names), None)
    widths, good = (_per_band(file, chosen, key, bands) for key in ("fwhm", _GOOD_BANDS))
    wavelengths, fwhm = nanometres(centres, unit, bands, file.path, widths)
    fill = file.numbers("nodata", 1)
    scale, offset = file.numbers("bandscale", bands), file.numbers("bandoffset", bands)
    if scale is None and chosen.scale != 1:
        scale = np.full(bands, chosen.scale)
    if shift := chosen.number("addoffset"):
        offset = np.full(bands, shift)
    crs, transform = find_grid(file, axes, cube.shape)
    scene = Scene(
        cube,
        wavelengths=wavelengths,
        fwhm=fwhm,
        bad_bands=() if good is None else band_numbers(good == 0),
        nodata=None if fill is None else float(fill[0]),
        scale=scale,
        offset=offset,
        crs=crs,
        transform=transform,
        name=file.path.name,
        _files=file.files,
        _band_names=names,
        _has_loose_names=True,
        _placement=None if transform else find_swath(file, cube.shape),
    )
    return with_cf_gaps(
        scene, chosen, is_netcdf=file.path.suffix.lower() in (".nc", ".nc4", ".cdf")
    )


def read_plane(file: Container, name: str | None, shape: tuple[int, ...]) -> Scene:
    """The label map of a file that was given as labels, as a scene of one band."""
    planes = [v for v in file.variables if len(v.extent) == 2 or v.shape == shape]
    planes = [v for v in planes if shape in (_upright_extent(v), v.shape)] or planes
    planes = [v for v in planes if v.is_named(LABEL_NAMES)] or planes
    chosen = file.pick(name, planes, "a label map", "`labels_variable`")
    values = np.asarray(chosen.values)
    values = values if values.ndim == 2 else values.squeeze()
    if values.ndim != 2:
        raise FileError(f"{file.path}: {chosen.name} is {describe_shape(chosen.shape)}, not a map.")
    axes = chosen.long_axes if len(chosen.shape) > 2 else chosen.axes
    if axes and runs_across(axes[0]):
        values, axes = values.T, axes[::-1]
    crs, transform = find_grid(file.around(chosen), axes, values.shape)
    return Scene(
        values[:, :, None],
        nodata=chosen.number("fillvalue", "missingvalue"),
        crs=crs,
        transform=transform,
        name=file.path.name,
        _files=file.files,
    )


def find_labels(file: Container, shape: tuple[int, ...]) -> str | None:
    """The name of the label map that shares a file with its cube, if there is one."""
    planes = [v for v in file.variables if _upright_extent(v) == shape]
    bands = {name for variable in file.variables for name in variable.parts}
    planes = [
        v for v in planes if v.name not in bands and not re.search(_ANCILLARY, v.name.lower())
    ]
    named = [v for v in planes if v.is_named(LABEL_NAMES)]
    if not named:
        named = [v for v in planes if "/" not in v.name and not v.is_named(_NOT_LABELS)]
    candidates = [variable for variable in named if _could_be_labels(variable)]
    if not candidates:
        return None
    return file.pick(None, candidates, "the labels", "`labels_variable`").name


def _upright_extent(variable: Variable) -> tuple[int, ...]:
    axes = variable.long_axes
    return variable.extent[::-1] if axes and runs_across(axes[0]) else variable.extent


def _could_be_labels(variable: Variable) -> bool:
    try:
        labels = as_labels(variable.values, variable.name, variable.number("fillvalue"))
    except ValueError:
        return False
    return 2 <= len(np.unique(labels)) <= MAX_CLASSES + 1


def _centres(file: Container, cube: Variable, size: int) -> tuple[Any, str | None] | None:
    for key in ("wavelength", "wavelengths"):
        values = np.asarray(cube.attributes.get(key, ""))
        if values.shape == (size,) and values.dtype.kind in "iuf":
            return values, str(cube.attributes.get(key + "units", ""))
    matches = [v for v in file.variables if v.is_named(_WAVELENGTHS) and v.extent == (size,)]

    def is_coordinate(variable: Variable) -> bool:
        return variable.name.rsplit("/")[-1] in cube.axes

    # A variable called "bands" may only count them.
    for variable in sorted(matches, key=lambda v: (v.is_named("bands?"), not is_coordinate(v))):
        values = variable.unpacked()
        counts = variable.values.dtype.kind in "iu" and values.min() < 300
        if not (variable.is_named("bands?") and counts):
            return values, str(variable.attributes.get("units", ""))
    return None


def _band_names(
    file: Container, cube: Variable, axes: tuple[str, ...], bands: int
) -> tuple[str, ...]:
    """From the coordinate of the bands' axis, a list of that purpose, or the cube's attributes."""
    keys = [*map(plain, axes[2:]), *(key for key in file.lists if re.fullmatch(_BAND_NAMES, key))]
    found = [file.lists.get(key, ()) for key in keys]
    found += [as_strings(v) for k, v in cube.attributes.items() if re.fullmatch(_BAND_NAMES, k)]
    return next((names for names in found if len(names) == bands), ())


def _per_band(file: Container, cube: Variable, pattern: str, bands: int) -> np.ndarray | None:
    for key, value in cube.attributes.items():
        if re.fullmatch(pattern, key) and np.shape(value) == (bands,):
            return np.asarray(value)
    return file.numbers(pattern, bands)


def _grid_for(file: Container, matrix: Variable) -> tuple[int, int] | None:
    """The rows and columns of a bands x pixels matrix, when the file states them."""
    rows, columns = file.numbers(_ROWS, 1), file.numbers(_COLUMNS, 1)
    if rows is None or columns is None or len(matrix.shape) != 2 or len(matrix.extent) != 2:
        return None
    if min(rows[0], columns[0]) < 1 or rows[0] * columns[0] not in matrix.shape:
        return None
    return int(rows[0]), int(columns[0])


def _as_cube(
    file: Container, chosen: Variable, band_axis: int | None
) -> tuple[Any, tuple[str, ...]]:
    """The variable as rows x columns x bands, and the names of those axes."""
    if grid := _grid_for(file, chosen):
        matrix = np.asarray(chosen.values)
        pixels = matrix.T if matrix.shape[1] == grid[0] * grid[1] else matrix
        if file.order == "F":
            return pixels.reshape(*grid[::-1], -1).transpose(1, 0, 2), ()
        return pixels.reshape(*grid, -1), ()
    values, axes = chosen.values, chosen.axes
    if len(chosen.shape) > 3:
        axes = chosen.long_axes
        values = reshape(values, chosen.extent)
    if len(values.shape) != 3:
        raise FileError(
            f"{file.path}: {chosen.name} is {describe_shape(chosen.shape)}, not a cube. "
            "A bands x pixels matrix needs nRow and nCol in the same file."
        )
    if band_axis is None:
        named = [i for i, axis in enumerate(axes) if is_band_axis(axis)]
        sized = [i for i, size in enumerate(values.shape) if _centres(file, chosen, size)]
        other = [i for i, axis in enumerate(axes) if not is_ground_axis(axis)]
        named = named or (other if len(other) == 1 else [])
        if not named and sized == [0, 1]:
            raise OptionError(
                f"{file.path}: {chosen.name} is {describe_shape(values.shape)}, so its bands could "
                "be on axis 0 or 1. Say which with `band_axis`."
            )
        band_axis = (named or sized or [2])[-1]
        if band_axis != 2 and not named:
            note(f"{file.path.name}: axis {band_axis} of {chosen.name} holds the bands.")
    order = [*(axis for axis in range(3) if axis != band_axis), band_axis]
    if axes and runs_across(axes[order[0]]):
        order[:2] = order[1::-1]
    return transpose(values, tuple(order)), tuple(axes[axis] for axis in order) if axes else ()
