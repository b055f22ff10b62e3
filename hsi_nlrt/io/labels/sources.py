"""The table of label formats: which reader a file or an object gets."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import DataError, FileError
from ...base.text import reading_names
from ...scene import Scene
from ..cubes.container import Container
from ..cubes.formats import open_file
from ..cubes.variables import read_plane
from ..georeference import parse_crs
from ..objects.kinds import library_of, open_object
from ..options import ReadOptions
from . import envi_roi, tables, vectors
from .drawn import Drawn
from .from_raster import labels_from_raster, mask_from_raster
from .from_shapes import labels_from_shapes, mask_from_shapes
from .label_map import LabelMap
from .merging import merged
from .scene_column import of_this_scene

# A path is that of ENVI's regions, which are read onto their scene.
Unplaced = tables.Sheet | Drawn | Scene | Container | Path

_VECTORS: dict[str, Callable[[Path, ReadOptions], Drawn]] = {
    **dict.fromkeys((".shp", ".gpkg", ".fgb"), vectors.read_binary),
    **dict.fromkeys((".zip", ".kmz"), vectors.read_zipped),
    **dict.fromkeys((".geojson", ".json"), vectors.read_geojson),
    ".kml": vectors.read_kml,
}
_NOT_READ = {".xls": "Save it as .xlsx or CSV.", ".roi": "In ENVI, save it as XML or as text."}


def read_labels(source: Any, scene: Scene, options: ReadOptions) -> LabelMap:
    """`source` may be a list of several."""
    return merged([_on_grid(each, scene, options) for each in label_sources(source)])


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


def open_unplaced(source: Any, options: ReadOptions) -> Unplaced:
    """As far as a file can be read without knowing its scene."""
    found: Unplaced
    if library := library_of(source, ["geopandas", "pandas"]):
        if not hasattr(source, "columns"):
            raise DataError("A Series has no positions or no classes. Pass a whole frame.")
        read = tables.from_dataframe if library == "pandas" else vectors.from_geodataframe
        found = read(source)
    elif isinstance(source, str | PathLike):
        with reading_names(options.encoding):
            found = _open_path(Path(source).expanduser(), options)
    else:
        found = open_object(source) or Scene(_as_plane(source), name="the label array")
    crs = given_crs(options)
    return replace(found, crs=crs) if crs and isinstance(found, Drawn) else found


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


def given_crs(options: ReadOptions) -> str | None:
    return options.labels_crs and parse_crs(options.labels_crs, "`labels_crs`")


def _on_grid(source: Any, scene: Scene, options: ReadOptions) -> LabelMap:
    if isinstance(found := open_labels(source, scene, options), Drawn):
        return labels_from_shapes(found, scene, options)
    return labels_from_raster(found, scene, options.unlabelled)


def read_mask(source: Any, scene: Scene) -> tuple[np.ndarray, tuple[Path, ...]]:
    """Where the shapes lie or the raster is not 0; and the files read."""
    found = open_labels(source, scene, ReadOptions())
    if isinstance(found, Drawn):
        return mask_from_shapes(found, scene), found.files
    return mask_from_raster(found, scene), found._files


def _as_plane(array: Any) -> np.ndarray:
    return np.atleast_3d(np.ma.filled(array, 0))


def _open_path(path: Path, options: ReadOptions) -> Unplaced:
    suffix = path.suffix.lower()
    if not path.exists():
        raise FileError(f"{path}: no such file.")
    if suffix in _NOT_READ:
        raise FileError(f"{path}: {suffix} files are not read. {_NOT_READ[suffix]}")
    if suffix in _VECTORS:
        return _VECTORS[suffix](path, options)
    if suffix in (".xlsx", ".ods"):
        return tables.read_sheets(path, options.layer)
    if suffix == ".xml":
        return path
    if suffix in (".csv", ".tsv", ".txt"):
        return path if envi_roi.is_text_export(path) else tables.read_csv(path)
    return open_file(path)
