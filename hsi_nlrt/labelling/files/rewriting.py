"""Rewriting a text file of labels that another program may have open."""

import os
from pathlib import Path

from ...base.errors import FileError
from ...base.files import staged
from ...base.text import read_bytes


def stored_bytes(path: Path) -> bytes | None:
    """None if there is no file."""
    try:
        copy, data = _copy_of(path), read_bytes(path) if path.exists() else None
        if copy.exists() and copy.read_bytes() != data:
            raise FileError(
                f"An edit of {path} was interrupted. {copy.name}, beside it, has all the labels "
                f"as they were then. Rename it to {path.name}, or delete it."
            )
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from error
    return data


def copy_into(folder: Path, path: Path) -> Path:
    if (data := stored_bytes(path)) is not None:
        (folder / path.name).write_bytes(data)
    return folder / path.name


def rewrite(path: Path, old: bytes | None, new: bytes) -> None:
    """`old` is what `new` was made from.

    QGIS keeps writing to the file that it opened, so a new file must not take that one's place for
    good. Yet a kill during a write in place would leave half a file. So a whole copy has the name
    while the file is written, and the file then gets its name back.
    """
    with staged(path) as scratch:
        _write(scratch, new, "wb")
        if stored_bytes(path) != old:
            raise FileError(f"Another program is writing {path.name}, so nothing was done.")
        if old is None:
            return
        original = scratch.with_name(scratch.name + ".original")
        try:
            scratch.chmod(path.stat().st_mode)
            os.link(path, original)
            scratch.replace(path)
        except OSError:  # a drive with no hard links, or a file that is held open on Windows
            original.unlink(missing_ok=True)
            scratch.replace(_copy_of(path))
            _write(path, new, "rb+")
        else:
            _write(original, new, "rb+")
            original.replace(path)
        _copy_of(path).unlink(missing_ok=True)


def _write(path: Path, data: bytes, mode: str) -> None:
    with path.open(mode) as file:
        file.write(data)
        file.truncate()
        file.flush()
        os.fsync(file.fileno())


def _copy_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.unsaved")
