"""The table of formats: which reader a file gets, and which writer a suffix gets."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...base.archive import archive_kind
from ...base.errors import FileError
from ...base.files import LFS_POINTER, head_of
from ...base.text import decode
from ...core.scene import Scene
from ..containers import factors, hdf5, matlab, netcdf3, numpy_files
from ..containers.container import Container
from . import envi, erdas, gdal, png
from .raw import Pieces

Reader = Callable[[Path], Scene | Container]
Writer = Callable[[Path, Scene, Pieces], None]


def _read_zip(path: Path) -> Scene | Container:
    return factors.read(path) if archive_kind(path) else numpy_files.read_npz(path)


# By the first bytes, since names mislead.
_READERS: list[tuple[bytes | tuple[bytes, ...], Reader]] = [
    (b"MATLAB 7.3", partial(hdf5.read, matlab=True)),
    (b"MATLAB", matlab.read),
    (hdf5.MAGIC, partial(hdf5.read, matlab=False)),
    (numpy_files.MAGIC, numpy_files.read_npy),
    (b"PK\x03\x04", _read_zip),
    (netcdf3.MAGIC, netcdf3.read),
    (png.MAGIC, png.read),
    (erdas.MAGIC, erdas.read),
    ((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), envi.read_image),
    (b"\0\0\0\x0cjP  ", envi.read_image),  # JPEG 2000
    ((b"EHFA_HEADER", b"\xff\xd8\xff\xe0", b"\xff\xd8\xff\xe1"), gdal.read),
]

WRITERS: dict[str, Writer] = {
    ".tif": gdal.write,
    ".tiff": gdal.write,
    ".hdr": envi.write,
    ".img": envi.write,
    ".npy": numpy_files.write,
    ".mat": matlab.write,
    ".png": png.write,
}


def starts_as_cube(path: Path) -> bool:
    """By its first bytes. Pictures and zip files are more often something else."""
    head = head_of(path, 16) if path.is_file() else b""
    is_known = any(head.startswith(magic) for magic, _ in _READERS)
    return is_known and not head.startswith((b"PK", png.MAGIC, b"\xff\xd8"))


def open_file(path: Path) -> Scene | Container:
    """A raster, or the variables of a file that may hold several things."""
    try:
        if path.is_dir():
            raise FileError(f"{path} is a folder. Give the file within it.")
        with path.open("rb") as file:
            head = file.read(256)
        if not head:
            raise FileError(f"{path} is empty.")
        if head.startswith(LFS_POINTER):
            raise FileError(f"{path} is a Git LFS pointer, not the data. Run `git lfs pull`.")
        for magic, reader in _READERS:
            if head.startswith(magic):
                return reader(path)
        if path.suffix.lower() == ".hdr" or decode(head).lstrip().upper().startswith("ENVI"):
            return envi.read(path)
        if path.suffix.lower() == ".mat":  # version 4 has no signature
            return matlab.read(path)
        if hdf5.has_user_block(path):
            return hdf5.read(path, matlab=False)
        header = None if path.suffix.lower() == ".vrt" else envi.find_header(path)
        return gdal.read(path) if header is None else envi.read(header, path)
    except FileNotFoundError as error:
        raise FileError(f"{error.filename}: no such file.") from error
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror or error}.") from error
