"""Images of the `spectral` package, opened or loaded."""

import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays.lazy import Box, Cropped, LazyArray, transpose
from ...base.errors import DataError
from ...core.grid import shifted
from ...core.nodata import is_nodata
from ...core.scene import Scene
from ..cubes import envi
from ..cubes.envi_header import Header, format_header, read_grid
from ..cubes.raw import RawArray

_INTERLEAVES = {"BsqFile": "bsq", "BilFile": "bil", "BipFile": "bip"}
_ONE_FILE_POSITION = threading.Lock()


class _Derived(LazyArray):
    """A part or a transform of an image, which only `spectral` can read."""

    def __init__(self, image: Any) -> None:
        self.image, self.shape = image, tuple(image.shape)
        self.dtype = np.asarray(image.read_subregion((0, 1), (0, 1))).dtype

    def read(self, box: Box) -> np.ndarray:
        bounds = ((part.start, part.stop) for part in box[:2])
        with _ONE_FILE_POSITION:
            return np.asarray(self.image.read_subregion(*bounds), self.dtype)[:, :, box[2]]


def read(image: Any) -> Scene:
    if not hasattr(image, "metadata") or not hasattr(image, "bands"):  # a slice keeps neither
        return Scene(np.asarray(image))
    if not hasattr(image, "nrows"):
        raise DataError(f"A spectral {type(image).__name__} is not an image.")
    if type(image).__name__ == "SubImage":
        return _part_of(read(image.parent), image)
    path = Path(getattr(image, "filename", "image"))
    fields = dict(image.metadata)
    if image.bands.centers is not None:
        fields |= {"wavelength": image.bands.centers, "fwhm": image.bands.bandwidths}
    for key in ("map info", "coordinate system string", "projection info"):
        if isinstance(fields.get(key), list):  # spectral splits these at their commas
            fields[key] = ", ".join(map(str, fields[key]))
    fields.pop("description", None)
    header = Header(format_header(fields), path.name)
    if interleave := _INTERLEAVES.get(type(image).__name__):
        layout = envi.LAYOUTS[interleave]
        shape = tuple(image.shape[axis] for axis in layout)
        stored = RawArray(path, image.offset, np.dtype(image.dtype), shape)
        cube = transpose(stored, tuple(layout.index(axis) for axis in range(3)))
        scene = envi.describe(header, cube, path.name)
    elif isinstance(image, np.ndarray):
        scene = _as_loaded(envi.describe(header, np.asarray(image), path.name), header)
    else:
        crs, transform = read_grid(header.fields, path.name)
        scene = Scene(_Derived(image), crs=crs, transform=transform, name=path.name)
    beside = envi.find_header(path) if path.is_file() else None
    return replace(scene, _files=(path, beside) if beside else (path,))


def _part_of(parent: Scene, image: Any) -> Scene:
    rows = slice(image.row_offset, image.row_offset + image.nrows)
    columns = slice(image.col_offset, image.col_offset + image.ncols)
    transform = parent.transform and shifted(parent.transform, rows.start, columns.start)
    return replace(parent, cube=Cropped(parent.cube, (rows, columns)), transform=transform)


def _as_loaded(scene: Scene, header: Header) -> Scene:
    """`load` divides by the reflectance factor unless told not to, and keeps no record of it."""
    factor = header.numbers("reflectance scale factor", 1)
    if factor is None or factor[0] <= 0 or factor[0] == 1 or scene.scale is None:
        return scene
    values = np.abs(scene.cube[:: max(1, len(scene.cube) // 16)])
    # Reflectance lies near 1 and stored counts near the factor, so the root divides them.
    if np.nanmax(np.where(is_nodata(values, abs(scene.nodata or 0)), 0, values)) > factor[0] ** 0.5:
        return scene
    nodata = scene.nodata and float(
        (np.array([scene.nodata], scene.cube.dtype) / float(factor[0]))[0]
    )
    scale = scene.scale * factor[0]
    return replace(scene, nodata=nodata, scale=None if np.allclose(scale, 1) else scale)
