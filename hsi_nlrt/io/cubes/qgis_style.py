"""A QGIS style beside a map. Without one, QGIS lists all 256 entries of the colour table."""

from pathlib import Path
from xml.etree import ElementTree

from ...base.arrays.colors import hex_color
from ...base.events import note
from ...base.text import printable
from ...core.scene import Scene

_MARK = "hsi-nlrt"


def write_style(raster: Path, scratch: Path, like: Scene) -> None:
    """Into `scratch`. A style that the user saved stays; one of ours goes with its map."""
    style = raster.with_suffix(".qml")
    if style.exists() and f'creator="{_MARK}"'.encode() not in style.read_bytes()[:200]:
        if like.class_names:
            note(
                f"{style.name} was not written by this program, so it is kept. QGIS will style "
                f"{raster.name} by it."
            )
        return
    style.unlink(missing_ok=True)
    if not like.class_names or not like.class_colors:
        return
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
    (scratch / style.name).write_text(ElementTree.tostring(root, "unicode"), "utf-8")
