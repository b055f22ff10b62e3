"""The cubes of a sensor's several spectrometers, as one with rising wavelengths."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...base.arrays.lazy import Box, LazyArray
from ...base.band_lists import band_numbers
from ...base.errors import FileError
from ...core.scene import Scene


class _Joined(LazyArray):
    def __init__(self, cubes: list[Any], order: np.ndarray) -> None:
        self.cubes, self.order = cubes, order
        self.shape = (*cubes[0].shape[:2], len(order))
        self.dtype = np.result_type(*(cube.dtype for cube in cubes))
        self.chunk_shape = getattr(cubes[0], "chunk_shape", None)

    def read(self, box: Box) -> np.ndarray:
        parts = [np.asarray(cube[box[:2]], self.dtype) for cube in self.cubes]
        return np.concatenate(parts, axis=2)[:, :, self.order[box[2]]]


def joined(parts: list[Scene]) -> Scene:
    """The first part gives the place and the nodata. A band at wavelength 0 is unused, so bad."""
    if len({part.cube.shape[:2] for part in parts}) > 1:
        raise FileError(
            f"{parts[0].name}: its spectrometers' cubes differ in size. Give `variable`."
        )

    def listed(name: str, default: float) -> np.ndarray:
        arrays = [(getattr(part, name), part.cube.shape[2]) for part in parts]
        return np.concatenate([np.full(n, default) if a is None else a for a, n in arrays])

    centres = listed("wavelengths", 0)
    order = np.argsort(centres, kind="stable")
    known = [name for name in ("fwhm", "scale", "offset") if getattr(parts[0], name) is not None]
    facts: dict[str, Any] = {name: listed(name, name == "scale")[order] for name in known}
    cube = _Joined([part.cube for part in parts], order)
    unused = band_numbers(centres[order] <= 0)
    return replace(parts[0], cube=cube, wavelengths=centres[order], bad_bands=unused, **facts)
