"""The plots of a sparse mosaic: a VRT or a GeoTIFF that is huge, and nearly all empty."""

from dataclasses import replace
from itertools import product
from math import ceil, floor, prod
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ...base.arrays.lazy import Cropped
from ...base.arrays.windows import Window
from ...core.grid import Grid
from ...core.scene import Scene
from ..cubes import gdal

_HUGE = 2**24  # pixels
_MOST_FILLED = 0.25

# Left, top, right and bottom.
Bounds = tuple[float, float, float, float]


def find_plots(grid: Grid) -> list[Window]:
    """Separate windows that hold all the data. Of an ordinary scene, the whole of it."""
    import shapely

    shape, whole, path = grid.shape, [grid.window], grid.file
    if grid.size <= _HUGE or path is None or grid.placement is not None:
        return whole
    readers = {".vrt": _sources, ".tif": _blocks, ".tiff": _blocks}
    if not (filled := readers.get(path.suffix.lower(), lambda *_: [])(path, shape)):
        return whole
    boxes = shapely.clip_by_rect(shapely.box(*np.array(filled).T), 0, 0, shape[1], shape[0])
    count = 0
    while count != len(boxes):  # a group's bounding box may reach another group
        count, boxes = len(boxes), shapely.envelope(shapely.get_parts(shapely.union_all(boxes)))
    if not 0 < shapely.area(boxes).sum() <= _MOST_FILLED * prod(shape):
        return whole
    corners = sorted(shapely.bounds(boxes).astype(int)[:, [1, 3, 0, 2]].tolist())
    return [(slice(top, bottom), slice(left, right)) for top, bottom, left, right in corners]


def cropped(scene: Scene, window: Window) -> Scene:
    if (grid := scene._grid.cropped(window)) is scene._grid:
        return scene
    cube = Cropped(scene.cube, window)
    return replace(scene, cube=cube, transform=grid.transform, name=grid.name)


def _sources(path: Path, shape: tuple[int, ...]) -> list[Bounds]:
    """Where a VRT's files lie, if it says that of them all."""
    try:
        root = ElementTree.parse(path).getroot()
        places = [e.find("DstRect") for e in root.iter() if e.tag.endswith("Source")]
        names = ("xOff", "yOff", "xSize", "ySize")
        sizes = {tuple(float(e.attrib[n]) for n in names) for e in places if e is not None}
    except (ElementTree.ParseError, KeyError, ValueError):
        return []
    if None in places or (root.get("rasterYSize"), root.get("rasterXSize")) != tuple(
        map(str, shape)
    ):
        return []
    return [
        (floor(x), floor(y), ceil(x + width), ceil(y + height)) for x, y, width, height in sizes
    ]


def _blocks(path: Path, shape: tuple[int, ...]) -> list[Bounds]:
    """The blocks that a GeoTIFF stores, unless that is many of them."""
    found: list[Bounds] = []
    with gdal.opened(path) as dataset:
        if dataset.driver != "GTiff" or dataset.shape != shape:
            return []
        height, width = dataset.block_shapes[0]
        down, across = -(-shape[0] // height), -(-shape[1] // width)
        for row, column in product(range(down), range(across)):
            if dataset.get_tag_item(f"BLOCK_OFFSET_{column}_{row}", "TIFF", 1):
                found.append(
                    (column * width, row * height, (column + 1) * width, (row + 1) * height)
                )
                if len(found) > _MOST_FILLED * down * across:
                    return []
    return found
