"""A scene with a file for each band, in a folder or an archive."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.digest import some_of
from ...base.errors import FileError
from ...base.events import note, silenced, warn
from ...core.scene import Scene
from . import landsat, sentinel2
from .band_names import RASTER, BandFile, as_band, named_as_bands, named_in_series
from .delivery import Delivery, base_name, is_archive, visible
from .stacking import stacked

_HYPERION_VNIR = 70
_OTHER_CUBES = (".hdr", ".vrt", ".npy", ".mat", ".h5", ".he5", ".nc")
_PREVIEW_BANDS = 4


def read(path: Path) -> Scene | None:
    if around := sentinel2.product_around(path):
        delivery, part = around
        if names := sentinel2.band_names([n for n in delivery.names if n.startswith(part)]):
            return sentinel2.read(
                delivery, names, path.resolve().name if path.is_dir() else delivery.root.name
            )
    if re.search(r"_MTL\.(txt|xml|json)$", path.name, re.I):
        product = path.name[: path.name.upper().index("_MTL")]
        own = [name for name in Delivery.of(path.parent).names if name.startswith(product)]
        return _read(Delivery(path.parent, own), product)
    if path.is_dir() or is_archive(path):
        return _read(Delivery.of(path), path.resolve().name)
    if as_band(path.name) and are_bands(path.parent.iterdir()):
        warn(f"{path.name} is one band of several. Give its folder to use them all.")
    return None


def is_product(folder: Path) -> bool:
    return sentinel2.product_around(folder) is not None or are_bands(folder.iterdir())


def are_bands(paths: Iterable[Path]) -> bool:
    """Cubes named plot_B1.tif and plot_B2.tif are not."""
    delivery = _listed([path for path in paths if path.is_file()])
    named = list(filter(as_band, delivery.names))
    try:
        with silenced():
            if len(named) > 1:
                return bool(delivery.raster(named[0]).cube.shape[2] == 1)
            return bool(_series(delivery))
    except FileError:
        return len(named) > 1


def read_listed(paths: list[Path]) -> Scene:
    """As a shell lists them for ``scene/*.TIF``."""
    listed = _listed(paths)
    beside = [name for name in Delivery.of(listed.root).names if not RASTER.fullmatch(name)]
    metadata = [name for name in beside if re.search(r"MT[LD].*\.(txt|xml|json)$", name, re.I)]
    scene = _read(replace(listed, names=[*listed.names, *metadata]), listed.root.name)
    if scene is None:
        raise FileError(
            f"{', '.join(map(str, paths[:3]))}: several files make one scene only if each is one "
            "band, named like x_B1.tif or x_red.tif. Labels go in `labels`. Only classify, "
            "predict, suggest, label, run and compare take several scenes."
        )
    if others := [path.name for path in paths if path.absolute() not in scene._files]:
        note(f"Left out, because they are not bands of this scene: {some_of(others, 12)}.")
    return scene


def _listed(paths: list[Path]) -> Delivery:
    files = [path.absolute() for path in paths]
    root = Path(os.path.commonpath([file.parent for file in files] or [Path()]))
    return Delivery(root, visible(file.relative_to(root).as_posix() for file in files))


def _read(delivery: Delivery, title: str) -> Scene | None:
    if names := sentinel2.band_names(delivery.names):
        return sentinel2.read(delivery, names, title)
    files = named_as_bands(delivery.names, delivery.root) or _series(delivery)
    if len(files) < 2:
        return None
    bands = {file: delivery.raster(file.name) for file in files}
    grid = Counter(map(_grid, bands.values())).most_common(1)[0][0]
    if others := [band.name for band in bands.values() if _grid(band) != grid]:
        note(
            f"Left out, because they are on another grid than the other bands: {', '.join(others)}."
        )
    files, first = [file for file in files if _grid(bands[file]) == grid], base_name(files[0].name)
    is_landsat, numbers = bool(landsat.PRODUCT.match(first)), np.array([f.number for f in files])
    scene = stacked([bands[file] for file in files], title, zero_is_gap=is_landsat)
    if files[0].colour:
        return replace(scene, _band_names=tuple(file.colour for file in files))
    if is_landsat:
        return landsat.described(scene, delivery, [file.name for file in files], numbers.tolist())
    if re.match(r"[_ -]?nm", files[0].end, re.I):
        return replace(scene, wavelengths=numbers)
    if first.upper().startswith("EO1H") and numbers.max() > _HYPERION_VNIR:
        vnir = numbers <= _HYPERION_VNIR  # its files record neither wavelengths nor a scale
        centres = np.where(vnir, 355.59 + 10.175 * (numbers - 1), 851.92 + 10.089 * (numbers - 71))
        return replace(scene, wavelengths=centres.round(2), scale=np.where(vnir, 1 / 40, 1 / 80))
    return scene


def _series(delivery: Delivery) -> list[BandFile]:
    """Files named by a number or a colour, if they are single bands on one grid, beside no cube."""
    files, rasters = named_in_series(delivery.names), list(filter(RASTER.fullmatch, delivery.names))
    if len(files) < 2 or any(name.lower().endswith(_OTHER_CUBES) for name in delivery.names):
        return []
    first = delivery.raster(files[0].name)
    if first.cube.shape[2] > 1 or first._tag:
        return []
    names = {file.name for file in files}
    for name in rasters:
        found = delivery.raster(name)
        if name in names and _grid(found) != _grid(first):
            return []
        if found.cube.shape[2] > _PREVIEW_BANDS:
            return []
    # A second series as long as this one is another capture.
    return files if 2 * len(files) > len(rasters) or files[0].colour else []


def _grid(band: Scene) -> tuple[object, ...]:
    return band.cube.shape, band.transform
