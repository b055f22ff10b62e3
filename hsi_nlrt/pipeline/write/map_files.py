"""Where maps are written: one file for all the scenes, or a folder with a file for each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...base.arrays.lazy import Pasted
from ...base.arrays.windows import read_windows
from ...base.digest import some_of
from ...base.errors import DataError, OptionError
from ...base.files import check_outputs
from ...io.cubes.formats import RASTER_OUTPUTS, output_files, write_raster
from ...io.north_up import north_up
from ...io.sets.members import SceneSet
from ...io.sets.mosaic_grid import cannot_be_joined
from ...io.sets.names import file_names
from ...io.zones.table import table_files
from ..options import Maps
from ..raster import Raster

SUMMARY = "summary.csv"
# Of the names of files that share a folder.
_ENDS = ("", "_confidence", "_probabilities")
_GEOTIFF = (".tif", ".tiff")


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


def is_folder(path: Path) -> bool:
    """Whether it exists or not. The end of maps_2024.06 is no suffix."""
    return path.is_dir() or not path.suffix[1:2].isalpha()


def check_map_files(files: Maps, scenes: SceneSet, inputs: Iterable[Path] = ()) -> None:
    written, planned = (
        [path for path in (files.areas, files.save_model) if path],
        MapFiles.of(files, scenes),
    )
    if files.object_table and files.objects is None:
        raise OptionError("`object_table` goes with `objects`.")
    written += table_files(files.object_table) if files.object_table else []
    of_scenes = [each for name in scenes.grids for each in planned.of_scene(name).items()]
    for index, path in (*planned.whole.items(), *of_scenes):
        written += output_files(path, RASTER_OUTPUTS if index else (*RASTER_OUTPUTS, ".png"))
    if files.out and is_folder(files.out):
        written.append(files.out / SUMMARY)
    check_outputs(written, (*scenes.files, *inputs))
    if planned.whole and needs_mosaic(scenes) and (lacking := cannot_be_joined(scenes.grids)):
        path = next(iter(planned.whole.values()))
        raise DataError(
            f"{path.name} would be one mosaic, and these have no common coordinate system: "
            f"{some_of(lacking)}. Name a folder instead, such as {path.stem}, for a map of each."
        )


def needs_mosaic(scenes: SceneSet) -> bool:
    """For one map of them all."""
    return len(scenes.members) > 1 and len(scenes.grids) > 1


def write_maps(paths: dict[int, Path], rasters: Sequence[Raster], tag: str) -> None:
    """The `paths` are by the indices of their rasters."""
    for index, path in paths.items():
        _write_map(path, rasters[index], tag)


def _write_map(path: Path, raster: Raster, tag: str) -> None:
    layer, suffix = replace(raster._as_scene(), _tag=tag), path.suffix.lower()
    if suffix not in (".npy", ".png"):
        layer = north_up(layer)
    windows = read_windows(layer.cube)
    if isinstance(raster._plane, Pasted) and suffix in _GEOTIFF:  # GDAL fills the rest with nodata
        windows = [w for place, _ in raster._plane.pieces for w in read_windows(layer.cube, place)]
    write_raster(path, layer, ((window, layer.cube[window]) for window in windows))
