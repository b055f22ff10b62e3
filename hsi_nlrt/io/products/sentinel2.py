"""Sentinel-2, levels 1C and 2A: a SAFE folder, its zip file, or a folder of its bands.

GDAL's driver gives each resolution apart, and only of a whole product. So GDAL reads the images,
and they are joined here.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ...base.arrays.lazy import Cropped
from ...base.arrays.windows import whole_window
from ...base.errors import FileError
from ...base.events import note
from ...core.scene import Scene
from ..safe_files import parse_xml
from .delivery import Delivery, base_name
from .stacking import Flags, stacked, with_clouds

# Sentinel-2A's, in the order of the metadata's band numbers.
_CENTRES = {
    **{"01": 442.7, "02": 492.7, "03": 559.8, "04": 664.6, "05": 704.1, "06": 740.5, "07": 782.8},
    **{"08": 832.8, "8A": 864.7, "09": 945.1, "10": 1373.5, "11": 1613.7, "12": 2202.4},
}
_BAND = re.compile(rf"(.*_|)B({'|'.join(_CENTRES)})(?:_(\d\d)m)?\.(?:jp2|tiff?)", re.I)
_PRODUCT = re.compile(r"(L2A_)?T\d\d[A-Z]{3}_\d{8}T\d{6}_|S2[A-D]_", re.I)
_METADATA = re.compile(r"MTD_MSIL(1C|2A)\.xml|S2._\w+_MTD_SAFL(1C|2A)\w+\.xml", re.I)
_OWN_FOLDERS = re.compile(r"GRANULE|L(1C|2A)_T\w+|S2._\w+_MSI_L[\w.]+|IMG_DATA|R\d\dm", re.I)
# Of the scene classification: cloud of medium and of high probability, and cirrus.
_CLOUDS = (8, 9, 10)
# From this processing baseline, of January 2022, stored values have this added.
_SHIFTED_FROM, _SHIFT = 400, 1000
_QUANTIFICATION = 10000


def product_around(path: Path) -> tuple[Delivery, str] | None:
    """The product that a folder or a file of metadata is part of, and the folder's path in it."""
    folder = (path.parent if _METADATA.fullmatch(path.name) else path).resolve()
    if not folder.is_dir():
        return None
    root = folder
    while _OWN_FOLDERS.fullmatch(root.name):
        root = root.parent
    if not (root / "GRANULE").is_dir():
        root = folder
    if not any((root / name).is_dir() for name in ("GRANULE", "IMG_DATA", "R10m", "R20m")):
        return None
    return Delivery.of(
        root, deep=True
    ), "" if root == folder else f"{folder.relative_to(root).as_posix()}/"


def band_names(names: list[str]) -> list[str]:
    """The finest file of each band; or nothing, if these are not Sentinel-2's."""
    found = {name: match for name in names if (match := _BAND.fullmatch(base_name(name)))}
    found = {name: match for name, match in found.items() if not match[1].startswith("MSK_")}
    if not any(_PRODUCT.match(match[1]) or match[2].upper() == "8A" for match in found.values()):
        return []
    finest: dict[tuple[str, int], str] = {}
    for name in sorted(found, key=lambda name: found[name][3] or ""):
        finest.setdefault((found[name][1], _number(name)), name)
    return [finest[key] for key in sorted(finest)] if len(finest) > 1 else []


def read(delivery: Delivery, names: list[str], title: str) -> Scene:
    """`names` are those of `band_names`."""
    if len({_number(name) for name in names}) < len(names):
        raise FileError(f"{delivery.root} holds several tiles or dates. Give the folder of one.")
    scene = stacked([delivery.raster(name) for name in names], title, zero_is_gap=True)
    numbers = [_number(name) for name in names]
    facts: dict[str, Any] = {"wavelengths": np.array(list(_CENTRES.values()))[numbers]}
    if metadata := next((n for n in delivery.names if _METADATA.fullmatch(base_name(n))), None):
        source = delivery.root / metadata
        facts = _described(parse_xml(delivery.read(metadata), source), numbers, source)
        facts["_files"] = scene._files + delivery.files(metadata)
    elif scene.scale is None and (
        baseline := re.search(r"_N(\d{4})_", str(delivery.root.resolve()))
    ):
        shift = _SHIFT * (int(baseline[1]) >= _SHIFTED_FROM)
        facts["scale"], facts["offset"] = (
            np.outer([1, -shift], np.ones(len(names))) / _QUANTIFICATION
        )
    elif scene.scale is None:
        note(
            f"{title} lacks its MTD_MSIL1C.xml or MTD_MSIL2A.xml, so its offset is unknown. "
            f"Products from 2022 on have {_SHIFT} added to their values, and earlier ones do not."
        )
    return _with_clouds(replace(scene, **facts), delivery)


def _number(name: str) -> int:
    found = _BAND.fullmatch(base_name(name))
    assert found is not None
    return list(_CENTRES).index(found[2].upper())


def _described(root: Element, numbers: list[int], source: Path) -> dict[str, Any]:
    centres, shifts, divisor = np.array(list(_CENTRES.values())), np.zeros(len(_CENTRES)), None
    try:
        for element in root.iter():
            if element.tag == "Spectral_Information" and (text := element.findtext(".//CENTRAL")):
                centres[int(element.attrib["bandId"])] = float(text)
            elif element.tag in ("BOA_ADD_OFFSET", "RADIO_ADD_OFFSET"):
                shifts[int(element.attrib["band_id"])] = float(element.text or "")
            elif re.fullmatch(r"((L2A_)?BOA_)?QUANTIFICATION_VALUE", element.tag):
                divisor = float(element.text or "")
    except (ValueError, LookupError) as error:
        raise FileError(f"{source} is damaged ({error}).") from error
    scale = np.full(len(numbers), 1 / (divisor or _QUANTIFICATION))
    return {"wavelengths": centres[numbers], "scale": scale, "offset": shifts[numbers] * scale}


def _with_clouds(scene: Scene, delivery: Delivery) -> Scene:
    for name in delivery.names:
        if re.search(r"(^|[/_])SCL(_\d\dm)?\.(jp2|tiff?)$", name, re.I):
            classes = delivery.raster(name)
            return with_clouds(scene, classes, Flags(classes.cube, values=_CLOUDS))
    for name in delivery.names:
        if name.endswith("MSK_CLASSI_B00.jp2"):  # opaque cloud, cirrus, and then snow
            masks = delivery.raster(name)
            clouds = Cropped(masks.cube, (*whole_window(masks.cube), slice(0, 2)))
            return with_clouds(scene, masks, Flags(clouds, values=(1,)))
    note(
        f"{scene.name} has no SCL or MSK_CLASSI raster, so its clouds are not removed. See "
        "`exclude`."
    )
    return scene
