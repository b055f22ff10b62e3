"""The table of formats that can be edited."""

from pathlib import Path

from ...base.errors import FileError
from ...core.crs import parse_crs
from ...io.options import ReadOptions
from ...io.sets.members import SceneSet
from .csv_file import CsvFile
from .geojson_file import GeoJsonFile
from .geopackage_file import GeoPackageFile
from .records import LabelFile


def open_label_file(path: Path, scenes: SceneSet, options: ReadOptions) -> LabelFile:
    crs = parse_crs(options.labels_crs, "`labels_crs`") if options.labels_crs else None
    suffix, path = path.suffix.lower(), path.resolve() if path.is_symlink() else path
    if suffix in (".geojson", ".json"):
        return GeoJsonFile(path, crs)
    if suffix == ".gpkg":
        grids = list(scenes.grids.values())
        is_shared = len({e.system for e in grids}) == 1 or all(e.is_on_earth for e in grids)
        new_crs = crs or (grids[0].system if is_shared else None)
        return GeoPackageFile(path, crs, options.layer, new_crs)
    if suffix == ".csv":
        return CsvFile(path, crs)
    raise FileError(
        f"{path.name} cannot be edited safely; a .geojson, .gpkg or .csv file can. To build on it, "
        f"name a second file for the new labels: --labels {path.name} --labels more.geojson"
    )
