"""Outputs: planned together before any work, and each written aside and renamed into place."""

import errno
import filecmp
import glob
import os
import re
import shutil
import stat
import tempfile
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

from .errors import FileError, WriteError

PathLike = str | os.PathLike[str]

LFS_POINTER = b"version https://git-lfs"

_STAGING_PREFIX = ".hsi-nlrt-partial-"
# Such a folder holds the earlier files while several are renamed into place.
_EARLIER_PREFIX = _STAGING_PREFIX + "earlier-"
_ABANDONED_SECONDS = 24 * 3600
_TIDY_SECONDS = 60
_WRITABLE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# GDAL and SQLite read these with a file, whether or not its reader lists them.
_READ_BESIDE = (".aux.xml", ".ovr", ".msk", ".vat.dbf", "-wal", "-journal")


def bundled(folder: str) -> Path:
    """A folder of recipes or manifests: inside the wheel, or at the root of a checkout."""
    package = Path(__file__).parent.parent
    installed = package / "_bundled" / folder
    return installed if installed.is_dir() else package.parent / folder


@dataclass(frozen=True)
class Output:
    """A file that a run will write or delete, and that the user did not name.

    One that is there already must pass `is_ours`. Otherwise it is said not to be `what`.
    """

    path: Path
    is_ours: Callable[[Path], bool]
    what: str = "a file of this program"


def check_outputs(outputs: Iterable[Path | Output], inputs: Iterable[Path]) -> None:
    """Refuse a run's plan if it would lose a file, or could not be carried out.

    A plain path may be replaced: the user named it, or the file that it describes.
    """
    planned = [(each.path, each) if isinstance(each, Output) else (each, None) for each in outputs]
    real_folder = cache(os.path.realpath)  # a set has thousands of files in a few folders

    def place(path: Path) -> Path:
        """With no link in it."""
        if path.name == ".." or os.path.islink(path):  # noqa: PTH114, which may raise
            return Path(os.path.realpath(path))
        return Path(real_folder(path.parent), path.name)

    read: dict[object, Path] = {}
    for file in set(inputs) if planned else ():
        for each in (file, *(Path(f"{file}{end}") for end in _READ_BESIDE)):
            with suppress(OSError, ValueError):
                read |= dict.fromkeys([_identity(each), _in_any_case(place(each))], each)
    written: dict[str, Path] = {}
    folders: dict[Path, Path] = {}
    for path, _ in planned:
        with _explained(path):
            real, exists = place(path), _holds_file(path)
            if source := (exists and read.get(_identity(path))) or read.get(_in_any_case(real)):
                which = "" if source == path else f", {source}"
                raise FileError(
                    f"Writing {path} would overwrite an input{which}. Choose another name."
                )
            # The rename would succeed all the same, and root may write to any file.
            if exists and not (path.stat().st_mode & _WRITABLE and os.access(path, os.W_OK)):
                raise FileError(f"{path} is read-only. Choose another name, or make it writable.")
        if other := written.get(_folded(real)):
            also = "" if other == path else f", which is {other} too"
            raise FileError(f"Two outputs would both be written to {path}{also}. Rename one.")
        written[_folded(real)] = path
        folders.setdefault(Path(real_folder(path.parent)), path)
    for folder, path in folders.items():
        _check_folder(folder, path, written)
    for _, output in planned:
        if output is not None:
            _check_owner(output)


def head_of(path: Path, size: int) -> bytes:
    """A file's first bytes, by which it is recognised. None are found in a missing one."""
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError:
        return b""


def _holds_file(path: Path) -> bool:
    """Only an ordinary file may be replaced."""
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return False
    if not stat.S_ISREG(mode):
        kind = "a folder" if stat.S_ISDIR(mode) else "a device or a pipe"
        raise FileError(f"{path} is {kind}. Name the file to write.")
    return True


