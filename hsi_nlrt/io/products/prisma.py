"""PRISMA: a VNIR and a SWIR cube, each rows x bands x columns, which attributes describe."""

from dataclasses import replace

import numpy as np

from ...base.arrays.lazy import transpose
from ...base.errors import FileError
from ...core.crs import parse_crs
from ...core.scene import Scene
from ..containers.container import Container, Variable
from ..containers.variable_grid import find_swath
from .joined import joined
from .stacking import Flags

# The mask also has 10 for a pixel that could not be classified, and 255 for an error.
_CLOUDY = 1


def read(file: Container, variable: str | None) -> Scene | None:
    cubes = [v for v in file.variables if "_HCO/" in v.name and v.is_named("(vnir|swir)cube")]
    if variable is not None:
        cubes = [v for v in cubes if ("/" + v.name).endswith("/" + variable.lstrip("/"))]
    if not cubes or "listcwvnir" not in file.attributes:
        return None
    try:
        scene = joined([_spectrometer(file, cube) for cube in cubes])
        if "L2D" in cubes[0].name:
            return _on_grid(scene, file)
    except (KeyError, TypeError) as error:
        raise FileError(f"{file.path} lacks the PRISMA attribute {error}.") from error
    clouds = file.find("cloudmask", lambda v: v.shape == scene.cube.shape[:2])
    placement = find_swath(file.around(cubes[0]), scene.cube.shape)
    return replace(
        scene,
        _placement=placement,
        _clouds=(Flags(clouds.values, values=(_CLOUDY,)), "Cloud_Mask") if clouds else None,
    )


def _spectrometer(file: Container, cube: Variable) -> Scene:
    facts = file.attributes
    name = "vnir" if cube.is_named("vnircube") else "swir"
    bands = cube.shape[1]
    if f"l2scale{name}min" in facts:
        offset = np.ravel(facts[f"l2scale{name}min"])[0]
        scale = (np.ravel(facts[f"l2scale{name}max"])[0] - offset) / 65535
    else:  # level 1
        scale = 1 / np.ravel(facts[f"scalefactor{name}"])[0]
        offset = -np.ravel(facts[f"offset{name}"])[0]
    return Scene(
        transpose(cube.values, (0, 2, 1)),
        wavelengths=facts[f"listcw{name}"],
        fwhm=facts.get(f"listfwhm{name}"),
        nodata=0,
        scale=np.full(bands, scale),
        offset=np.full(bands, offset),
        name=file.path.name,
        _files=file.files,
    )


def _on_grid(scene: Scene, file: Container) -> Scene:
    """The corner attributes are the centres of the corner pixels."""
    rows, columns = scene.cube.shape[:2]
    west, north, east, south, code = (
        float(np.ravel(file.attributes[name])[0])
        for name in (
            *("productulcornereasting", "productulcornernorthing"),
            *("productlrcornereasting", "productlrcornernorthing", "epsgcode"),
        )
    )
    width, height = (east - west) / max(1, columns - 1), (north - south) / max(1, rows - 1)
    transform = (width, 0, west - width / 2, 0, -height, north + height / 2)
    return replace(scene, crs=parse_crs(f"EPSG:{code:.0f}", file.path), transform=transform)
