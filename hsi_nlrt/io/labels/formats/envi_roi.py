"""ENVI's regions of interest: the text export, and the XML."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....base.arrays.colors import Color
from ....base.errors import DataError, FileError
from ....base.events import warn
from ....base.text import decode, read_bytes, read_text
from ....core.crs import LONGITUDE_LATITUDE, parse_crs
from ....core.grid import Grid, describe_shape
from ...safe_files import read_xml
from ..drawn import Drawn, in_pixels
from .vectors import reading_vectors

# The columns that an export may have. Classic ENVI separates even their two words by spaces.
_COLUMN = re.compile(r"(?:File|Map) [XY]|[^\s,]+")
# Those that give a position, in the order of their use; and the number of the first pixel.
_POSITIONS = {
    ("File X", "File Y"): 0,
    ("X", "Y"): 1,
    ("Map X", "Map Y"): None,
    ("Lon", "Lat"): None,
}
_HEADER = re.compile(r"^[^\w\n]*ENVI Output of ROIs|^[^\w\n]*; *(Number of ROIs|ROI name) *:", re.M)
_HEAD_BYTES = 4000


def is_text_export(path: Path) -> bool:
    return starts_as_export(decode(read_bytes(path)[:_HEAD_BYTES]))


def starts_as_export(text: str) -> bool:
    """Its header may follow a title, and may have lost its first lines."""
    return bool(_HEADER.search(text[:_HEAD_BYTES]))


def read_text_export(path: Path, grid: Grid) -> Drawn:
    """Its header counts each region's points, and its last line names the columns."""
    import shapely

    text = read_text(path)
    if header := _HEADER.search(text):
        text = text[header.start() :]  # a title may look like the headings, or like a point
    names = [name.strip() for name in re.findall(r";\s*ROI name:(.*)", text)]
    counts = [int(count) for count in re.findall(r";\s*ROI npts:\s*(\d{1,9})", text)]
    colors = [_color(levels) for levels in re.findall(r";\s*ROI rgb value:(.*)", text)]
    heading = re.search(r"^;\s*((?:ID|(?:File |Map )?X|Lat|B\d+)\b.*)", text, re.MULTILINE)
    columns = _COLUMN.findall(heading[1] if heading else "ID X Y")
    if (pair := next((each for each in _POSITIONS if set(each) <= set(columns)), None)) is None:
        raise FileError(
            f"{path} has the spectra of its regions, but no positions. Export them again with the "
            "pixel locations."
        )
    lines = (line for line in map(str.strip, text.split("\n")) if line and line[0] != ";")
    x, y = map(columns.index, pair)
    try:
        rows = (re.split(r"[\s,]+", line, maxsplit=max(x, y) + 1) for line in lines)
        points = np.array([(cells[x], cells[y]) for cells in rows], float)
        if len(names) != len(counts) or points.shape != (sum(counts), 2):
            raise ValueError(f"its header declares {sum(counts)} points, and it has {len(points)}")
    except (ValueError, IndexError) as error:
        raise FileError(f"{path} is a damaged or truncated export of regions ({error}).") from error
    if (first := _POSITIONS[pair]) is None:
        crs = LONGITUDE_LATITUDE if "Lat" in pair else None
        shapes = in_pixels(Drawn(path, shapely.points(points), {}, crs), grid)
    else:
        _check_size(re.search(r"File Dimension:\s*(\d+)\s*x\s*(\d+)", text), path, grid)
        shapes = shapely.points(points - first + 0.5)
    fields = {"class": np.repeat(names, counts).tolist()}
    known = {name: color for name, color in zip(names, colors, strict=False) if color}
    return Drawn(path, shapes, fields, in_pixels=True, files=(path,), colors=known)


def read_regions(path: Path, grid: Grid, crs: str | None) -> Drawn:
    """Each definition has a coordinate system of its own, so all are moved to pixels."""
    root = read_xml(path)
    if root.tag != "RegionsOfInterest":
        raise FileError(f"{path} is XML, but not ENVI's regions of interest.")
    shapes, names, colors = [np.empty(0, object)], [], {}
    for region in root.iter("Region"):
        name = region.get("name", "")
        if color := _color(region.get("color", "")):
            colors[name] = color
        if region.find("ThresholdDef") is not None:
            warn(f"{path.name}: the thresholds of region {name} are not read.")
        for definition in (*region.iter("GeometryDef"), *region.iter("PixelDef")):
            with reading_vectors(path):
                found = np.array([*_shapes(definition), None], object)[:-1]
            stated = definition.findtext("SpatialRef") or ""
            _check_size(re.search(r"dims=(\d+),\s*(\d+)", stated), path, grid)
            system = (definition.findtext("CoordSysStr") or "none").strip()
            if system.lower() != "none" and definition.tag == "GeometryDef" and len(found):
                found = in_pixels(Drawn(path, found, {}, crs or parse_crs(system, path)), grid)
            shapes.append(found)
            names += [name] * len(found)
    fields = {"class": names}
    return Drawn(path, np.concatenate(shapes), fields, in_pixels=True, files=(path,), colors=colors)


def _check_size(size: re.Match[str] | None, path: Path, grid: Grid) -> None:
    """`size` has the columns and the rows of the image that the regions count pixels of."""
    if size and (int(size[2]), int(size[1])) != grid.shape:
        raise DataError(
            f"{path} was drawn on an image of {size[2]} x {size[1]} pixels, and {grid.name} has "
            f"{describe_shape(grid.shape)}."
        )


def _shapes(definition: Any) -> Iterator[Any]:
    import shapely

    def pairs(element: Any) -> np.ndarray:
        return np.array((element.findtext(".//Coordinates") or "").split(), float).reshape(-1, 2)

    for polygon in definition.iter("Polygon"):
        rings = [pairs(ring) for ring in polygon.iter("LinearRing")]
        yield shapely.Polygon(rings[0], rings[1:])
    for tag, kind in (("Point", shapely.MultiPoint), ("LineString", shapely.LineString)):
        yield from (kind(pairs(element)) for element in definition.iter(tag))
    if definition.tag == "PixelDef":
        yield shapely.MultiPoint(pairs(definition) + 0.5)


def _color(text: str) -> Color | None:
    levels = [min(255, int(level)) for level in re.findall(r"\d{1,3}", text)]
    return (levels[0], levels[1], levels[2]) if len(levels) == 3 else None
