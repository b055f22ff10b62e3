"""Finding the cube, labels and wavelengths among the variables of a MAT, HDF5 or NPZ file."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import FileError, OptionError, unknown
from ..base.events import note
from ..base.lazy import transpose
from ..scene import MAX_CLASSES, Scene, Transform, as_labels, band_numbers, describe_shape
from .envi_header import read_grid
from .georeference import parse_crs
from .wavelengths import nanometres

# Patterns for a variable's name in lower case, without punctuation.
_WAVELENGTHS = r"(?!good|bad).*wave.*|wvl.*|wl[sn]?|lambdas?|(band)?cent(er|re)s?|bands?"
_LABELS = r".*(label|class|truth|gt).*|map"
_NOT_LABELS = r".*(mask|valid|quality|flag|cloud|elev|height|glt).*|qa|dem|lat.*|lon.*"
_ROWS = r"n?(rows?|lines?)|num(rows|lines)|h|height"
_COLUMNS = r"n?(cols?|columns?|samples?)|num(cols|samples)|w|width"
_BAND_AXIS = r".*(band|wave|spectr|channel).*|wl|wvl"


@dataclass(frozen=True, eq=False)
class Variable:
    """A numeric array. `attributes` have plain lower-case names; `axes` name its dimensions."""

    name: str
    values: Any
    attributes: dict[str, Any] = field(default_factory=dict)
    axes: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.values.shape)

    @property
    def extent(self) -> tuple[int, ...]:
        return tuple(size for size in self.shape if size != 1)

    def is_named(self, pattern: str) -> bool:
        return bool(re.fullmatch(pattern, plain(re.split("[/.]", self.name)[-1])))

    def number(self, *keys: str) -> float | None:
        for key in keys:
            value = np.asarray(self.attributes.get(key, ""))
            if value.size == 1 and value.dtype.kind in "iuf":
                return float(value.item())
        return None


@dataclass(frozen=True, eq=False)
class Container:
    """`texts` are the file's strings by plain name. `order` is how a matrix lists pixels."""

    path: Path
    variables: list[Variable]
    texts: dict[str, str] = field(default_factory=dict)
    order: str = "C"

    def pick(
        self, name: str | None, candidates: list[Variable], what: str, option: str
    ) -> Variable:
        if name is not None:
            by_name = {variable.name: variable for variable in self.variables}
            candidates = [v for key, v in by_name.items() if ("/" + key).endswith("/" + name)]
            candidates = [by_name[name.lstrip("/")]] if name.lstrip("/") in by_name else candidates
            if not candidates:
                raise unknown(f"{option} in {self.path}:", name, by_name)
        if len(candidates) == 1:
            return candidates[0]
        listed = ", ".join(
            f"{v.name} ({describe_shape(v.shape)})" for v in (candidates or self.variables)[:30]
        )
        if candidates:
            raise OptionError(
                f"{self.path} has several candidates for {what}: {listed}. Pick one with {option}."
            )
        raise FileError(f"{self.path} has nothing that could be {what}. It holds: {listed or '-'}.")

    def find(self, pattern: str, fits: Callable[[Variable], bool]) -> Variable | None:
        return next((v for v in self.variables if v.is_named(pattern) and fits(v)), None)

    def numbers(self, pattern: str, count: int) -> np.ndarray | None:
        found = self.find(pattern, lambda v: v.extent == ((count,) if count > 1 else ()))
        return None if found is None else np.asarray(found.values, np.float64).ravel()


def plain(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())


def _cubes(file: Container) -> list[Variable]:
    cubes = [v for v in file.variables if len(v.extent) == 3 or _grid_for(file, v)]
    return cubes or [v for v in file.variables if len(v.shape) == 3]


def read_other_array(file: Container, name: str | None) -> Any:
    """The matrix or higher-order array of a file, or None if a cube is to be had."""
    if name is None and _cubes(file):
        return None
    arrays = [v for v in file.variables if len(v.extent) > 1]
    chosen = file.pick(name, arrays, "an array of two or more axes", "--variable")
    return None if chosen in _cubes(file) else chosen.values


def read_cube(file: Container, name: str | None, band_axis: int | None) -> Scene:
    cubes = _cubes(file)
    spectral = [v for v in cubes if any(_centres(file, v, size) for size in v.extent)]
    chosen = file.pick(name, spectral or cubes, "a cube (rows x columns x bands)", "--variable")
    cube, axes = _as_cube(file, chosen, band_axis)
    bands = cube.shape[2]
    centres, unit = _centres(file, chosen, bands) or (None, None)
    wavelengths, fwhm = nanometres(centres, unit, bands, file.path, file.numbers("fwhm", bands))
    good = file.numbers("bbl|goodwavelengths|goodbands", bands)
    fill = file.numbers("nodata", 1)
    nodata = chosen.number("fillvalue", "missingvalue", "dataignorevalue", "nodata")
    scale, offset = file.numbers("bandscale", bands), file.numbers("bandoffset", bands)
    if factor := chosen.number("scalefactor"):
        # NetCDF multiplies by its factor; NEON's, named alike, is a divisor such as 10000.
        scale = np.full(bands, 1 / factor if factor >= 100 else factor)
    if shift := chosen.number("addoffset"):
        offset = np.full(bands, shift)
    crs, transform = _georeference(file, axes, cube.shape)
    return Scene(
        cube,
        wavelengths=wavelengths,
        fwhm=fwhm,
        bad_bands=() if good is None else band_numbers(good == 0),
        nodata=nodata if fill is None else float(fill[0]),
        scale=scale,
        offset=offset,
        crs=crs,
        transform=transform,
        name=file.path.name,
        _files=(file.path,),
    )


