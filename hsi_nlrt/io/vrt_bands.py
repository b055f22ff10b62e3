"""The wavelengths of a VRT's bands. GDAL's tools leave them behind in the files that it joins."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from ..base.errors import InputError
from ..base.events import silenced
from ..core.scene import Scene
from .cubes.formats import open_file
from .products import dlr
from .safe_files import read_xml
from .wavelengths import with_unknown


def with_bands_of_sources(scene: Scene, path: Path) -> Scene:
    """Each band is described as the first file that it comes from describes it."""
    if scene.wavelengths is not None:
        return scene
    opened, count = cache(_opened), scene.cube.shape[2]
    centres, widths, bad = np.zeros(count), np.zeros(count), set(scene.bad_bands)
    for index, band in enumerate(read_xml(path).findall("VRTRasterBand")[:count]):
        if (name := band.find(".//SourceFilename")) is None or not name.text:
            continue
        is_relative = "1" in (v for k, v in name.items() if k.lower() == "relativetovrt")
        source = opened(Path(path.parent if is_relative else "", name.text.strip()))
        number = band.findtext(".//SourceBand", "1").strip()
        if source is None or not number.isdecimal() or not 0 < int(number) <= source.cube.shape[2]:
            continue
        for found, own in ((centres, source.wavelengths), (widths, source.fwhm)):
            found[index] = 0 if own is None else own[int(number) - 1]
        bad |= {index + 1} if int(number) in source.bad_bands else set()
    wavelengths = with_unknown(centres, path)
    fwhm = widths if wavelengths is not None and widths.any() else None
    return replace(scene, wavelengths=wavelengths, fwhm=fwhm, bad_bands=tuple(sorted(bad)))


def _opened(path: Path) -> Scene | None:
    try:
        with silenced():
            found = dlr.read(path) or open_file(path)
    except InputError:
        return None
    if not isinstance(found, Scene):
        return None
    return with_bands_of_sources(found, path) if path.suffix.lower() == ".vrt" else found
