"""Landsat 4 to 9: a file for each band, with gains in the MTL file and clouds in a quality band."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...base.events import note
from ...base.text import decode
from ...core.scene import Scene
from ..masked import without_pixels
from .delivery import Delivery, base_name
from .stacking import Flags, on_grid, with_clouds

PRODUCT = re.compile(
    r"L[COTE]0?([45789])(_\w{2,4}_\d{6}(_\d{8})*(_0\d)?(_T\d|_RT)?|\d{13}[A-Z]{3}\d\d|)", re.I
)
_THEMATIC_MAPPER = {1: 485, 2: 560, 3: 660, 4: 835, 5: 1650, 6: 11450, 7: 2215, 8: 710}
_LAND_IMAGER = {1: 443, 2: 482, 3: 561, 4: 655, 5: 865, 6: 1609, 7: 2201, 8: 590, 9: 1373}
_LAND_IMAGER |= {10: 10895, 11: 12005}
# Gain and offset in collection 2: of surface reflectance, and of surface temperature in kelvin.
_LEVEL_2 = {"SR": (2.75e-5, -0.2), "ST": (0.00341802, 149.0)}
# The quality band's first bit marks the edge, where only some bands have data.
_FILL = 1
# The bit for cloud, by the end of the quality band's name.
_CLOUD_BITS = {r"_QA_PIXEL": 3, r"_01_(T\d|RT)_BQA": 4, r"_pixel_qa": 5}


def described(scene: Scene, delivery: Delivery, names: list[str], numbers: list[int]) -> Scene:
    """`names` are the files of its bands, which have these `numbers`."""
    product = PRODUCT.match(base_name(names[0]))
    assert product is not None
    own = [name for name in delivery.names if base_name(name).startswith(product[0])]
    centres = _LAND_IMAGER if product[1] in "89" else _THEMATIC_MAPPER
    facts: dict[str, Any] = {}
    if set(numbers) <= centres.keys():
        facts["wavelengths"] = np.array([centres[number] for number in numbers], float)
    metadata = next((name for name in own if re.search(r"_MTL\.(txt|xml|json)$", name, re.I)), None)
    text = decode(delivery.read(metadata)) if metadata else ""
    gains = [
        _gain(base_name(name), number, text) for name, number in zip(names, numbers, strict=True)
    ]
    if None not in gains:
        facts["scale"], facts["offset"] = np.array(gains).T
    elif scene.scale is None:
        note(
            f"{scene.name} has no MTL file that gives its gains, so its values are used as stored."
        )
    scene = replace(scene, **facts, _files=scene._files + delivery.files(*filter(None, [metadata])))
    for pattern, bit in _CLOUD_BITS.items():
        for name in own:
            if re.search(pattern + r"\.tiff?$", name, re.I):
                quality = delivery.raster(name)
                if (fill := on_grid(Flags(quality.cube, bits=_FILL), quality, scene)) is not None:
                    scene = without_pixels(scene, fill)
                return with_clouds(scene, quality, Flags(quality.cube, bits=1 << bit))
    note(f"{scene.name} has no quality band, so its clouds are not removed. See `exclude`.")
    return scene


def _gain(name: str, number: int, metadata: str) -> tuple[float, float] | None:
    """And offset. Level 1 is reflectance at the top of the atmosphere, or thermal radiance."""
    if kind := re.search(r"_(SR|ST|TOA|BT)_B", name.upper()):
        if kind[1] not in _LEVEL_2 or not re.search(r"_L2S|_02_", name.upper()):
            return None
        # The same keys come again for level 1, in a later group.
        groups = metadata.partition("LEVEL2_SURFACE_REFLECTANCE_PARAMETERS")[2]
        key = (
            f"REFLECTANCE_{{}}_BAND_{number}"
            if kind[1] == "SR"
            else f"TEMPERATURE_{{}}_BAND_ST_B{number}"
        )
        return _pair(key, groups) or _LEVEL_2[kind[1]]
    band = f"{number}{''.join(re.findall(r'_VCID_[12]', name.upper()))}"
    return _pair(f"REFLECTANCE_{{}}_BAND_{band}", metadata) or _pair(
        f"RADIANCE_{{}}_BAND_{band}", metadata
    )


def _pair(key: str, text: str) -> tuple[float, float] | None:
    """One pattern serves the text, the XML and the JSON form of the MTL file."""
    number = r"[\s=:\">]+([-+]?\d+\.?\d*(?:[eE][-+]?\d{1,2})?)"
    gain, offset = (re.search(key.format(part) + number, text) for part in ("MULT", "ADD"))
    return (float(gain[1]), float(offset[1])) if gain and offset and float(gain[1]) else None
