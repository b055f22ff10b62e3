"""The table of formats that can be edited."""

from pathlib import Path

from ...base.errors import FileError
from ...io.georeference import crs_of, parse_crs
from ...io.options import ReadOptions
from ...io.sets.footprints import is_on_earth
from ...io.sets.members import SceneSet
from ...scene import Scene
from .csv_file import CsvFile
from .geojson_file import GeoJsonFile
from .geopackage_file import GeoPackageFile
from .records import LabelFile


def open_label_file(path: Path, scenes: Scene | SceneSet, options: ReadOptions) -> LabelFile:
    crs = parse_crs(options.labels_crs, "`labels_crs`") if options.labels_crs else None
    suffix, path = path.suffix.lower(), path.resolve() if path.is_symlink() else path
    if suffix in (".geojson", ".json"):
        return GeoJsonFile(path, crs)
    if suffix == ".gpkg":
        outlines = [scenes] if isinstance(scenes, Scene) else list(scenes.outlines.values())
        is_shared = len(set(map(crs_of, outlines))) == 1 or all(map(is_on_earth, outlines))
        new_crs = crs or (crs_of(outlines[0]) if is_shared else None)
        return GeoPackageFile(path, crs, options.layer, new_crs)
    if suffix == ".csv":
        return CsvFile(path, crs)
    raise FileError(
        f"{path.name} cannot be edited safely; a .geojson, .gpkg or .csv file can. To build on it, "
        f"name a second file for the new labels: --labels {path.name} --labels more.geojson"
    )
