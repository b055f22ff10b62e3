"""The settings under which GDAL reads and writes."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from warnings import catch_warnings, simplefilter

_GDAL_CACHE_BYTES = 64 * 2**20
# Only an address of this name may be fetched, and none has it.
_OFFLINE = {"CPL_VSIL_CURL_ALLOWED_FILENAME": "none"}
# Else GDAL leaves a .properties file beside a .tar.gz that it reads.
_NO_TRACE = {"CPL_VSIL_GZIP_WRITE_PROPERTIES": False}
_WARNINGS = threading.RLock()  # their filters are shared by all threads


@contextmanager
def gdal_session() -> Iterator[None]:
    """GDAL with a small block cache (its default is 5 % of memory), and no needless warning."""
    import rasterio

    with _WARNINGS, catch_warnings(), gdal_settings():
        simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        yield


@contextmanager
def quiet_libtiff() -> Iterator[None]:
    """In a session. libtiff prints each write that fails, past GDAL's own handler of errors."""
    from rasterio import _base

    try:
        set_handler = ctypes.CDLL(_base.__file__).TIFFSetErrorHandler
    except (OSError, AttributeError):  # on Windows, or where GDAL has its own copy of libtiff
        yield
        return
    set_handler.argtypes, set_handler.restype = [ctypes.c_void_p], ctypes.c_void_p
    earlier = set_handler(None)
    try:
        yield
    finally:
        set_handler(earlier)


def gdal_settings(**more: Any) -> Any:
    import rasterio

    return rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES, **_OFFLINE, **_NO_TRACE, **more)


def gdal_errors() -> tuple[type[Exception], ...]:
    """What rasterio raises for GDAL, and for text in a file that it cannot decode."""
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import CRSError, RasterioError

    return RasterioError, CRSError, CPLE_BaseError, UnicodeError
