"""GDAL's other vector formats: GPX, GML, MapInfo, SpatiaLite, DXF and the file geodatabase."""

import re
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ....base.errors import FileError
from ....base.text import read_bytes
from ....core.crs import LONGITUDE_LATITUDE
from ...options import ReadOptions
from ...safe_files import xml_text
from ..drawn import Drawn
from .vectors import layers_of, pick_layer, read_layer

GEODATABASE = ".gdb"
# GDAL goes by content, so each kind is checked, lest a file pose as one that fetches others.
_STARTS = {
    ".gpx": rb"<gpx",
    ".gml": rb"<(\w+:)?\w*(Collection|Features?)\b",
    ".jml": rb"<JCSDataFile",
    ".tab": rb"!table",
    ".mif": rb"version",
    ".sqlite": rb"SQLite format 3",
    ".dxf": rb"(0|999)\s",
    ".geojsonl": rb'\{(?=.*"Feature")',
    ".geojsons": rb'\x1e?\{(?=.*"Feature")',
}
SUFFIXES = (*_STARTS, GEODATABASE)
_XML = (".gpx", ".gml", ".jml")
_SIDE_FILES = (".dat", ".map", ".id", ".mid")
# What a GPS unit records of every point, and a drawing of every entity.
_NO_CLASS = re.compile(
    r"ele|time|magvar|geoidheight|src|link\d.*|url.*|fix|sat|[hvp]dop|.*dgps.*|gml_id|"
    r"PaperSpace|SubClasses|Linetype|EntityHandle"
)


def read(path: Path, options: ReadOptions) -> Drawn:
    suffix = path.suffix.lower()
    if suffix in _XML:
        text = xml_text(read_bytes(path), path)
        text = re.sub(r"^(<!--.*?-->\s*)*", "", text, flags=re.DOTALL)
        _check(text[:4096].encode(), path)
        with TemporaryDirectory() as folder:  # GDAL writes a schema beside GML, or fetches one
            copy = Path(folder, "labels" + suffix)
            copy.write_text(re.sub(r"schemaLocation\s*=", "noSchema=", text), "utf-8", "replace")
            return _read(copy, path, options)
    if suffix != GEODATABASE:
        try:
            with path.open("rb") as file:
                _check(file.read(4096).lstrip(b"\xef\xbb\xbf \t\r\n"), path)
        except OSError as error:
            raise FileError(f"Cannot read {path}: {error.strerror}.") from error
    elif not path.is_dir():
        raise FileError(f"{path} is not a geodatabase. A geodatabase is a folder.")
    return _read(path, path, options)


def _check(head: bytes, path: Path) -> None:
    suffix = path.suffix.lower()
    if not re.match(_STARTS[suffix], head, re.I | re.S) or re.search(rb"<OGR(VRT|WFS)", head):
        raise FileError(f"{path} is damaged, or is not a {suffix} file.")


def _read(file: Path, path: Path, options: ReadOptions) -> Drawn:
    names, suffix = layers_of(file, path), path.suffix.lower()
    if suffix == ".gpx" and options.layer is None:  # a unit also logs the walk between the points
        kinds = ("waypoints", "tracks", "routes")
        names = [next((k for k in kinds if len(read_layer(file, path, k).shapes)), kinds[0])]
    drawn = read_layer(file, path, pick_layer(names, options.layer, path), options.encoding)
    beside = (path.with_suffix(end) for end in _SIDE_FILES if suffix in (".tab", ".mif"))
    return replace(
        drawn,
        fields={name: each for name, each in drawn.fields.items() if not _NO_CLASS.fullmatch(name)},
        crs=LONGITUDE_LATITUDE if suffix == ".gpx" else drawn.crs,
        files=(path, *filter(Path.exists, beside)),
    )
