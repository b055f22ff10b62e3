"""Where maps are written: one file for all the scenes, or a folder with a file for each."""

import shutil
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

from ...base.archive import archive_kind
from ...base.arrays.lazy import Pasted
from ...base.arrays.windows import read_windows, window_shape
from ...base.digest import some_of
from ...base.errors import DataError, FileError, InputError, OptionError
from ...base.events import silenced, warn
from ...base.files import Output, head_of
from ...base.memory import format_size
from ...io.cubes import gdal
from ...io.cubes.writing import GEOTIFF, RASTER_OUTPUTS, output_files, write_raster
from ...io.features.geopackage import layers_in, new_layer
from ...io.labels.formats.vectors import layers_of
from ...io.labels.layer_names import polygon_layer, split_layer
from ...io.labels.protection import check_plan
from ...io.north_up import north_up
from ...io.sets.members import SceneSet
from ...io.sets.mosaic_grid import cannot_be_joined
from ...io.sets.names import file_names
from ...io.zones.table import table_files
from ..findings import Mapped
from ..options import Maps
from ..raster import Raster
from .map_tables import SUMMARY, is_summary, write_areas, write_summary
from .map_tags import read_tag, with_checksum
from .object_table import TABLE_COLUMNS

# Those of `Maps` that name where something is written.
OUTPUT_OPTIONS = (
    *("out", "confidence", "probabilities"),
    *("object_table", "areas", "save_model", "report"),
)
# Of the names of files that share a folder.
_ENDS = ("", "_confidence", "_probabilities")
# Pixels. A smaller gap costs next to nothing, and some programs cannot read a sparse GeoTIFF.
_SPARSE_GAP = 2**19
_COSTLY_BYTES = 50e6


@dataclass(frozen=True, eq=False)
class MapFiles:
    """`targets` are of the classes, the confidence and the probabilities; `stems` by scene."""

    targets: tuple[Path | None, ...]
    stems: dict[str, str]
    object_table: Path | None

    @classmethod
    def of(cls, files: Maps, scenes: SceneSet) -> "MapFiles":
        return cls(
            (files.out, files.confidence, files.probabilities),
            file_names(scenes.grids),
            files.object_table,
        )

    @property
    def whole(self) -> dict[int, Path]:
        """The files that hold all the scenes. The keys are indices of the `targets`."""
        return {i: path for i, path in enumerate(self.targets) if path and not is_folder(path)}

    def of_scene(self, name: str) -> dict[int, Path]:
        """As `whole`, for the files of one scene."""
        return {
            index: folder
            / f"{self.stems[name]}{_ENDS[index] * (folder in self.targets[:index])}.tif"
            for index, folder in enumerate(self.targets)
            if folder and is_folder(folder)
        }

    def left_over(self, keys: Mapping[str, str | None]) -> list[Path]:
        """Rasters that other runs left beside these scenes' maps. `keys` are the maps' keys."""
        written = {path for name in self.stems for path in self.of_scene(name).values()}
        folders = dict.fromkeys(path for path in self.targets if path and is_folder(path))
        found = []
        for folder, name, kind in product(folders, keys, (1, 2)):
            path = folder / f"{self.stems[name]}{_ENDS[kind]}.tif"
            if path not in written and head_of(path, 1) and gdal.has_tag(path):
                tag = read_tag(path, name, kind)
                if not (tag and tag.key and tag.key == keys[name]):
                    found.append(path)
        return found


def is_folder(path: Path) -> bool:
    """Whether it exists or not. The end of maps_2024.06 is no suffix."""
    return path.is_dir() or not path.suffix[1:2].isalpha()


def check_map_files(
    files: Maps,
    scenes: SceneSet,
    inputs: Iterable[Path] = (),
    others: Iterable[Path | Output] = (),
    *,
    unnamed: Collection[str] = (),
) -> None:
    """Check the plan of a run that maps. `others` are its further outputs.

    The options that are `unnamed` have a default in place of a name from the user.
    """
    if files.object_table and files.objects is None:
        raise OptionError("`object_table` goes with `objects`.")
    planned = MapFiles.of(files, scenes)
    outputs = [*_raster_files(planned, scenes, "out" in unnamed), *others]
    if files.out and is_folder(files.out):
        outputs.append(Output(files.out / SUMMARY, is_summary, "a summary of this program"))
    if files.object_table:
        outputs += _table_files(files.object_table)
    if files.save_model and "save_model" in unnamed:
        outputs.append(Output(files.save_model, _is_model, "a model of this program"))
    elif files.save_model:
        outputs.append(files.save_model)
    inputs, layers = [*scenes.files, *inputs], {}
    if (table := files.object_table) and table.suffix.lower() == ".gpkg":
        with suppress(OSError):  # a damaged file has no layer to keep
            layers[table] = new_layer(table, TABLE_COLUMNS)
            inputs = _without_other_layers(inputs, table, layers[table])
    check_plan([*outputs, *filter(None, [files.areas])], inputs, layers)
    if planned.whole and needs_mosaic(scenes) and (lacking := cannot_be_joined(scenes.grids)):
        path = next(iter(planned.whole.values()))
        raise DataError(
            f"{path.name} would be one mosaic, and these have no common coordinate system: "
            f"{some_of(lacking)}. Name a folder instead, such as {path.stem}, for a map of each."
        )


