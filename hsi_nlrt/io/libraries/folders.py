"""A folder of spectrometers' files, with a folder in it for each class or with none."""

from dataclasses import replace
from pathlib import Path

from ...base.digest import some_of
from ...base.errors import FileError
from ...base.events import note, warn
from ..sets.label_files import DOUBTFUL_SUFFIXES, in_folder, is_label_folder
from ..sets.listing import files_in
from . import envi_library, exports, files
from .classes import without_counter
from .spectra import Spectra

# Beside spectra, these are photos and notes.
_MAY_BE_STRAY = (".png", *DOUBTFUL_SUFFIXES)


def read(folder: Path, layer: str | None) -> list[Spectra]:
    """Empty if it is a folder of label files, or holds no spectra."""
    if not is_label_folder(folder):
        return []
    doubtful = 0
    for path in _label_files(folder):
        suffix = path.suffix.lower()
        if suffix in (*files.TEXT, *files.SHEETS):
            if _may_be_points(path):
                return []
        elif suffix in _MAY_BE_STRAY:
            doubtful += 1
        elif suffix != ".hdr" or not envi_library.describes_library(path):
            return []
    found, binary, stray = dict[tuple[Path, ...], Spectra](), [], []
    for path in _files_under(folder):
        if exports.is_binary_asd(files.head_of(path)):
            binary.append(path)
        elif spectra := files.read_file(path, layer):
            found[spectra.files] = spectra
        else:
            stray.append(path)
    parts = list(found.values())
    if len(parts) + len(binary) <= doubtful:
        return []
    with_spectra = {_class_folder(part.source, folder) for part in parts}
    for path in binary:
        if not parts or _class_folder(path, folder) not in {*with_spectra, None}:
            raise exports.not_exported(path)
    if with_spectra - {None}:
        stray += [part.source for part in parts if part.source.parent == folder]
        parts = [_in_class(part, folder) for part in parts if part.source.parent != folder]
        if empty := {_class_folder(path, folder) or "" for path in stray} - {*with_spectra, ""}:
            warn(f"{folder.name}: these folders hold no spectra: {some_of(sorted(empty))}.")
    else:
        parts = [named_by_file(part) for part in parts]
    if passed := [path.relative_to(folder).as_posix() for path in stray + binary]:
        note(f"{folder.name}: these files are not read as spectra of a class: {some_of(passed)}.")
    return parts


def named_by_file(part: Spectra) -> Spectra:
    """Among several files, the file's name counts, unless its spectra have different ones."""
    if part.fields or len(set(map(without_counter, part.names))) > 1:
        return part
    return replace(part, names=[part.source.name] * len(part.values))


def _label_files(folder: Path) -> list[Path]:
    try:
        return in_folder(folder, set())
    except FileError:
        return []


def _may_be_points(path: Path) -> bool:
    try:
        return files.has_positions(path)
    except FileError:  # the reader of labels reports it
        return True


def _files_under(folder: Path, above: tuple[Path, ...] = ()) -> list[Path]:
    """A link may lead back to a folder `above`."""
    if folder.resolve() in above or folder.name == "__MACOSX":
        return []
    entries = [path for path in files_in(folder) if not path.name.startswith("~$")]
    inner = [_files_under(path, (*above, folder.resolve())) for path in entries if path.is_dir()]
    return [path for path in entries if path.is_file()] + [path for each in inner for path in each]


def _class_folder(path: Path, folder: Path) -> str | None:
    return None if path.parent == folder else path.relative_to(folder).parts[0]


def _in_class(part: Spectra, folder: Path) -> Spectra:
    count, name = len(part.values), _class_folder(part.source, folder) or ""
    names = [part.source.name] * count
    return replace(part, names=names, fields={"class": [name] * count})
