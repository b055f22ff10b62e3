"""Classic NetCDF, read through xarray."""

from dataclasses import replace
from pathlib import Path

from ...base.archive import DAMAGE
from ...base.errors import FileError
from .container import Container
from .xarray_variables import container_of

MAGIC = (b"CDF\x01", b"CDF\x02")


def read(path: Path) -> Container:
    import xarray

    try:
        dataset = xarray.open_dataset(path, engine="scipy", decode_cf=False, cache=False)
        return replace(container_of(dataset), path=path, on_disk=True)
    except DAMAGE as error:
        raise FileError(f"{path} is a damaged or truncated NetCDF file ({error}).") from error