def read_plane(file: Container, name: str | None, shape: tuple[int, ...]) -> Scene:
    """The label map of a file that was given as labels, as a scene of one band."""
    planes = [v for v in file.variables if len(v.extent) == 2 or v.shape == shape]
    planes = [v for v in planes if shape in (v.extent, v.shape)] or planes
    planes = [v for v in planes if v.is_named(_LABELS)] or planes
    chosen = file.pick(name, planes, "a label map", "--labels-variable")
    values = np.asarray(chosen.values)
    values = values if values.ndim == 2 else values.squeeze()
    if values.ndim != 2:
        raise FileError(f"{file.path}: {chosen.name} is {describe_shape(chosen.shape)}, not a map.")
    crs, transform = _georeference(file, chosen.axes, values.shape)
    return Scene(
        values[:, :, None],
        nodata=chosen.number("fillvalue", "missingvalue"),
        crs=crs,
        transform=transform,
        name=file.path.name,
        _files=(file.path,),
    )


def find_labels(file: Container, shape: tuple[int, ...]) -> str | None:
    """The name of the label map that shares a file with its cube, if there is one."""
    planes = [v for v in file.variables if v.extent == shape]
    named = [v for v in planes if v.is_named(_LABELS)]
    if not named:
        named = [v for v in planes if "/" not in v.name and not v.is_named(_NOT_LABELS)]
    candidates = [variable for variable in named if _could_be_labels(variable)]
    if not candidates:
        return None
    return file.pick(None, candidates, "the labels", "--labels-variable").name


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
            return values, str(cube.attributes.get("wavelengthunits", ""))
    matches = [v for v in file.variables if v.is_named(_WAVELENGTHS) and v.extent == (size,)]
    # A variable called "bands" may only count them.
    for variable in sorted(matches, key=lambda v: v.is_named("bands?")):
        return np.asarray(variable.values), str(variable.attributes.get("units", ""))
    return None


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
        axes = tuple(axis for axis, size in zip(axes, chosen.shape, strict=False) if size != 1)
        values = np.asarray(values).squeeze()
    if len(values.shape) != 3:
        raise FileError(
            f"{file.path}: {chosen.name} is {describe_shape(chosen.shape)}, not a cube. "
            "A bands x pixels matrix needs nRow and nCol in the same file."
        )
    if band_axis is None:
        named = [i for i, axis in enumerate(axes) if re.fullmatch(_BAND_AXIS, plain(axis))]
        sized = [i for i, size in enumerate(values.shape) if _centres(file, chosen, size)]
        band_axis = (named or sized or [2])[-1]
        if band_axis != 2:
            note(f"{file.path.name}: axis {band_axis} of {chosen.name} holds the bands.")
    order = [*(axis for axis in range(3) if axis != band_axis), band_axis]
    if axes and plain(axes[order[0]]) in ("x", "lon", "longitude", "easting"):
        order[:2] = order[1::-1]
    return transpose(values, tuple(order)), tuple(axes[axis] for axis in order) if axes else ()


def _georeference(
    file: Container, axes: tuple[str, ...], shape: tuple[int, ...]
) -> tuple[str | None, Transform | None]:
    text = next(filter(None, map(file.texts.get, ("crswkt", "spatialref", "crs"))), None)
    if code := file.texts.get("epsgcode"):
        text = f"EPSG:{code}"
    try:
        crs = None if text is None else parse_crs(text, file.path)
    except OptionError:
        note(f"{file.path.name}: its coordinate system is not one that GDAL knows, and is ignored.")
        crs = None
    if (stored := file.numbers("transform", 6)) is not None:
        return crs, tuple(stored)
    if "mapinfo" in file.texts:
        found, transform = read_grid({"map info": file.texts["mapinfo"]}, file.path)
        return crs or found, transform
    if len(axes) < 2 or min(shape[:2]) < 2:
        return None, None
    north, east = (file.numbers(plain(axes[i]), shape[i]) for i in (0, 1))
    if north is None or east is None:
        return None, None
    height, width = ((c[-1] - c[0]) / (len(c) - 1) for c in (north, east))
    regular = all(
        np.allclose(np.diff(c), s, rtol=0.02) for c, s in ((north, height), (east, width))
    )
    if not (regular and height and width) or (crs is None and height == width == 1):
        return None, None
    if crs is None and plain(axes[0]).startswith("lat"):
        crs = parse_crs("EPSG:4326", file.path)
    return crs, (width, 0, east[0] - width / 2, 0, height, north[0] - height / 2)
