"""Labels and masks from any source, on the grid of a scene."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...base.text import reading_names
from ...scene import Scene
from ..cubes.container import Container
from ..cubes.variables import read_plane
from ..options import ReadOptions
from . import envi_roi, tables
from .drawn import Drawn
from .from_raster import labels_from_raster, mask_from_raster
from .from_shapes import labels_from_shapes, mask_from_shapes
from .label_map import LabelMap
from .merging import merged
from .opening import Unplaced, given_crs, open_unplaced
from .own_options import own_options
from .scene_column import of_this_scene


def read_labels(source: Any, scene: Scene, options: ReadOptions) -> LabelMap:
    """`source` may be a list of several."""
    sources = label_sources(source)
    pairs = zip(sources, own_options(sources, options), strict=True)
    return merged([labels_on_grid(each, scene, own) for each, own in pairs])


def label_sources(source: Any) -> list[Any]:
    """A nested list of numbers is one array."""
    several = isinstance(source, list | tuple) and any(
        isinstance(each, str | PathLike) or np.ndim(each) > 1 for each in source[:1]
    )
    return list(source) if several else [source]


def open_labels(source: Any, scene: Scene, options: ReadOptions) -> Drawn | Scene:
    """As the file holds them: shapes, or a raster on a grid of its own."""
    found = open_unplaced(source, options)
    if isinstance(found, tables.Sheet | Drawn):
        found = of_this_scene(found, scene)
    return placed(found, scene, options)


def placed(found: Unplaced, scene: Scene, options: ReadOptions) -> Drawn | Scene:
    crs = given_crs(options)
    if isinstance(found, tables.Sheet):
        return tables.table_shapes(found, scene, crs)
    if isinstance(found, Container):
        return read_plane(found, options.labels_variable, tuple(scene.cube.shape[:2]))
    if not isinstance(found, Path):
        return found
    with reading_names(options.encoding):
        if found.suffix.lower() == ".xml":
            return envi_roi.read_regions(found, scene, crs)
        return envi_roi.read_text_export(found, scene)


def labels_on_grid(source: Any, scene: Scene, options: ReadOptions) -> LabelMap:
    if isinstance(found := open_labels(source, scene, options), Drawn):
        return labels_from_shapes(found, scene, options)
    return labels_from_raster(found, scene, options.unlabelled)


def read_mask(source: Any, scene: Scene) -> tuple[np.ndarray, tuple[Path, ...]]:
    """Where the shapes lie or the raster is not 0; and the files read."""
    found = open_labels(source, scene, ReadOptions())
    if isinstance(found, Drawn):
        return mask_from_shapes(found, scene), found.files
    return mask_from_raster(found, scene), found._files
