"""A folder with a file for each band, as Hyperion and Landsat come."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import FileError
from ...base.events import note, warn
from ...base.lazy import Stacked, reshape
from ...base.windows import Window
from ...scene import Scene, is_nodata
from ..cubes import gdal
from ..masked import masked

_BAND = re.compile(
    r"(.*?)(?:^|[_.-])(?:b|band)[_ ]?(\d{1,3})(a?)((?:[_.-].*)?\.(?:tiff?|jp2))", re.I
)
_THEMATIC_MAPPER = {1: 485, 2: 560, 3: 660, 4: 835, 5: 1650, 6: 11450, 7: 2215}
_LAND_IMAGER = {
    1: 443,
    2: 482,
    3: 561,
    4: 655,
    5: 865,
    6: 1609,
    7: 2201,
    9: 1373,
    10: 10895,
    11: 12005,
}
_HYPERION_VNIR = 70


def read(path: Path) -> Scene | None:
    if not path.is_dir():
        if _BAND.fullmatch(path.name) and are_bands(path.parent.iterdir()):
            warn(f"{path.name} is one band of several. Give its folder to use them all.")
        return None
    files = _band_files(path.iterdir())
    return _stacked(files, path) if len(files) > 1 else None


def are_bands(paths: Iterable[Path]) -> bool:
    """Cubes named plot_B1.tif and plot_B2.tif are not."""
    if len(files := _band_files(paths)) < 2:
        return False
    try:
        return bool(gdal.read(next(iter(files))).cube.shape[2] == 1)
    except FileError:
        return True


def read_listed(paths: list[Path]) -> Scene:
    """As a shell lists them for ``scene/*.TIF``."""
    files = _band_files(paths)
    if len(files) < 2:
        raise FileError(
            f"{', '.join(map(str, paths[:3]))}: several files make one scene only if they are "
            "named as bands, like x_B1.tif. Labels go in `labels`. Only classify, predict, "
            "suggest, run and compare take several scenes."
        )
    if others := [path.name for path in paths if path not in files]:
        note(f"Left out, not being named as bands: {', '.join(others)}.")
    return _stacked(files, paths[0].parent)


def _stacked(files: dict[Path, re.Match[str]], path: Path) -> Scene:
    products = sorted({re.sub(r"_(SR|ST)$", "", found[1]) for found in files.values()})
    if len(products) > 1:
        raise FileError(
            f"{path} holds bands of {', '.join(products)}. Keep each in its own folder."
        )
    bands = {file: gdal.read(file) for file in files}
    grid = Counter((b.cube.shape, b.transform) for b in bands.values()).most_common(1)[0][0]
    if others := [file.name for file, b in bands.items() if (b.cube.shape, b.transform) != grid]:
        note(f"Left out, being on another grid than the other bands: {', '.join(others)}.")
    bands = {file: band for file, band in bands.items() if file.name not in others}
    if grid[0][2] != 1:
        raise FileError(f"The files in {path} have {grid[0][2]} bands each. Give one of them.")
    planes = [
        reshape(_with_own_gaps(band, bands.values()).cube, grid[0][:2]) for band in bands.values()
    ]
    first = next(iter(bands.values()))
    scene = Scene(
        Stacked(planes),
        nodata=first.nodata if _share_nodata(bands.values()) else None,
        crs=first.crs,
        transform=first.transform,
        name=path.resolve().name,
        _files=tuple(bands),
    )
    for flags in path.glob("*QA_PIXEL*"):
        note(f"{flags.name} flags clouds (bit 3). Give a mask made from it as `exclude`.")
    numbers = np.array([int(files[file][2]) for file in bands])
    facts: dict[str, Any] = _stated(list(bands.values())) | _of_sensor(list(bands), numbers)
    return replace(scene, **facts)


def _band_files(paths: Iterable[Path]) -> dict[Path, re.Match[str]]:
    found = {file: match for file in paths if (match := _BAND.fullmatch(file.name))}
    return dict(sorted(found.items(), key=lambda item: (int(item[1][2]), item[1][3], item[1][4])))


def _share_nodata(bands: Iterable[Scene]) -> bool:
    return len({str(band.nodata) for band in bands}) == 1


def _with_own_gaps(band: Scene, bands: Iterable[Scene]) -> Scene:
    if band.nodata is None or _share_nodata(bands):
        return band
    return masked(replace(band, nodata=None), partial(_holds, band.nodata))


def _holds(nodata: float, values: np.ndarray, window: Window) -> np.ndarray:
    return is_nodata(values, nodata)


def _stated(bands: list[Scene]) -> dict[str, np.ndarray]:
    facts = {}
    for name, default in (("wavelengths", None), ("scale", 1.0), ("offset", 0.0)):
        values = [default if getattr(b, name) is None else getattr(b, name)[0] for b in bands]
        if None not in values and set(values) != {default}:
            facts[name] = np.array(values)
    return facts


def _of_sensor(files: list[Path], numbers: np.ndarray) -> dict[str, np.ndarray]:
    """These files record neither wavelengths nor a scale, so the sensor's nominal ones serve."""
    name = files[0].name.upper()
    if name.startswith("EO1H") and numbers.max() > _HYPERION_VNIR:
        vnir = numbers <= _HYPERION_VNIR
        centres = np.where(vnir, 355.59 + 10.175 * (numbers - 1), 851.92 + 10.089 * (numbers - 71))
        return {"wavelengths": centres.round(2), "scale": np.where(vnir, 1 / 40, 1 / 80)}
    sensor = re.match(r"L[COTE]0?([45789])", name)
    table = {} if not sensor else _LAND_IMAGER if sensor[1] in "89" else _THEMATIC_MAPPER
    if not set(numbers.tolist()) <= table.keys():
        return {}
    facts = {"wavelengths": np.array([table[number] for number in numbers.tolist()], float)}
    if "_L2S" in name:  # Collection 2: surface reflectance, and surface temperature in kelvin
        heat = np.array(["_ST_" in file.name.upper() for file in files])
        facts |= {"scale": np.where(heat, 0.00341802, 2.75e-5), "offset": np.where(heat, 149, -0.2)}
    return facts