def _identity(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_dev, status.st_ino


def _folded(path: PathLike) -> str:
    """Names that are one on Windows or macOS are taken for one everywhere."""
    return unicodedata.normalize("NFC", str(path)).casefold()


def _in_any_case(path: Path) -> tuple[Path, str]:
    return path.parent, _folded(path.name)


def _check_folder(folder: Path, path: Path, written: dict[str, Path]) -> None:
    above = (folder, *folder.parents)
    if file := next((written[_folded(e)] for e in above if _folded(e) in written), None):
        raise FileError(f"Two outputs need {file}: as a file, and as the folder of {path.name}.")
    with _explained(path):
        nearest = next(each for each in above if each.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise FileError(f"Cannot write {path}: {nearest} is not a writable folder.")


def _check_owner(output: Output) -> None:
    path = output.path
    with _explained(path):
        if not path.exists() or not path.stat().st_size or output.is_ours(path):
            return
        # A kill between two renames may have taken away what tells that a file is ours.
        if not any(path.parent.glob(f"{_EARLIER_PREFIX}*/{glob.escape(path.name)}")):
            raise FileError(
                f"{path} would be lost: it is not {output.what}. Move it, or choose another name "
                "for the output."
            )


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = re.sub(rf"{re.escape(_STAGING_PREFIX)}\w+[/\\]", "", str(error.strerror or error))
        raise WriteError(
            f"Cannot write {path}: {cause}. Check the folder, its permissions and the free space."
        ) from error


@contextmanager
def full_disk_explained() -> Iterator[None]:
    """For the temporary copies that readers and solvers make. `staged` explains its own."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise WriteError(
            f"Cannot write a temporary file in {tempfile.gettempdir()}: {error.strerror}. TMPDIR "
            "names another folder."
        ) from error


@contextmanager
def staged(path: Path, stale: Iterable[Path] = (), *, stands_alone: bool = False) -> Iterator[Path]:
    """Yield a scratch path; on success, all files written beside it move to `path`'s folder.

    Those of the `stale` files in that folder that were not written are deleted with the move.
    They are listed only then, so a writer may add to them.
    Nothing appears under a final name until it is complete, and a failure leaves the earlier files.
    The file named `path` moves last. Unless it `stands_alone`, the earlier one is taken away first,
    so that not even a kill leaves a header beside data that it does not describe.
    """
    with _explained(path):
        _holds_file(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        _tidy_once(path.parent.absolute(), int(time.time() / _TIDY_SECONDS))
        folder = Path(tempfile.mkdtemp(prefix=_STAGING_PREFIX, dir=path.parent))
        try:
            yield (scratch := folder / path.name)
            written = sorted(folder.iterdir(), key=lambda file: file == scratch)
            moves = {path.parent / file.name: file for file in written}
            for target, file in moves.items():
                with file.open("rb+") as handle:
                    os.fsync(handle.fileno())  # where a network drive tells of a full disk
                with suppress(OSError):  # a file that is replaced keeps its permissions
                    shutil.copymode(target, file)
            removed = [file for file in stale if file not in moves and file.is_file()]
            if len(moves) > 1 and not stands_alone and _differs(scratch, path):
                removed.insert(0, path)
            with _all_or_none(list(dict.fromkeys([*removed, *moves]))):
                for file in removed:
                    file.unlink(missing_ok=True)
                for target, file in moves.items():
                    file.replace(target)
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def _differs(new: Path, old: Path) -> bool:
    return new.exists() and old.exists() and not filecmp.cmp(new, old, shallow=False)


@contextmanager
def _all_or_none(files: list[Path]) -> Iterator[None]:
    """If the changes to these files of one folder are cut short, put them back as they were."""
    if len(files) < 2:
        yield
        return
    earlier = [file for file in files if _holds_file(file)]
    folder = Path(tempfile.mkdtemp(prefix=_EARLIER_PREFIX, dir=files[0].parent))
    try:
        for file in files:
            if file not in earlier:
                (folder / file.name).touch()
                continue
            try:
                os.link(file, folder / file.name)
            except OSError:  # a drive with no hard links
                file.replace(folder / file.name)
        yield
    except BaseException:
        for file in reversed(files):  # if this fails too, the folder stays
            if file not in earlier:
                file.unlink(missing_ok=True)
            elif (kept := folder / file.name).exists() and not _is_same(kept, file):
                kept.replace(file)
        shutil.rmtree(folder, ignore_errors=True)
        raise
    shutil.rmtree(folder, ignore_errors=True)


def _is_same(one: Path, other: Path) -> bool:
    return other.exists() and one.samefile(other)


@lru_cache(maxsize=16)
def _tidy_once(folder: Path, period: int) -> None:
    """Listing a folder before each of a thousand maps would take longer than writing them."""
    remove_abandoned(folder)


def remove_abandoned(folder: Path) -> None:
    """Delete the scratch folders that runs killed over a day ago left in `folder`."""
    for scratch in folder.glob(_STAGING_PREFIX + "*"):
        with suppress(OSError):
            touched = max(file.stat().st_mtime for file in (scratch, *scratch.iterdir()))
            if time.time() - touched > _ABANDONED_SECONDS:
                shutil.rmtree(scratch)
