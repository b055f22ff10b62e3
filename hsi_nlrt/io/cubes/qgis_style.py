"""A QGIS style beside a map. Without one, QGIS lists all 256 entries of the colour table."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from ...base.arrays.colors import hex_color
from ...base.files import head_of
from ...base.text import printable
from ...core.scene import Scene

_MARK = "hsi-nlrt"


def style_of(raster: Path) -> Path:
    """Rasters that differ only in their suffix share it."""
    return raster.with_suffix(".qml")


def is_our_style(style: Path) -> bool:
    return f'creator="{_MARK}"'.encode() in head_of(style, 200)


def shows(style: Path, names: Mapping[int, str]) -> bool:
    """Whether a style of ours is the legend of these classes."""
    try:
        entries = list(ElementTree.parse(style).iter("paletteEntry"))
    except (OSError, ElementTree.ParseError):
        return False
    labels = {str(value): printable(name) for value, name in names.items()}
    return all(labels.get(entry.get("value", "")) == entry.get("label") for entry in entries)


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
    return ElementTree.tostring(root, "unicode")
