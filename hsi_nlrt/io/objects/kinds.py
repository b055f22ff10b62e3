"""The table of outside objects: which reader an object gets."""

from collections.abc import Callable, Iterable
from typing import Any

from ...core.scene import Scene
from ..containers.container import Container
from . import rasterio_input, spectral_input, xarray_input

_READERS: dict[str, Callable[[Any], Scene | Container]] = {
    "xarray": xarray_input.read,
    "spectral": spectral_input.read,
    "rasterio": rasterio_input.read,
}


def library_of(value: Any, libraries: Iterable[str]) -> str | None:
    """Which of the libraries defines the value's class, or one of its bases."""
    homes = {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
    return next((name for name in libraries if name in homes), None)


def open_object(value: Any) -> Scene | Container | None:
    """None for a plain array."""
    library = library_of(value, _READERS)
    return None if library is None else _READERS[library](value)
