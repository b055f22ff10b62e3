"""Labels and masks from any source, on the grid of a scene."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...base.events import warn
from ...base.text import reading_names
from ...core.grid import Grid
from ...core.scene import Scene
from ..containers.container import Container
from ..containers.variables import read_plane
from ..options import ReadOptions
from .drawn import Drawn
from .formats import envi_roi, tables
from .formats.color_file import stored_colors
from .from_raster import labels_from_raster, mask_from_raster
from .from_shapes import labels_from_shapes, mask_from_shapes
from .label_map import LabelMap
from .layer_names import as_areas
from .merging import merged
from .opening import Unplaced, given_crs, open_unplaced
from .own_options import own_options
from .scene_column import OtherScenesError, of_this_scene


def read_labels(source: Any, grid: Grid, options: ReadOptions) -> LabelMap:
    """`source` may be a list of several."""
    sources = label_sources(source)
    maps, unused = [], []
    for each, own in zip(sources, own_options(sources, options), strict=True):
        try:
            maps.append(labels_on_grid(each, grid, own))
        except OtherScenesError as error:
            unused.append(error)
    if not maps:
        raise unused[0]
    for problem in unused:
        warn(f"{problem} That file is not used.")
    labels = merged(maps)
    colors, files = stored_colors(labels.files, labels.values, labels.names, labels.colors)
    return replace(labels, colors=colors, files=labels.files + files)


def label_sources(source: Any) -> list[Any]:
    """A nested list of numbers is one array."""
    several = isinstance(source, list | tuple) and any(
        isinstance(each, str | PathLike) or np.ndim(each) > 1 for each in source[:1]
    )
    return list(source) if several else [source]


def open_labels(
    source: Any, grid: Grid, options: ReadOptions, *, is_renamed: bool = True
) -> Drawn | Scene:
    """As the file holds them: shapes, or a raster on a grid of its own."""
    found = open_unplaced(source, options)
    if isinstance(found, tables.Sheet | Drawn):
        found = of_this_scene(found, grid, is_renamed=is_renamed)
    return placed(found, grid, options)


def placed(found: Unplaced, grid: Grid, options: ReadOptions) -> Drawn | Scene:
    crs = given_crs(options)
    if isinstance(found, tables.Sheet):
        return tables.table_shapes(found, grid, crs)
    if isinstance(found, Container):
        return read_plane(found, options.labels_variable, grid.shape)
    if not isinstance(found, Path):
        return found
    with reading_names(options.encoding):
        if found.suffix.lower() == ".xml":
            return envi_roi.read_regions(found, grid, crs)
        return envi_roi.read_text_export(found, grid)


def labels_on_grid(source: Any, grid: Grid, options: ReadOptions) -> LabelMap:
    if isinstance(found := open_labels(source, grid, options, is_renamed=False), Drawn):
        return labels_from_shapes(found, grid, options)
    return labels_from_raster(found, grid, options.unlabelled)


def read_mask(source: Any, grid: Grid) -> tuple[np.ndarray, tuple[Path, ...]]:
    """Where the shapes lie or the raster is not 0; and the files read."""
    found = open_labels(as_areas(source), grid, ReadOptions())
    if isinstance(found, Drawn):
        return mask_from_shapes(found, grid), found.files
    return mask_from_raster(found, grid), found._files
