"""The tables of products. Each reader returns None for what is not its own."""

import re
from collections.abc import Callable
from pathlib import Path

from ...base.errors import FileError
from ...core.scene import Scene
from ..containers.container import Container
from ..cubes.formats import open_file
from . import band_files, dlr, emit, pace, prisma, tanager
from .delivery import Delivery, is_archive

_OF_FILES: tuple[Callable[[Path], Scene | None], ...] = (dlr.read, band_files.read)
_OF_VARIABLES: tuple[Callable[[Container, str | None], Scene | None], ...] = (
    prisma.read,
    tanager.read,
    emit.read,
    pace.read,
)
_ONE_FILE_PRODUCTS = (".he5", ".h5", ".nc", ".hdr")
SIDE_PRODUCTS = re.compile("MASK|UNCERT|_OBS_")


def open_delivered(path: Path) -> Scene | Container | None:
    """A product of several files, from any of them or from their folder."""
    scene = next(filter(None, (read(path) for read in _OF_FILES)), None)
    if scene is None and is_archive(path) and not _holds_arrays(path):
        raise FileError(f"{path} holds no Sentinel-2, Landsat or other set of bands. Unpack it.")
    if scene is not None or not path.is_dir():
        return scene
    files = [file for file in sorted(path.iterdir()) if file.suffix.lower() in _ONE_FILE_PRODUCTS]
    files = [file for file in files if not SIDE_PRODUCTS.search(file.name)]
    files = [file for file in files if not file.name.startswith(".")]
    if not files and len(inner := list(path.glob("*.SAFE"))) == 1:  # as a zip file unpacks
        return open_delivered(inner[0])
    if len(files) != 1:
        raise FileError(
            f"{path} is a folder, but not one product or one set of bands. Give a file in it. "
            "Only classify, predict, suggest, label, run and compare take a folder of scenes."
        )
    return open_file(files[0])


def _holds_arrays(archive: Path) -> bool:
    """As a .npz file does, under any name."""
    return any(name.endswith(".npy") for name in Delivery.of(archive).names)


def read_product(file: Container, variable: str | None) -> Scene | None:
    return next(filter(None, (read(file, variable) for read in _OF_VARIABLES)), None)
