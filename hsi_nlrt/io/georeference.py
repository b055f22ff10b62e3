"""Map grids: comparing them, and moving coordinates onto them."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any
from warnings import catch_warnings, simplefilter

import numpy as np

from ..base.errors import DataError, OptionError
from ..scene import Scene, Transform, describe_shape

LONGITUDE_LATITUDE = "EPSG:4326"
_GDAL_CACHE_BYTES = 64 * 2**20
# Only an address of this name may be fetched, and none has it.
_OFFLINE = {"CPL_VSIL_CURL_ALLOWED_FILENAME": "none"}
# Else GDAL leaves a .properties file beside a .tar.gz that it reads.
_NO_TRACE = {"CPL_VSIL_GZIP_WRITE_PROPERTIES": False}
_WARNINGS = threading.RLock()  # their filters are shared by all threads
SHIFT_TOLERANCE = 0.05  # pixels; headers round their corner coordinates


@contextmanager
def gdal_session() -> Iterator[None]:
    """GDAL with a small block cache (its default is 5 % of memory), and no needless warning."""
    import rasterio

    with _WARNINGS, catch_warnings(), gdal_settings():
        simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        yield


def gdal_settings(**more: Any) -> Any:
    import rasterio

    return rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES, **_OFFLINE, **_NO_TRACE, **more)


def gdal_errors() -> tuple[type[Exception], ...]:
    """What rasterio raises for GDAL, and for text in a file that it cannot decode."""
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import CRSError, RasterioError

    return RasterioError, CRSError, CPLE_BaseError, UnicodeError


def grid_of(dataset: Any) -> tuple[str | None, Transform | None]:
    """The CRS and transform of an open rasterio dataset."""
    terms = tuple(dataset.transform)[:6]
    transform = terms if np.isfinite(terms).all() and not dataset.transform.is_identity else None
    return dataset.crs.to_wkt() if dataset.crs else None, transform


def shifted(transform: Transform, row: float, column: float) -> Transform:
    """The grid whose corner lies at this row and column of another."""
    a, b, c, d, e, f = transform
    return a, b, c + a * column + b * row, d, e, f + d * column + e * row


def centre_of(transform: Transform, row: Any, column: Any) -> tuple[Any, Any]:
    """The map coordinates of pixels' centres."""
    moved = shifted(transform, row + 0.5, column + 0.5)
    return moved[2], moved[5]


def grid_options(scene: Scene) -> dict[str, Any]:
    """What `rasterio.open` needs to write on this scene's grid."""
    from rasterio import Affine

    if scene.transform is None and hasattr(scene._placement, "points"):
        return {"crs": scene._placement.crs, "gcps": scene._placement.points}
    transform = None if scene.transform is None else Affine(*scene.transform)
    return {"crs": scene.crs, "transform": transform}


def parse_crs(text: str, source: object) -> str:
    from rasterio.crs import CRS

    # GDAL would also open a file or fetch an address given here.
    is_address = re.match(r"[^[]*/", text)
    if is_address and not re.fullmatch(r"https?://(www\.)?opengis\.net/def/crs/[\w./]+", text):
        raise OptionError(f"{source}: {text!r} is not a coordinate system. Write EPSG:32633.")
    try:
        with gdal_session():
            return str(CRS.from_user_input(text).to_wkt())
    except (ValueError, TypeError, RecursionError) as error:
        raise OptionError(
            f"{source}: {text!r} is not a known coordinate system. Write it like EPSG:32633."
        ) from error


def crs_name(crs: str | None) -> str:
    if crs is None:
        return "no CRS"
    from rasterio.crs import CRS

    with gdal_session():
        authority = CRS.from_user_input(crs).to_authority()
    return ":".join(authority) if authority else crs.split('"')[1] if '"' in crs else crs


def describe_grid(scene: Scene) -> str:
    text = f"{describe_shape(scene.cube.shape[:2])} pixels"
    if scene.transform is None:
        return text
    a, b, c, d, e, f = scene.transform
    size = f"{np.hypot(a, d):.6g} x {np.hypot(b, e):.6g}"
    return f"{text} of {size} from corner ({c:.10g}, {f:.10g}) in {crs_name(scene.crs)}"


