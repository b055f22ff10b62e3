"""The map grid of a variable: from its coordinates, or from what its file states."""

import re
from typing import Any

import numpy as np

from ...base.errors import OptionError
from ...base.events import warn
from ...core.crs import LONGITUDE_LATITUDE, parse_crs
from ...core.grid import Transform
from ...core.placements import Swath
from ..cubes.envi_header import read_grid
from .container import Container, plain

_ACROSS = r"x|lon(gitude)?|easting|col(umn)?s?|samples?|crosstrack|pixelsperline"
_DOWN = r"y|lat(itude)?|northing|rows?|lines?|downtrack|numberoflines"
_DEGREES = ("lon(gitude)?(vnir)?", "lat(itude)?(vnir)?")
_METRES = {"m": 1.0, "metre": 1.0, "km": 1e3, "kilometre": 1e3, "cm": 0.01, "mm": 0.001}
_METRES |= dict.fromkeys(("ft", "foot", "feet"), 0.3048)
_RADIANS = {"rad": 1.0, "radian": 1.0}
_CF_NAMES = (
    *("grid_mapping_name", "semi_major_axis", "semi_minor_axis", "inverse_flattening"),
    *("earth_radius", "longitude_of_prime_meridian", "false_easting", "false_northing"),
    *("longitude_of_central_meridian", "longitude_of_projection_origin", "standard_parallel"),
    *("latitude_of_projection_origin", "scale_factor_at_central_meridian", "towgs84"),
    *("scale_factor_at_projection_origin", "straight_vertical_longitude_from_pole"),
    *("azimuth_of_central_line", "perspective_point_height", "sweep_angle_axis"),
    *("horizontal_datum_name", "reference_ellipsoid_name", "geographic_crs_name"),
    *("grid_north_pole_latitude", "grid_north_pole_longitude", "north_pole_grid_longitude"),
)


def runs_across(axis: str) -> bool:
    return bool(re.fullmatch(_ACROSS, plain(axis)))


def is_ground_axis(axis: str) -> bool:
    return bool(re.fullmatch(f"{_ACROSS}|{_DOWN}", plain(axis)))


def find_grid(
    file: Container, axes: tuple[str, ...], shape: tuple[int, ...]
) -> tuple[str | None, Transform | None]:
    crs = _stated_crs(file, _METRES.get(_axis_unit(file, axes), 1))
    if (stored := file.numbers("transform", 6)) is not None:
        return crs, tuple(stored)
    # Coordinates follow a crop, which a stated transform does not, so they come first.
    if transform := _from_coordinates(file, axes, shape):
        factor = _to_own_unit(_axis_unit(file, axes), crs)
        transform = tuple(factor * term for term in transform)
    transform = transform or _stated_transform(file, axes, shape)
    if transform is None and "mapinfo" in file.texts:
        found, transform = read_grid({"map info": file.texts["mapinfo"]}, file.path)
        return crs or found, transform
    if transform is None and crs is not None and find_swath(file, shape) is None:
        warn(
            f"{file.path.name} names a coordinate system but no regular grid, so it has no "
            "georeference."
        )
    if transform is None or (crs is None and transform[0] == transform[4] == 1):
        return None, None
    if crs is None and axes and plain(axes[0]).startswith("lat"):
        crs = parse_crs(LONGITUDE_LATITUDE, file.path)
    return crs, transform


def _axis_unit(file: Container, axes: tuple[str, ...]) -> str:
    found = file.find(plain(axes[1]), lambda v: len(v.extent) == 1) if len(axes) > 1 else None
    unit = plain(str(found.attributes.get("units", ""))) if found else ""
    return unit.removesuffix("s").replace("meter", "metre")


def _to_own_unit(unit: str, crs: str | None) -> float:
    """The factor from the axes' unit to that of the coordinate system."""
    if unit not in _METRES and unit not in _RADIANS:
        return 1.0
    from pyproj import CRS

    system = None if crs is None else CRS.from_user_input(crs)
    if system is None or not system.axis_info or system.is_geographic != (unit in _RADIANS):
        return 1.0
    factor = (_METRES | _RADIANS)[unit] / system.axis_info[0].unit_conversion_factor
    return 1.0 if np.isclose(factor, 1) else factor  # feet and survey feet are not told apart


def _stated_crs(file: Container, metres: float) -> str | None:
    text = next(filter(None, map(file.texts.get, ("crswkt", "spatialref", "crs"))), None)
    if code := file.texts.get("epsgcode"):
        text = f"EPSG:{code}"
    try:
        return _from_parameters(file, metres) if text is None else parse_crs(text, file.path)
    except OptionError:
        warn(f"{file.path.name}: its coordinate system is not one that GDAL knows, and is ignored.")
        return None


