"""Coordinate reference systems: reading them, naming them, and moving between them."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from ..base.errors import OptionError
from ..base.gdal import gdal_session

LONGITUDE_LATITUDE = "EPSG:4326"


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


@lru_cache(8)
def transformer(source: str, target: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(source, target, always_xy=True)
