"""MATLAB files up to version 7. Version 7.3 is HDF5."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...base.archive import DAMAGE
from ...base.errors import FileError, TooLargeError
from ...base.memory import require_memory
from ...core.scene import Scene
from ..cubes.raw import Pieces, assemble
from .container import Container, Variable, plain

_LARGEST_VARIABLE = 2**31


def read(path: Path) -> Container:
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    try:
        with path.open("rb") as file:
            content = loadmat(file)
    except (*DAMAGE, MatReadError, UnboundLocalError) as error:
        raise FileError(f"{path} is truncated or is not a MATLAB file ({error}).") from error
    leaves = [leaf for name, value in content.items() for leaf in _flatten(name, value)]
    variables = [Variable(name, value) for name, value in leaves if value.dtype.kind in "biuf"]
    texts = {
        plain(name.rsplit(".")[-1]): str(value.flat[0])
        for name, value in leaves
        if value.dtype.kind == "U"
    }
    return Container(path, variables, texts, order="F")


def _flatten(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The arrays within structs, under dotted names."""
    if hasattr(value, "toarray"):  # sparse
        require_memory(8.0 * value.shape[0] * value.shape[1], name, "It is too large for a map.")
        value = value.toarray()
    if not isinstance(value, np.ndarray) or not value.size:
        return
    if value.dtype.names is None:
        yield name, value.astype(value.dtype.newbyteorder("="), copy=False)
    elif value.size == 1:
        for field in value.dtype.names:
            yield from _flatten(f"{name}.{field}", value.flat[0][field])


def write(path: Path, like: Scene, pieces: Pieces) -> None:
    _check_fits(like.cube)
    bands = np.arange(1, like.cube.shape[2] + 1)
    described = {
        "wavelengths": like.wavelengths,
        "fwhm": like.fwhm,
        "bbl": np.uint8(~np.isin(bands, like.bad_bands)) if like.bad_bands else None,
        "nodata": like.nodata,
        "band_scale": like.scale,
        "band_offset": like.offset,
        "crs": like.crs,
        "transform": like.transform,
    }
    cube = assemble(like.cube.shape, like.cube.dtype, pieces, "A .mat file")
    write_arrays(path, {"cube": cube} | {k: v for k, v in described.items() if v is not None})


def write_arrays(path: Path, arrays: dict[str, Any]) -> None:
    from scipy.io import savemat

    for array in arrays.values():
        _check_fits(np.asarray(array))
    with path.open("wb") as file:
        savemat(file, arrays)


def _check_fits(array: np.ndarray) -> None:
    if array.nbytes >= _LARGEST_VARIABLE:
        raise TooLargeError("A .mat file holds at most 2 GB per variable. Write .hdr or .npy.")
