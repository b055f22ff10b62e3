"""The sources of labels that a folder, a list or a mapping holds."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ...base.errors import FileError
from ..cubes.envi import find_header
from ..labels.formats import other_vectors
from ..labels.layer_names import split_layer
from ..labels.sources import label_sources
from ..objects.kinds import library_of
from ..references import is_reference
from .listing import files_in

_SUFFIXES = (
    *(".tif", ".tiff", ".png", ".hdr", ".vrt", ".img", ".gis", ".npy", ".npz", ".mat"),
    *(".shp", ".gpkg", ".fgb", ".geojson", ".kml", ".kmz", ".csv", ".tsv", ".xlsx", ".ods"),
    *other_vectors.SUFFIXES,
)
# Notes and metadata have these too.
DOUBTFUL_SUFFIXES = (".txt", ".xml", ".json", ".zip")
_SIDE_FILE = re.compile(
    r".*\.(aux|shp|tiff?|png|gpkg)\.xml|.*_colors\.json|summary\.csv|~\$.*", re.I
)


def is_mapping(labels: Any) -> bool:
    return isinstance(labels, Mapping) and not library_of(labels, ["xarray", "h5py"])


def label_paths(labels: Any) -> list[Path]:
    """The files and folders that are named."""
    return [file for file, _ in named_layers(labels)]


def named_layers(labels: Any) -> list[tuple[Path, str | None]]:
    sources = labels.values() if is_mapping(labels) else [labels]
    flat = (e for each in sources for e in (each if isinstance(each, list | tuple) else [each]))
    return [split_layer(each) for each in flat if isinstance(each, str | PathLike)]


def needs_routing(labels: Any) -> bool:
    return is_mapping(labels) or any(map(is_label_folder, label_paths(labels)))


def is_label_folder(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() != other_vectors.GEODATABASE


def sources_of(labels: Any) -> list[Any]:
    return [] if labels is None else [each for each in label_sources(labels) if each is not None]


def in_folder(folder: Path, scenes: set[Path]) -> list[Path]:
    """The files that could hold labels. Those of the `scenes` may lie among them."""
    found = [
        path
        for path in files_in(folder)
        if path.suffix.lower() in (*_SUFFIXES, *DOUBTFUL_SUFFIXES)
        and not is_label_folder(path)
        and not (path.resolve() in scenes or _SIDE_FILE.fullmatch(path.name) or is_reference(path))
        and not (path.suffix.lower() == ".img" and find_header(path))
    ]
    if not found:
        raise FileError(f"{folder} holds no file of labels.")
    return found
