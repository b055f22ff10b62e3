"""Atomic writes, and the files that ship with the package."""

import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

from .errors import FileError

PathLike = str | os.PathLike[str]

LFS_POINTER = b"version https://git-lfs"

_STAGING_PREFIX = ".hsi-nlrt-partial-"
_ABANDONED_SECONDS = 24 * 3600
_TIDY_SECONDS = 60


def bundled(folder: str) -> Path:
    """A folder of recipes or manifests: inside the wheel, or at the root of a checkout."""
    package = Path(__file__).parent.parent
    installed = package / "_bundled" / folder
    return installed if installed.is_dir() else package.parent / folder


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yield a scratch path; on success, all files written beside it move to `path`'s folder.

    Nothing appears under a final name until it is complete. The file named `path` moves
    last, so a header never precedes its data.
    """
    folder = None
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _tidy_once(path.parent.absolute(), int(time.time() / _TIDY_SECONDS))
        folder = Path(tempfile.mkdtemp(prefix=_STAGING_PREFIX, dir=path.parent))
        yield folder / path.name
        written = sorted(folder.iterdir(), key=lambda file: file.name == path.name)
        for file in written:
            with file.open("rb+") as handle:
                os.fsync(handle.fileno())
            with suppress(OSError):  # a file that is replaced keeps its permissions
                shutil.copymode(path.parent / file.name, file)
        if len(written) > 1:
            path.unlink(missing_ok=True)  # an old header must not describe the new data
        for file in written:
            file.replace(path.parent / file.name)
    except OSError as error:
        raise FileError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Check the folder, its permissions and the free space."
        ) from error
    finally:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)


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


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse, before any work, outputs that would replace an input or one another."""
    sources = {_identity(file) for file in inputs if file.exists()}
    seen = set()
    for output in outputs:
        if output.is_dir():
            raise FileError(f"{output} is a folder. Name the file to write.")
        if output.exists() and _identity(output) in sources:
            raise FileError(f"Writing {output} would overwrite an input. Choose another name.")
        if output.resolve() in seen:
            raise FileError(f"Two outputs would both be written to {output}. Rename one.")
        seen.add(output.resolve())
        parent = next(folder for folder in output.resolve().parents if folder.exists())
        if not parent.is_dir() or not os.access(parent, os.W_OK):
            raise FileError(f"Cannot write {output}: {parent} is not a writable folder.")


def _identity(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_dev, status.st_ino
