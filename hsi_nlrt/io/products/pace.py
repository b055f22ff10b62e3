"""PACE OCI. Level 1B has a cube for each of three spectrometers; level 2 flags its clouds."""

from dataclasses import replace

import numpy as np

from ...core.scene import Scene
from ..containers.container import Container, Variable, plain
from ..containers.variables import read_variable
from .joined import joined


def read(file: Container, variable: str | None) -> Scene | None:
    parts = [v for v in file.variables if v.is_named("rhot(blue|red|swir)") and len(v.shape) == 3]
    if parts and variable is None:
        return joined([_spectrometer(file, part) for part in parts])
    flags = file.find("l2flags", lambda v: len(v.shape) == 2)
    if flags is None:
        return None
    cubes = [v for v in file.variables if v.is_named("rrs|rhos") and len(v.shape) == 3]
    if not cubes and variable is None:
        return None
    scene = read_variable(file, file.pick(variable, cubes, "a cube", "`variable`"), None)
    meanings = str(flags.attributes.get("flagmeanings", "")).split()
    bits = dict(zip(meanings, np.ravel(flags.attributes.get("flagmasks", ())), strict=False))
    if "CLDICE" not in bits or flags.shape != scene.cube.shape[:2]:
        return scene
    return replace(scene, _clouds=(np.asarray(flags.values) & bits["CLDICE"], "l2_flags"))


def _spectrometer(file: Container, cube: Variable) -> Scene:
    name = plain(cube.name.rsplit("_", 1)[-1])
    centres = file.numbers(f"{name}wavelength", cube.shape[0])
    return replace(read_variable(file, cube, 0), wavelengths=centres)
