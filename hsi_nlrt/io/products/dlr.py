"""EnMAP and DESIS: an image, with its bands described in an XML file beside it."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays.lazy import Cropped
from ...base.arrays.windows import whole_window
from ...base.errors import FileError
from ...base.events import note, warn
from ...core.scene import Scene
from ..cubes.formats import open_file
from ..safe_files import read_xml
from .stacking import Flags

_PART = re.compile(
    r"(.+-|)(SPECTRAL_IMAGE(?:_COG)?\.(?:(?:GEO)?TIFF?|BSQ|BIL|BIP|JP2|JPEG2000|HDR)|METADATA\.XML)",
    re.I,
)
_TIFF = r"(_COG)?\.((GEO)?TIFF?|JP2|JPEG2000|BSQ)$"
# DESIS's layers for cloud over land and cloud over water, from 0.
_DESIS_CLOUDS = slice(5, 7)
# EnMAP's tags, then DESIS's, in lower case.
_TAGS = {
    "wavelengths": ("wavelengthcenterofband",),
    "fwhm": ("fwhmofband", "wavelengthwidthofband"),
    "scale": ("gainofband",),
    "offset": ("offsetofband",),
}


def read(path: Path) -> Scene | None:
    named = _PART.fullmatch(path.name)
    if not (path.is_dir() or named):
        return None
    beside = sorted((path if path.is_dir() else path.parent).glob("[!.]*"))
    parts = [(found, file) for file in beside if (found := _PART.fullmatch(file.name))]
    parts = [(found, file) for found, file in parts if not named or found[1] == named[1]]
    parts = [(found, file) for found, file in parts if found[1]] or parts
    if len({found[1] for found, _ in parts}) != 1:
        return None
    stem = parts[0][0][1]
    images = [file for _, file in parts if file.suffix.lower() != ".xml"]
    metadata = [file for _, file in parts if file.suffix.lower() == ".xml"]
    images.sort(key=lambda file: file.suffix.lower() == ".hdr")
    if not images and not stem:  # any product may have a metadata.xml
        return None
    if not images:
        raise FileError(
            f"{metadata[0]} describes {stem}SPECTRAL_IMAGE.TIF, which is not beside it. Level 1B, "
            "whose two images are not aligned, is not read."
        )
    scene = open_file(path if path in images else images[0])
    assert isinstance(scene, Scene)
    if not metadata:
        note(f"{stem}METADATA.XML is not beside the image. It holds the wavelengths and the scale.")
        return scene
    facts: dict[str, Any] = _band_facts(metadata[0], scene.cube.shape[2])
    scene = replace(scene, **facts, _files=(*scene._files, metadata[0]))
    return _with_clouds(scene, [file for file in beside if file.name.startswith(stem)])


def _band_facts(path: Path, count: int) -> dict[str, np.ndarray]:
    described = [
        {tag.tag.lower(): tag.text or "" for tag in band} for band in read_xml(path).iter()
    ]
    bands = [band for band in described if "wavelengthcenterofband" in band]
    if len(bands) != count:
        raise FileError(f"{path} describes {len(bands)} bands, and its image has {count}.")
    try:
        return {
            name: np.array([float(band[tag]) for band in bands])
            for name, tags in _TAGS.items()
            for tag in tags
            if all(tag in band for band in bands)
        }
    except ValueError as error:
        raise FileError(f"{path} is damaged ({error}).") from error


def _with_clouds(scene: Scene, files: list[Path]) -> Scene:
    for file in files:
        is_desis = re.search("QL_QUALITY-2" + _TIFF, file.name, re.I)
        if is_desis or re.search("QL_QUALITY_CLOUD" + _TIFF, file.name, re.I):
            quality = open_file(file)
            if not isinstance(quality, Scene) or quality.cube.shape[:2] != scene.cube.shape[:2]:
                warn(f"{file.name} does not fit the scene, so its clouds are not removed.")
            elif not is_desis or quality.cube.shape[2] >= _DESIS_CLOUDS.stop:
                layers = _DESIS_CLOUDS if is_desis else slice(0, 1)
                flags = Flags(
                    Cropped(quality.cube, (*whole_window(scene.cube), layers)), values=(1,)
                )
                return replace(scene, _clouds=(flags, file.name), _files=(*scene._files, file))
    return scene
