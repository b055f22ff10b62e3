"""NumPy's .npy and .npz files. Pickled objects are never loaded."""

from pathlib import Path
from typing import Any

import numpy as np

from ...base.archive import DAMAGE
from ...base.arrays.lazy import transpose
from ...base.errors import FileError
from ...core.scene import Scene
from ..cubes.raw import Pieces, RawArray, write_array
from .container import Container, Variable, plain

MAGIC = b"\x93NUMPY"


def read_npy(path: Path) -> Container:
    npy = np.lib.format
    try:
        with path.open("rb") as file:
            first = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
            shape, fortran, dtype = read_header(file)
            offset = file.tell()
    except DAMAGE as error:
        raise FileError(f"{path} is a damaged .npy file ({error}).") from error
    if dtype.kind not in "biuf" or min(shape, default=0) < 1:
        raise FileError(f"{path} holds {dtype} of shape {shape}, not an array of real numbers.")
    values: Any = RawArray(path, offset, dtype, shape[::-1] if fortran else shape)
    if fortran:
        values = transpose(values, tuple(reversed(range(len(shape)))))
    return Container(path, [Variable(path.stem, values)])


def read_npz(path: Path) -> Container:
    variables, texts = [], {}
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
            for name in file.files:
                try:
                    values = np.asarray(file[name])
                except ValueError as error:
                    if "pickle" in str(error):
                        continue
                    raise
                if values.dtype.kind in "biuf":
                    native = values.astype(values.dtype.newbyteorder("="), copy=False)
                    variables.append(Variable(name, native))
                elif values.dtype.kind == "U" and values.size == 1:
                    texts[plain(name)] = str(values.item())
    except DAMAGE as error:
        raise FileError(f"{path} is a damaged or truncated .npz file ({error}).") from error
    return Container(path, variables, texts)


def save(path: Path, array: np.ndarray) -> None:
    """`np.save` raises nothing if the disk fills within the last block."""
    array = np.ascontiguousarray(array)
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(array))
        file.write(array.data)


def write(path: Path, like: Scene, pieces: Pieces) -> None:
    """One band is written as a plain rows x columns array."""
    shape, dtype = tuple(like.cube.shape), like.cube.dtype
    stored_shape = shape[:2] if shape[2] == 1 else shape
    header = {"descr": dtype.newbyteorder("<").str, "fortran_order": False, "shape": stored_shape}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        write_array(file, shape, dtype, pieces)
