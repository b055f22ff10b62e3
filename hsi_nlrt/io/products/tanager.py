"""Tanager: HDF-EOS5, as a swath or on a grid that the file's structure text describes."""

import re
from dataclasses import replace

import numpy as np

from ...base.events import warn
from ...core.crs import parse_crs
from ...core.scene import Scene
from ..containers.container import Container
from ..containers.variables import read_variable


def read(file: Container, variable: str | None) -> Scene | None:
    cubes = [v for v in file.variables if "/HYP/" in v.name and len(v.shape) == 3]
    if not cubes:
        return None
    main = [v for v in cubes if v.is_named("surfacereflectance|toaradiance")]
    scene = read_variable(file, file.pick(variable, main or cubes, "a cube", "`variable`"), 0)
    structure = file.texts.get("structmetadata0", "")
    corners = re.findall(
        r"(?:UpperLeftPointMtrs|LowerRightMtrs)=\(([-\d.]+),([-\d.]+)\)", structure
    )
    if "/GRIDS/" in cubes[0].name and len(corners) >= 2:
        (west, north), (east, south) = np.array(corners[:2], float)
        width, height = (east - west) / scene.cube.shape[1], (north - south) / scene.cube.shape[0]
        scene = replace(
            scene, crs=_crs(file, structure), transform=(width, 0, west, 0, -height, north)
        )
    elif scene._placement is None:
        warn(f"{file.path.name}: its georeference cannot be read.")
    clouds = file.find("betacloudmask", lambda v: v.shape == scene.cube.shape[:2])
    return replace(scene, _clouds=(clouds.values, "beta_cloud_mask") if clouds else None)


def _crs(file: Container, structure: str) -> str | None:
    code = np.ravel(file.attributes.get("epsgcode", 0))[0]
    if not code and (zone := re.search(r"ZoneCode=(-?\d+)", structure)):
        code = 32600 + int(zone[1]) if int(zone[1]) > 0 else 32700 - int(zone[1])
    return parse_crs(f"EPSG:{code}", file.path) if code else None
