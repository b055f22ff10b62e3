"""Open rasterio datasets."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays.lazy import Box, LazyArray
from ...base.errors import DataError, FileError, OptionError
from ...base.gdal import gdal_errors, gdal_session
from ...core.scene import Scene
from ..containers.container import Container
from ..cubes import gdal
from ..cubes.formats import open_file


class _OpenDataset(LazyArray):
    """For one with no file of its own, such as a warped or in-memory dataset."""

    def __init__(self, dataset: Any) -> None:
        self.dataset, self.dtype = dataset, np.result_type(*dataset.dtypes)
        self.shape = (dataset.height, dataset.width, dataset.count)
        self.chunk_shape = (*dataset.block_shapes[0], dataset.count)

    @contextmanager
    def opened(self) -> Iterator[Any]:
        with gdal_session():  # one thread at a time
            yield self.dataset

    def read(self, box: Box) -> np.ndarray:
        try:
            with self.opened() as dataset:
                return gdal.read_box(dataset, box)
        except gdal_errors() as error:
            raise FileError(f"Cannot read {self.dataset.name} ({error}). Keep it open.") from error

    def __reduce__(self) -> Any:
        raise OptionError(f"`scheduler` cannot share {self.dataset.name}. Write it to a file.")


def read(dataset: Any) -> Scene | Container:
    if not hasattr(type(dataset), "indexes"):
        raise DataError(f"A rasterio {type(dataset).__name__} is not a dataset. Pass its .open().")
    path = Path(dataset.name)
    as_on_disk = type(dataset).__name__ == "DatasetReader" and not dataset.options
    if as_on_disk and path.is_file() and isinstance(content := open_file(path), Scene):
        return content
    if dataset.closed:
        raise FileError(f"{dataset.name} is closed. Pass the dataset while it is open.")
    with gdal_session():
        return gdal.describe(dataset, path, _OpenDataset)
