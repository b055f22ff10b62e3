"""A QGIS style beside a map. Without one, QGIS lists all 256 entries of the colour table."""

import zlib
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from ...base.arrays.colors import Color, hex_color
from ...base.files import head_of
from ...base.text import printable
from ...core.scene import Scene

_MARK = "hsi-nlrt"
_CHECKSUM = "<!-- checksum "
_MOST_BYTES = 2**24


def style_of(raster: Path) -> Path:
    """Rasters that differ only in their suffix share it."""
    return raster.with_suffix(".qml")


def has_our_mark(style: Path) -> bool:
    return f'creator="{_MARK}"'.encode() in head_of(style, 200)


def is_intact(style: Path) -> bool | None:
    """Whether a style of ours is as it was written. None if it has no checksum, as early ones."""
    text, mark, end = head_of(style, _MOST_BYTES).rpartition(_CHECKSUM.encode())
    return end.strip() == f"{zlib.crc32(text):08x} -->".encode() if mark else None


def shows(style: Path, names: Mapping[int, str], colors: Mapping[int, Color] | None = None) -> bool:
    """Whether a style of ours is the legend of these classes, in any `colors` that are given."""
    try:
        entries = [entry.attrib for entry in ElementTree.parse(style).iter("paletteEntry")]
    except (OSError, ElementTree.ParseError):
        return False
    labels = {str(value): printable(name) for value, name in names.items()}
    shades = {str(value): hex_color(color) for value, color in (colors or {}).items()}
    return all(
        labels.get(value := entry.get("value", "")) == entry.get("label")
        and shades.get(value) in (None, entry.get("color"))
        for entry in entries
    )


def style_text(like: Scene) -> str | None:
    """None for a raster that has no classes."""
    if not like.class_names or not like.class_colors:
        return None
    root = ElementTree.Element("qgis", creator=_MARK, version="3.22", styleCategories="Symbology")
    pipe = ElementTree.SubElement(root, "pipe")
    renderer = ElementTree.SubElement(
        pipe, "rasterrenderer", type="paletted", band="1", opacity="1"
    )
    palette = ElementTree.SubElement(renderer, "colorPalette")
    for value, name in like.class_names.items():
        entry = {"value": str(value), "label": printable(name), "alpha": "255"}
        ElementTree.SubElement(
            palette, "paletteEntry", entry, color=hex_color(like.class_colors[value])
        )
    text = ElementTree.tostring(root, "unicode")
    return f"{text}{_CHECKSUM}{zlib.crc32(text.encode()):08x} -->"