def write_tables(files: Maps, mapped: Mapped) -> None:
    """Those that go with the maps."""
    if files.out and is_folder(files.out):
        write_summary(files.out / SUMMARY, mapped)
    if files.areas:
        write_areas(files.areas, mapped)


def needs_mosaic(scenes: SceneSet) -> bool:
    """For one map of them all."""
    return len(scenes.members) > 1 and len(scenes.grids) > 1


def write_maps(paths: dict[int, Path], rasters: Sequence[Raster], tag: str) -> None:
    """The `paths` are by the indices of their rasters."""
    for index, path in paths.items():
        _write_map(path, rasters[index], tag)


def _raster_files(planned: MapFiles, scenes: SceneSet, out_is_unnamed: bool) -> list[Path | Output]:
    of_scenes = [each for name in scenes.grids for each in planned.of_scene(name).items()]
    outputs: list[Path | Output] = []
    for index, path in (*planned.whole.items(), *of_scenes):
        _, *beside = output_files(path, RASTER_OUTPUTS if index else (*RASTER_OUTPUTS, ".png"))
        is_named = index in planned.whole and (index > 0 or not out_is_unnamed)
        outputs += [path if is_named else Output(path, _is_map, "a map of this program"), *beside]
    # map.tif and map.hdr share a style, which stays that of the classes.
    styles = {each for each in outputs if isinstance(each, Output) and each.path.suffix == ".qml"}
    return [*(each for each in outputs if each not in styles), *styles]


def _is_map(path: Path) -> bool:
    """Or what is left of one, in a folder of our maps."""
    if gdal.has_tag(path):
        return True
    try:
        with silenced():
            gdal.read(path)
    except InputError:
        return head_of(path, 2) == b"II" and is_summary(path.with_name(SUMMARY))
    return False


def _is_model(path: Path) -> bool:
    return archive_kind(path) == "model"


def _without_other_layers(inputs: list[Path], table: Path, layer: str) -> list[Path]:
    """A GeoPackage that is read may get the table, as a `layer` that is not read."""
    if not (layers := layers_in(table)):
        return inputs
    place = table.resolve()
    named = {name for file, name in map(split_layer, inputs) if file.resolve() == place}
    if named and layer in layers:
        read = {*named, polygon_layer(table)}
        if layer in read or len(layers_of(table, table)) < 2:
            return inputs
    return [file for file in inputs if file.resolve() != place]


def _table_files(table: Path) -> list[Path | Output]:
    """A Shapefile's other parts go with it. Without it, they may be another table's."""

    def is_part(file: Path) -> bool:
        if table.exists() or file.name.startswith(table.name):
            return True
        fields = head_of(table.with_suffix(".dbf"), 2**13)
        return b"confidence\0" in fields and b"pixels\0" in fields

    what = f"a part of {table.name}"
    return [file if file == table else Output(file, is_part, what) for file in table_files(table)]


def _write_map(path: Path, raster: Raster, tag: str) -> None:
    layer, suffix = raster._as_scene(), path.suffix.lower()
    if suffix not in (".npy", ".png"):
        layer = north_up(layer)
    layer = replace(layer, _tag=with_checksum(tag, layer.cube))
    places, sparse = [layer._grid.window], False
    if isinstance(raster._plane, Pasted):
        filled = [place for place, _ in raster._plane.pieces]
        gap = layer._grid.size - sum(rows * columns for rows, columns in map(window_shape, filled))
        if suffix not in GEOTIFF and layer.nodata != 0:
            _check_gap(path, gap * layer.cube.shape[2] * layer.cube.dtype.itemsize)
        elif gap > _SPARSE_GAP:  # what is not written reads as nodata
            places, sparse = filled, True
    windows = (window for place in places for window in read_windows(layer.cube, place))
    pieces = ((window, layer.cube[window]) for window in windows)
    write_raster(path, layer, pieces, sparse=sparse)


def _check_gap(path: Path, size: int) -> None:
    """A format with no blocks must hold a NaN for every pixel."""
    cost = f"In {path.name}, the gap between the scenes takes {format_size(size)}"
    folder = next(each for each in path.absolute().parents if each.exists())
    if size > shutil.disk_usage(folder).free:
        raise FileError(f"{cost}, which is more than is free. In a .tif file it takes nothing.")
    if size > _COSTLY_BYTES:
        warn(f"{cost}. In a .tif file it takes nothing.")
