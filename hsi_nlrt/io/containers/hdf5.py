"""HDF5, and the formats built on it: NetCDF-4 and MATLAB 7.3."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays.lazy import Box, LazyArray, transpose
from ...base.errors import FileError
from .container import MOST_STRINGS, Container, Variable, as_strings, plain

MAGIC = b"\x89HDF\r\n\x1a\n"
_LONGEST_TEXT = 10**5
_EMPTY_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise FileError(f"{path} is a damaged or truncated HDF5 file ({error}).") from error


class _Dataset(LazyArray):
    def __init__(self, path: Path, dataset: Any) -> None:
        self.path, self.name = path.resolve(), dataset.name
        self.shape, self.dtype = dataset.shape, dataset.dtype.newbyteorder("=")
        self.chunk_shape = dataset.chunks

    def read(self, box: Box) -> np.ndarray:
        with _opened(self.path) as file:
            return np.asarray(file[self.name][box], self.dtype)


def read(path: Path, *, matlab: bool) -> Container:
    import h5py

    variables: list[Variable] = []
    texts: dict[str, str] = {}
    lists: dict[str, tuple[str, ...]] = {}
    of_groups: dict[str, Any] = {}

    def visit(name: str, node: Any) -> None:
        attributes = _attributes(node)
        texts.update({key: value for key, value in attributes.items() if isinstance(value, str)})
        if not isinstance(node, h5py.Dataset):
            of_groups.update(attributes)
        if not isinstance(node, h5py.Dataset) or not node.size or name.startswith("#"):
            return
        if node.dtype.kind in "SO" and node.size == 1:
            if isinstance(text := _decoded(node[()]), str):
                texts[plain(name.rsplit("/", 1)[-1])] = text
                if "gridmappingname" in attributes:
                    variables.append(Variable(name, np.zeros(()), attributes))
        elif h5py.check_string_dtype(node.dtype) and node.size <= MOST_STRINGS:
            lists[plain(name.rsplit("/", 1)[-1])] = as_strings(node[()])
        elif attributes.get("matlabclass") == "char" and node.size < _LONGEST_TEXT:
            texts[plain(name.rsplit("/", 1)[-1])] = "".join(map(chr, np.ravel(node[()])))
        elif (
            node.dtype.kind in "biuf"
            and attributes.get("matlabclass") != "char"
            and not str(attributes.get("name")).startswith(_EMPTY_DIMENSION)
        ):
            values = _Dataset(path, node) if node.ndim else np.asarray(node[()])
            if matlab:  # it writes column-major, which HDF5 shows with the axes reversed
                values = transpose(values, tuple(reversed(range(node.ndim))))
            variables.append(Variable(name, values, attributes, _axis_names(node)))

    with _opened(path) as file:
        visit("", file)
        file.visititems(visit)
    from_matlab = matlab or any("matlabclass" in variable.attributes for variable in variables)
    if from_matlab and not matlab:
        return read(path, matlab=True)
    order = "F" if matlab else "C"
    return Container(path, variables, texts, order, attributes=of_groups, lists=lists)


def has_user_block(path: Path) -> bool:
    """The signature may also lie at 512 bytes, 1024, and so on."""
    with path.open("rb") as file:
        for power in range(9, 21):
            file.seek(2**power)
            if file.read(len(MAGIC)) == MAGIC:
                return True
    return False


def _attributes(node: Any) -> dict[str, Any]:
    attributes = {}
    for key in node.attrs:
        try:
            attributes[plain(key)] = _decoded(node.attrs[key])
        except (OSError, TypeError):  # a type that h5py cannot convert
            continue
    return attributes


def _decoded(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "SOU":
        value = value.flat[0]
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _axis_names(dataset: Any) -> tuple[str, ...]:
    names = tuple(
        (axis[0].name or "").rsplit("/", 1)[-1] if len(axis) else axis.label
        for axis in dataset.dims
    )
    return names if any(names) else ()
