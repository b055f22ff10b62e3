"""A map's class names, as GDAL and ArcGIS keep them beside or inside a raster."""

import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ...base.arrays.colors import Color
from ..containers.container import plain

# GDAL's codes for the type and the use of a column.
_INTEGER, _TEXT = "0", "2"
_NAME, _MINIMUM, _VALUE, _RED, _GREEN, _BLUE = "2", "3", "5", "6", "7", "8"
_NAMES = r"(class|category|label|legend|landcover|cover|lulc)\w*|\w*(name|class)s?|desc\w*"

# A column's name, its use, and its cells.
Column = tuple[str, str, list[str]]


def read_names(side_file: Path, raster: Path, dataset: Any) -> dict[int, str]:
    """From the categories or the attribute table in the `side_file`; or from another table."""
    try:
        root = ElementTree.parse(side_file).getroot()
    except (OSError, ElementTree.ParseError):
        root = _as_vrt(dataset) if dataset.driver in ("HFA", "VRT") else ElementTree.Element("none")
    categories = root.findall(".//CategoryNames/Category")
    names = {value: item.text for value, item in enumerate(categories) if item.text}
    table = root.find(".//GDALRasterAttributeTable")
    return names or _names(_from_dbf(raster) if table is None else _from_xml(table))


def stored_names(side_file: Path) -> list[tuple[int, str]]:
    """Those of its categories, and those of its table. A GIS may have changed either alone."""
    try:
        root = ElementTree.parse(side_file).getroot()
    except (OSError, ElementTree.ParseError):
        return []
    categories = enumerate(root.findall(".//CategoryNames/Category"))
    tables = (_names(_from_xml(table)) for table in root.iter("GDALRasterAttributeTable"))
    listed = [(value, item.text) for value, item in categories if item.text]
    return [*listed, *(pair for names in tables for pair in names.items())]


def write_names(
    side_file: Path, names: dict[int, str], colors: dict[int, Color], *, listed: bool
) -> None:
    """GeoTIFF has no field for them. With `listed`, they are also GDAL's categories."""
    root = ElementTree.Element("PAMDataset")
    band = ElementTree.SubElement(root, "PAMRasterBand", band="1")
    if listed:
        categories = ElementTree.SubElement(band, "CategoryNames")
        for value in range(max(names) + 1):
            ElementTree.SubElement(categories, "Category").text = names.get(value, "")
    table = ElementTree.SubElement(band, "GDALRasterAttributeTable", tableType="thematic")
    fields = [("Value", _INTEGER, _VALUE), ("Class_name", _TEXT, _NAME)]
    fields += [("Red", _INTEGER, _RED), ("Green", _INTEGER, _GREEN), ("Blue", _INTEGER, _BLUE)]
    for index, field in enumerate(fields):
        element = ElementTree.SubElement(table, "FieldDefn", index=str(index))
        for tag, text in zip(("Name", "Type", "Usage"), field, strict=True):
            ElementTree.SubElement(element, tag).text = text
    for index, (value, name) in enumerate(sorted(names.items())):
        row = ElementTree.SubElement(table, "Row", index=str(index))
        for cell in (value, name, *colors.get(value, (0, 0, 0))):
            ElementTree.SubElement(row, "F").text = str(cell)
    side_file.write_text(ElementTree.tostring(root, "unicode"), "utf-8")


def _as_vrt(dataset: Any) -> ElementTree.Element:
    """rasterio has no call for the table, but GDAL copies it into a VRT."""
    import rasterio.shutil

    with rasterio.MemoryFile(ext=".vrt") as file:
        rasterio.shutil.copy(dataset, file.name, driver="VRT")
        return ElementTree.fromstring(file.read().decode("utf-8", "replace"))


def _from_xml(table: ElementTree.Element) -> list[Column]:
    rows = [[cell.text or "" for cell in row] for row in table.iter("Row")]
    return [
        (field.findtext("Name", ""), field.findtext("Usage", ""), list(cells))
        for field, cells in zip(table.iter("FieldDefn"), zip(*rows, strict=False), strict=False)
    ]


def _from_dbf(raster: Path) -> list[Column]:
    path = raster.with_name(raster.name + ".vat.dbf")
    if not path.is_file():
        return []
    from pyogrio import raw
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with path.open("rb") as file:  # GDAL goes by content, and text could name other sources
            if b"\0" not in file.read(32):
                return []
        about, _, _, columns = raw.read(path.resolve(), read_geometry=False)
    except (OSError, ValueError, DataLayerError, DataSourceError):
        return []
    texts = (["" if cell is None else str(cell) for cell in cells] for cells in columns)
    return [(name, "", cells) for name, cells in zip(about["fields"], texts, strict=True)]


def _names(columns: list[Column]) -> dict[int, str]:
    words = [each for each in columns if any(re.search(r"[^\d\s.eE+-]", cell) for cell in each[2])]
    named = [each for each in words if each[1] == _NAME]
    named += [each for each in words if re.fullmatch(_NAMES, plain(each[0]))] + words
    if not named:
        return {}
    numbered = (
        c for name, use, c in columns if use in (_VALUE, _MINIMUM) or plain(name) == "value"
    )
    values = next(numbered, None) or map(str, range(len(named[0][2])))  # a row for each value
    return {
        int(float(value)): name.strip()
        for value, name in zip(values, named[0][2], strict=True)
        if name.strip() and re.fullmatch(r"-?\d{1,15}(\.0*)?", value.strip())
    }
