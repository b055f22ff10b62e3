"""Which scenes a folder, a list or a mapping holds."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...base.archive import archive_kind
from ...base.digest import some_of
from ...base.errors import DataError, FileError, InputError
from ...base.events import note, silenced
from ...core.scene import Scene
from ..cubes.envi import find_header
from ..cubes.formats import starts_as_cube
from ..loading import resolve
from ..objects.kinds import library_of
from ..products import band_files, dlr
from ..products.delivery import is_archive
from ..products.kinds import SIDE_PRODUCTS
from ..references import is_reference
from .members import Member
from .names import counting_order, is_named_as_labels, names_of

_CUBES = (
    *(".hdr", ".tif", ".tiff", ".vrt", ".jp2", ".lan", ".npy", ".npz", ".mat"),
    *(".h5", ".he5", ".hdf5", ".nc", ".nc4"),
)
# These are opened through their headers. One that has none is listed, so that it is missed aloud.
_ENVI_DATA = (".img", ".dat", ".raw", ".bil", ".bip", ".bsq")
_ARCHIVED = re.compile(r"S2[A-D]_|L[COTE]0?[45789]")
# Rasters that GDAL keeps beside another.
_OVERVIEWS = (".ovr", ".msk", ".aux", ".rrd")
_COPY = re.compile(r"(~|\.(bak|old|orig|tmp|part|crdownload))$", re.I)
_PICTURES = (".png", ".jpg", ".jpeg")
# Beside cubes of more bands than the second, a raster of up to the first is a preview.
_PREVIEW_BANDS = 4
_CUBE_BANDS = 8


@dataclass(frozen=True)
class Listing:
    """What opens each scene, by name. Those `found` in a folder may prove to be no scenes."""

    sources: dict[str, Any]
    are_files: bool = False
    found: frozenset[str] = frozenset()

    def without(self, names: Collection[str]) -> "Listing":
        """The other files may now have shorter names."""
        kept = [name for name in self.sources if name not in names]
        new = dict(zip(kept, names_of([self.sources[name] for name in kept]), strict=True))
        found = frozenset(new[name] for name in kept if name in self.found)
        return Listing({new[name]: self.sources[name] for name in kept}, True, found)


def list_scenes(source: Any, others: Collection[Path] = ()) -> Listing | None:
    """None for one scene. `others` are inputs that are no scenes."""
    if isinstance(source, Mapping) and not library_of(source, ["xarray", "h5py"]):
        named = {str(name): scene for name, scene in source.items()}
        if not source or len(named) < len(source):
            raise DataError(f"A mapping of scenes needs distinct names, and has {list(source)}.")
        return Listing(named)
    if isinstance(source, str | PathLike):
        if not (path := resolve(source)).is_dir() or _is_product(path):
            return None
        source = [path]
    if not isinstance(source, list | tuple) or not source or not _is_scene(source[0]):
        return None
    if not all(isinstance(each, str | PathLike) for each in source):
        return Listing({f"scene_{number}": each for number, each in enumerate(source, 1)})
    paths = [_resolved(each) for each in source]
    if band_files.are_bands(paths):
        return None
    skipped = {path.resolve() for path in others}
    found = [file for path in paths for file in (_in_folder(path) if path.is_dir() else [path])]
    found = list({file.resolve(): file for file in found}.values())
    aside = {file for file in found if file.resolve() in skipped or is_reference(file)}
    if not (kept := [file for file in found if file not in aside]):
        raise FileError(
            f"{some_of([str(path) for path in paths])}: no scene is there. A scene is a product's "
            f"folder, or a file that ends in {', '.join(_CUBES)}."
        )
    named, given = dict(zip(names_of(kept), kept, strict=True)), set(paths)
    return Listing(named, True, frozenset(n for n, file in named.items() if file not in given))


def without_companions(members: list[Member], listing: Listing) -> list[Member]:
    """Without the files that are part of another scene, and a folder's maps and previews."""
    if not listing.are_files:
        return members
    taken, parts = set[Path](), set[Member]()
    for member in sorted(members, key=lambda each: -len(set(each.files))):
        if listing.sources[member.name].resolve() in taken:
            parts.add(member)
        taken.update(file.resolve() for file in member.files)
    most = max((member.bands.count for member in members), default=0)
    fewest = _PREVIEW_BANDS + 1 if most > _CUBE_BANDS else min(most, 2)
    found = [member for member in members if member.name in listing.found and member not in parts]
    maps = {member for member in found if member.is_map}
    thin = [m for m in found if m.bands.count < fewest and m not in maps]
    if thin:
        note(
            "Not used as scenes, because they have few bands: "
            f"{some_of([m.grid.name for m in thin])}."
        )
    left_out = {*parts, *maps, *thin}
    return [member for member in members if member not in left_out]


def files_in(folder: Path) -> list[Path]:
    """In the order that a person counts in, without hidden ones."""
    try:
        visible = (path for path in folder.iterdir() if path.name[0] != ".")
        return sorted(visible, key=lambda path: counting_order(path.name))
    except OSError as error:
        raise FileError(f"Cannot read {folder}: {error.strerror}.") from error


def _resolved(source: Any) -> Path:
    try:
        return resolve(source)
    except InputError:  # it is named when it is opened, and stops no other
        return Path(source)


def _is_scene(value: Any) -> bool:
    """A nested list of numbers is one cube."""
    if isinstance(value, str | PathLike | Scene):
        return True
    return np.ndim(value) == 3 if isinstance(value, list | tuple | np.ndarray) else True


def _is_product(folder: Path) -> bool:
    try:
        with silenced():
            return band_files.is_product(folder) or dlr.read(folder) is not None
    except FileError:
        return True


def _in_folder(folder: Path) -> list[Path]:
    """Its files; or if none is a scene, those of its folders."""
    if _is_product(folder):
        return [folder]
    entries = files_in(folder)
    files = [path for path in entries if _could_be_cube(path)]
    if copies := [path.name for path in files if _COPY.search(path.name)]:
        note(f"Not used as scenes, because they are named like copies: {some_of(copies)}.")
        files = [path for path in files if not _COPY.search(path.name)]
    if labels := [path for path in files if is_named_as_labels(path)]:
        note(
            "Not used as scenes, because they are named like labels: "
            f"{some_of([p.name for p in labels])}."
        )
    if files := [path for path in files if not is_named_as_labels(path)]:
        return files
    folders = [path for path in entries if path.is_dir() and not path.is_symlink()]
    folders = [path for path in folders if path.name.lower() == "capture"] or folders  # Specim's
    found = [file for path in folders if not is_named_as_labels(path) for file in _in_folder(path)]
    pictures = (path for path in entries if path.suffix.lower() in _PICTURES)
    return found or [path for path in pictures if not is_named_as_labels(path)]


def _could_be_cube(path: Path) -> bool:
    suffix = path.suffix.lower()
    if path.is_dir() or SIDE_PRODUCTS.search(path.name):
        return False
    if is_archive(path):
        return bool(_ARCHIVED.match(path.name))
    if suffix in _ENVI_DATA:
        return find_header(path) is None
    if suffix in _CUBES:
        return not (suffix == ".npz" and archive_kind(path) == "model")
    return suffix not in (*_OVERVIEWS, *_PICTURES) and starts_as_cube(path)