def to_pixels(
    scene: Scene, east: Any, north: Any, crs: str | None, source: object
) -> tuple[np.ndarray, np.ndarray]:
    """Fractional rows and columns of map coordinates; `crs` None means the scene's own."""
    own, placed = crs_of(scene), scene.transform is not None or scene._placement is not None
    if not placed or (crs is not None and own is None):
        lacking = "coordinate system" if placed else "georeference"
        raise DataError(
            f"{source} has map coordinates, and {scene.name} has no {lacking} to place them on. "
            "Give the labels as a raster, or as a CSV with columns named row and column."
        )
    if crs is not None and own is not None and crs != own:
        from pyproj.exceptions import ProjError

        try:
            east, north = transformer(crs, own).transform(np.array(east), np.array(north))
        except ProjError as error:
            raise DataError(
                f"{source}: cannot move coordinates from {crs_name(crs)} to "
                f"{crs_name(own)} ({error}). Name their system with `labels_crs`."
            ) from error
    if scene.transform is None:
        rows, columns = scene._placement.to_pixels(
            np.asarray(east, float), np.asarray(north, float)
        )
        return rows, columns
    a, b, c, d, e, f = scene.transform
    offsets = np.array([np.asarray(east, float) - c, np.asarray(north, float) - f])
    with np.errstate(invalid="ignore"):
        columns, rows = np.linalg.pinv([[a, b], [d, e]]) @ offsets
    return np.round(rows, 7), np.round(columns, 7)


def to_map(scene: Scene, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coordinates, in `crs_of` the scene, of fractional rows and columns."""
    if scene.transform is None:
        east, north = scene._placement.to_map(rows, columns)
        return east, north
    a, b, c, d, e, f = scene.transform
    return a * columns + b * rows + c, d * columns + e * rows + f


def in_degrees(crs: str | None, east: np.ndarray, north: np.ndarray) -> np.ndarray | None:
    """Longitudes and latitudes; or None, if the system is not one of the Earth."""
    from pyproj.exceptions import ProjError

    if crs is None:
        return None
    try:
        found = np.array(transformer(crs, LONGITUDE_LATITUDE).transform(east, north))
    except ProjError:
        return None
    return found if np.isfinite(found).all() else None


def crs_of(scene: Scene) -> str | None:
    return scene.crs if scene.transform or not scene._placement else str(scene._placement.crs)


@lru_cache(8)
def transformer(source: str, target: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(source, target, always_xy=True)


def values_at(
    plane: np.ndarray, rows: np.ndarray, columns: np.ndarray, fill: Any = 0
) -> np.ndarray:
    """Of the pixels that hold these fractional positions."""
    inside = (rows >= 0) & (rows < plane.shape[0]) & (columns >= 0) & (columns < plane.shape[1])
    found = np.full((len(rows), *plane.shape[2:]), fill, plane.dtype)
    found[inside] = plane[rows[inside].astype(int), columns[inside].astype(int)]
    return found


def same_grid(labels: Scene, scene: Scene) -> bool:
    """A raster with no georeference is on any grid of its shape."""
    height, width = labels.cube.shape[:2]
    if (height, width) != tuple(scene.cube.shape[:2]):
        return False
    if labels.transform is None or (scene.transform is None and scene._placement is None):
        return True
    rows, columns = np.array([0, 0, height]), np.array([0, width, 0])
    a, b, c, d, e, f = labels.transform
    comparable = all(
        crs and not crs.startswith(("LOCAL", "ENG")) for crs in (labels.crs, scene.crs)
    )
    east, north = a * columns + b * rows + c, d * columns + e * rows + f
    try:
        found = to_pixels(scene, east, north, labels.crs if comparable else None, labels.name)
    except DataError:
        return False
    return bool(np.abs(np.array(found) - [rows, columns]).max() <= SHIFT_TOLERANCE)
