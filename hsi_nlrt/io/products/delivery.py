"""The files of a product as it was downloaded: a folder, or an archive that is read in place."""

import tarfile
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from ...base.errors import FileError
from ...base.text import read_bytes
from ...core.scene import Scene
from ..cubes import gdal
from .decoded import Decoded

_TARS = (".tar", ".tar.gz", ".tgz")
_LARGEST_METADATA = 20 * 10**6
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, zipfile.BadZipFile, tarfile.TarError)


@dataclass(frozen=True)
class Delivery:
    """`names` are the files' paths from `root`, which is a folder or an archive."""

    root: Path
    names: list[str]

    @classmethod
    def of(cls, root: Path, *, deep: bool = False) -> "Delivery":
        """Only with `deep` does a folder list the folders within it."""
        try:
            if root.is_dir():
                files = root.rglob("*") if deep else root.iterdir()
                names = [file.relative_to(root).as_posix() for file in files if file.is_file()]
            elif root.suffix.lower() == ".zip":
                with zipfile.ZipFile(root) as archive:
                    names = [each.filename for each in archive.infolist() if not each.is_dir()]
            else:
                with tarfile.open(root) as tar:
                    names = [each.name for each in tar if each.isfile()]
        except _DAMAGE as error:
            raise FileError(
                f"Cannot read {root}; it is damaged or incomplete ({error})."
            ) from error
        return cls(root, visible(names))

    def read(self, name: str) -> bytes:
        """Of a file of metadata."""
        if self.root.is_dir():
            return read_bytes(self.root / name)
        try:
            if self.root.suffix.lower() == ".zip":
                with zipfile.ZipFile(self.root) as archive, archive.open(name) as file:
                    return file.read(_LARGEST_METADATA)
            with tarfile.open(self.root) as tar:
                member = tar.extractfile(next(each for each in tar if each.name == name))
                return member.read(_LARGEST_METADATA) if member else b""
        except (*_DAMAGE, NotImplementedError, RuntimeError) as error:
            raise FileError(f"Cannot take {name} from {self.root} ({error}).") from error

    def raster(self, name: str) -> Scene:
        if self.root.is_dir():
            scene = gdal.read(self.root / name)
        else:
            system = "vsizip" if self.root.suffix.lower() == ".zip" else "vsitar"
            address = f"/{system}/{{{self.root.resolve()}}}/{PurePosixPath(name)}"
            scene = replace(gdal.read_member(address), _files=(self.root,))
        return replace(scene, cube=Decoded(scene.cube)) if name.lower().endswith(".jp2") else scene

    def files(self, *names: str) -> tuple[Path, ...]:
        """Those on the disk."""
        return tuple(self.root / name for name in names) if self.root.is_dir() else ()


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith((".zip", *_TARS)) and path.is_file()


def visible(names: Iterable[str]) -> list[str]:
    """macOS leaves a hidden ._ file beside each file on some drives, and in its archives."""
    return sorted(name for name in names if not base_name(name).startswith("."))


def base_name(name: str) -> str:
    return name.rpartition("/")[2]