def _from_parameters(file: Container, metres: float) -> str | None:
    """CF lets a grid mapping give its parameters in place of well-known text."""
    mapping = file.attributes.get("gridmapping")
    if not isinstance(mapping, dict) or "gridmappingname" not in mapping:
        return None
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    parameters = {
        name: np.asarray(mapping[plain(name)]).squeeze().tolist()
        for name in _CF_NAMES
        if plain(name) in mapping
    }
    for name in parameters.keys() & {"false_easting", "false_northing"}:  # in the axes' unit
        if isinstance(parameters[name], int | float):
            parameters[name] *= metres
    if _is_wgs84(parameters):
        parameters.setdefault("horizontal_datum_name", "World Geodetic System 1984")
    try:
        crs = CRS.from_cf(parameters)
    except (CRSError, KeyError, TypeError, ValueError) as error:
        raise OptionError(str(error)) from error
    code = crs.to_epsg(70)
    return parse_crs(f"EPSG:{code}" if code else crs.to_wkt(), file.path)


def _is_wgs84(parameters: dict[str, Any]) -> bool:
    ellipsoid = parameters.get("semi_major_axis"), parameters.get("inverse_flattening")
    return ellipsoid == (6378137, 298.257223563) and "towgs84" not in parameters


def find_swath(file: Container, shape: tuple[int, ...]) -> Swath | None:
    """From planes of longitude and latitude, with EMIT's lookup table if there is one."""
    planes = [file.find(names, lambda v: v.shape == tuple(shape[:2])) for names in _DEGREES]
    if planes[0] is None or planes[1] is None or min(shape[:2]) < 2:
        return None
    longitude, latitude = planes[0].unpacked(), planes[1].unpacked()
    unknown = ~(np.abs(latitude) <= 90) | ~(np.abs(longitude) <= 360)
    if unknown.all():
        return None
    longitude[unknown] = latitude[unknown] = np.nan
    rows, columns = (file.find(name, lambda v: len(v.shape) == 2) for name in ("glty", "gltx"))
    terms = np.ravel(file.attributes.get("geotransform", ()))
    if rows is None or columns is None or terms.shape != (6,):
        return Swath(longitude, latitude)
    c, a, b, f, d, e = map(float, terms)
    return Swath(
        longitude,
        latitude,
        ((a, b, c, d, e, f), np.asarray(rows.values), np.asarray(columns.values)),
    )


def _stated_transform(
    file: Container, axes: tuple[str, ...], shape: tuple[int, ...]
) -> Transform | None:
    try:
        c, a, b, f, d, e = map(float, file.texts.get("geotransform", "").split())
    except ValueError:
        return None
    coordinates = [file.numbers(plain(axis), n) for axis, n in zip(axes[:2], shape, strict=False)]
    if b or d or len(coordinates) < 2 or any(found is None for found in coordinates):
        return a, b, c, d, e, f
    north, east = coordinates
    if min(shape[:2]) > 1 or north is None or east is None:
        warn(f"{file.path.name}: its pixels are unevenly spaced, so it has no georeference.")
        return None
    return a, b, east[0] - a / 2, d, e, north[0] - e / 2


def _from_coordinates(
    file: Container, axes: tuple[str, ...], shape: tuple[int, ...]
) -> Transform | None:
    if len(axes) < 2 or min(shape[:2]) < 2:
        return None
    north, east = (file.numbers(plain(axes[i]), shape[i]) for i in (0, 1))
    if north is None or east is None:
        return _from_planes(file, shape)
    height, width = ((c[-1] - c[0]) / (len(c) - 1) for c in (north, east))
    if not (height and width and _is_regular(north, height) and _is_regular(east, width)):
        return None
    (height, top), (width, left) = (
        np.polyfit(np.arange(len(c)), c - c[0], 1) for c in (north, east)
    )
    height, width = (float(f"{step:.10g}") for step in (height, width))
    left, top = (round(float(corner), 9) for corner in (east[0] + left, north[0] + top))
    return width, 0, left - width / 2, 0, height, top - height / 2


def _is_regular(centres: np.ndarray, step: float) -> bool:
    """Within a small part of a pixel, or the rounding of float32."""
    gaps = np.abs(centres - centres[0] - step * np.arange(len(centres)))
    rounding = 2 * float(np.spacing(np.float32(np.abs(centres).max())))
    return bool(gaps.max() <= min(max(0.05 * abs(step), rounding), abs(step) / 2))


def _from_planes(file: Container, shape: tuple[int, ...]) -> Transform | None:
    """rioxarray gives a rotated grid two planes of coordinates."""
    terms: list[float] = []
    for name in ("xc", "yc"):
        plane = file.find(name, lambda variable: variable.shape == tuple(shape[:2]))
        if plane is None:
            return None
        first = float(plane.values[0, 0])
        across = (float(plane.values[0, -1]) - first) / (shape[1] - 1)
        down = (float(plane.values[-1, 0]) - first) / (shape[0] - 1)
        terms += [across, down, first - (across + down) / 2]
    return tuple(terms)
