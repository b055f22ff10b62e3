"""xarray and rioxarray arrays and Datasets."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.scene import Scene
from ..containers.container import Container, Variable
from ..containers.xarray_variables import container_of
from ..cubes.formats import open_file


def read(source: Any) -> Container:
    if not hasattr(source, "coords"):  # a bare Variable
        from xarray import DataArray

        source = DataArray(source)
    if not hasattr(source, "data_vars"):
        name = getattr(source, "name", None)
        free = name is not None and name not in source.coords
        source = source.to_dataset(name=str(name) if free else "array")
    found = container_of(source)
    cube = next((variable for variable in found.variables if len(variable.extent) == 3), None)
    if cube is None:
        return found
    facts = _band_facts(source, cube, found.path if found.on_disk else None, found.variables)
    lists = {"longname": _descriptions(source, cube)} | found.lists
    return replace(found, variables=[*found.variables, *facts], lists=lists)


def _descriptions(source: Any, cube: Variable) -> tuple[str, ...]:
    """rioxarray lists those of all the file's bands, whichever were selected since."""
    names, numbers = cube.attributes.get("longname"), source.coords.get("band")
    if not isinstance(names, tuple | list) or numbers is None or numbers.dtype.kind not in "iu":
        return ()
    picked = np.ravel(numbers.values).tolist()
    is_numbered = set(picked) <= set(range(1, len(names) + 1))
    return tuple(str(names[number - 1] or "") for number in picked if is_numbered)


def _band_facts(
    source: Any, cube: Variable, origin: Path | None, known: list[Variable]
) -> list[Variable]:
    """rioxarray keeps one band's tags at most. The others are in the file that it opened."""
    numbers = source.coords.get("band")
    if numbers is None or numbers.ndim != 1 or numbers.dtype.kind not in "iu":
        return []
    opened = any("rasterio_dtype" in each.encoding for each in source.data_vars.values())
    facts: dict[str, Any] = {}
    if opened and origin is not None:
        file = open_file(origin)
        if isinstance(file, Scene) and set(numbers.values) <= set(range(1, file.cube.shape[2] + 1)):
            picked = numbers.values - 1
            facts["bbl"] = ~np.isin(numbers.values, file.bad_bands)
            listed = {"wavelength": file.wavelengths, "fwhm": file.fwhm}
            if "scalefactor" in cube.attributes or "scales" in cube.attributes:  # not yet applied
                listed |= {"bandscale": file.scale, "bandoffset": file.offset}
            facts |= {name: values[picked] for name, values in listed.items() if values is not None}
    return [
        Variable(name, np.asarray(values), axes=("band",))
        for name, values in facts.items()
        if not any(v.name == name for v in known)
    ]
