"""The table of formats that can be edited."""

from pathlib import Path

from ...base.errors import FileError
from ...io.georeference import parse_crs
from ...io.options import ReadOptions
from ...scene import Scene
from .csv_file import CsvFile
from .geojson_file import GeoJsonFile
from .geopackage_file import GeoPackageFile
from .records import LabelFile


def open_label_file(path: Path, scene: Scene, options: ReadOptions) -> LabelFile:
    crs = parse_crs(options.labels_crs, "`labels_crs`") if options.labels_crs else None
    suffix, path = path.suffix.lower(), path.resolve() if path.is_symlink() else path
    if suffix in (".geojson", ".json"):
        return GeoJsonFile(path, scene, crs)
    if suffix == ".gpkg":
        return GeoPackageFile(path, scene, crs, options.layer)
    if suffix == ".csv":
        return CsvFile(path, scene, crs)
    raise FileError(
        f"{path.name} cannot be edited safely; a .geojson, .gpkg or .csv file can. To build on it, "
        f"name a second file for the new labels: --labels {path.name} --labels more.geojson"
    )
