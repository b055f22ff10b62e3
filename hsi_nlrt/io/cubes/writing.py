"""Writing a raster with its side files, and which of those already there may go."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from ...base.errors import FileError, InputError
from ...base.events import note, silenced, warn
from ...base.files import Output, head_of, staged
from ...core.scene import Scene
from . import envi, gdal
from .formats import WRITERS, open_file
from .qgis_style import has_our_mark, is_intact, shows, style_of, style_text
from .raw import Pieces

RASTER_OUTPUTS = (".tif", ".tiff", ".hdr", ".img", ".npy")
GEOTIFF = (".tif", ".tiff")
_ENVI = (".hdr", ".img")
# A GIS opens these, and so looks for a style beside them.
_SHOWN = (*GEOTIFF, ".img", ".png")


def output_files(path: Path, suffixes: Sequence[str]) -> list[Path | Output]:
    """Every file that writing `path` makes or removes, itself first.

    Its suffix must be among `suffixes`.
    """
    if (suffix := path.suffix.lower()) not in suffixes:
        raise FileError(f"Cannot write {path}: its name must end in {', '.join(suffixes)}.")
    files: list[Path | Output] = [path]
    if suffix in _ENVI:
        (other,) = set(envi.header_and_data(path)) - {path}
        files.append(Output(other, partial(_goes_with, path), f"a part of {path.name}"))
    if suffix == ".png":  # GDAL would prefer it to the map's own georeference
        world = gdal.world_file(path)
        files.append(Output(world, lambda _: False, "a world file of this program"))
    if (data := _shown_file(path)) is not None:
        names, *others = _describing(data)
        is_edited = suffix in GEOTIFF and gdal.has_edited_names(data)
        what = "as this program wrote it, since a class was renamed in it"
        files += [Output(names, lambda _: False, what) if is_edited else names, *others]
        if not (style := style_of(data)).exists() or _is_our_style(style):
            files.append(Output(style, _is_our_style))
    return files


def write_raster(path: Path, like: Scene, pieces: Pieces, *, sparse: bool = False) -> None:
    """Write windows atomically. `like` gives the shape, type and metadata, and is not read.

    With `sparse`, a GeoTIFF stores nothing for its nodata beyond the windows.
    """
    placed, suffix = like.transform or like._placement, path.suffix.lower()
    holds = like.transform or (hasattr(like._placement, "points") and suffix in GEOTIFF)
    if placed and (not holds or suffix == ".npy"):
        note(f"{path.name} cannot hold the georeference of {like.name}.")
    if suffix in GEOTIFF and not like.transform and (world := gdal.world_file(path)).exists():
        warn(f"A GIS will place {path.name} by {world.name}. Delete that if it is another map's.")
    write = partial(gdal.write, sparse=sparse) if suffix in GEOTIFF else WRITERS[suffix]
    stale, style = [], None
    if (data := _shown_file(path)) is not None:
        stale = _describing(data)
        if _may_restyle(data, like):
            stale, style = [*stale, style_of(data)], style_text(like)
    main = envi.header_and_data(path)[0] if suffix in _ENVI else path
    with staged(main, stale, stands_alone=suffix not in _ENVI) as scratch:
        write(scratch.with_name(path.name), like, pieces)
        if style is not None:
            style_of(scratch).write_text(style, "utf-8")


def lacks_legend(path: Path) -> bool:
    """Of a GeoTIFF of classes, whose side files a new one would have."""
    return not gdal.sidecar(path).exists() or not style_of(path).exists()


def _shown_file(path: Path) -> Path | None:
    """The one that a GIS opens, if it opens any."""
    data = envi.header_and_data(path)[1] if path.suffix.lower() in _ENVI else path
    return data if data.suffix.lower() in _SHOWN else None


def _describing(data: Path) -> list[Path]:
    """These bear its whole name, so they are part of it. Old ones would describe the new data."""
    ends = [".aux.xml", ".ovr", ".msk", ".vat.dbf", *[".hdr"] * (data.suffix.lower() == ".img")]
    return [data.with_name(data.name + end) for end in ends]


def _goes_with(named: Path, other: Path) -> bool:
    """Whether the other file of an ENVI pair describes the `named` one, or is described by it."""
    header, data = envi.header_and_data(named)
    if not header.exists():
        return False
    with silenced():
        with suppress(InputError):
            return envi.read(header)._files[-1].samefile(data) if data.exists() else False
        with suppress(InputError):  # a damaged pair
            if data.exists():
                return envi.find_data(header, None).samefile(data)
    return not data.exists() and head_of(other, 20).startswith(b"ENVI\nsamples = ")


def _may_restyle(data: Path, like: Scene) -> bool:
    """A style that the user saved stays, and so does that of another map of the same stem."""
    if not (style := style_of(data)).exists():
        return True
    if not _is_our_style(style):
        if not like.class_names:
            return False
        why = "was edited" if has_our_mark(style) else "was not written by this program"
    else:
        others = (data.with_suffix(end) for end in _SHOWN if end != data.suffix.lower())
        owner = next((each for each in others if each.exists() and _has_legend(each, style)), None)
        if owner is None or shows(style, like.class_names):
            return True
        why = f"is the legend of {owner.name}"
    note(f"{style.name} {why}, so it is kept. QGIS will style {data.name} by it.")
    return False


def _is_our_style(style: Path) -> bool:
    """One that the user edited is theirs. With no checksum, only its map can tell."""
    if not has_our_mark(style):
        return False
    if (intact := is_intact(style)) is not None:
        return intact
    maps = [each for end in _SHOWN if (each := _with_classes(style.with_suffix(end)))]
    return not maps or any(shows(style, each.class_names, each.class_colors) for each in maps)


def _has_legend(raster: Path, style: Path) -> bool:
    return (found := _with_classes(raster)) is not None and shows(style, found.class_names)


def _with_classes(raster: Path) -> Scene | None:
    with suppress(InputError), silenced():
        if isinstance(found := open_file(raster), Scene) and found.class_names:
            return found
    return None
