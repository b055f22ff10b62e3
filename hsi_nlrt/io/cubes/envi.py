"""ENVI rasters: a text header beside a raw data file."""

import os
import re
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays.colors import Color
from ...base.arrays.lazy import transpose
from ...base.band_lists import band_numbers
from ...base.errors import FileError
from ...base.events import warn
from ...base.text import read_text
from ...core.scene import Scene
from ..wavelengths import from_band_names, nanometres
from . import gdal
from .envi_header import Header, format_header, grid_fields, read_grid
from .raw import Pieces, RawArray, read_gzip, write_array

_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
# Which of (rows, columns, bands) each stored axis is.
LAYOUTS = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
DATA_SUFFIXES = ("", ".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin", ".gz")
_OTHER_SUFFIXES = (
    *(".hdr", ".xml", ".sta", ".stx", ".ovr", ".enp", ".prj", ".txt", ".csv", ".json", ".geojson"),
    *(".png", ".jpg", ".mat", ".npy", ".npz", ".h5", ".nc", ".toml", ".log", ".zip"),
)


def find_header(data: Path) -> Path | None:
    plain = Path(data.name.removesuffix(".gz"))
    beside = {file.name.lower(): file for file in _starting_with(data.parent, plain.stem)}
    for name in (f"{stem}.hdr" for stem in (data.name, plain.name, plain.stem)):
        if (data.parent / name).is_file():
            return data.parent / name
        if name.lower() in beside:
            return beside[name.lower()]
    return None


def is_library(header: Header) -> bool:
    return "library" in header.text("file type").lower()


def read(header_path: Path, data: Path | None = None) -> Scene:
    text = read_text(header_path)
    header = Header(text, header_path)
    if "samples" not in header.fields and re.search(r"^[ \t]*ncols\s", text, re.I | re.M):
        return _read_esri(header_path, text, data)
    if is_library(header):
        raise FileError(
            f"{header_path} describes a spectral library, not an image: its spectra have no rows "
            "and columns. To map an image with it, give the image as the scene, and this header "
            "as `labels`."
        )
    shape = tuple(header.integer(key, least=1) for key in ("lines", "samples", "bands"))
    dtype, offset = data_type(header), header.integer("header offset", 0)
    data = data or find_data(header_path, offset + prod(shape) * dtype.itemsize)
    if re.search(r"tiff$|jpe?g", header.text("file type").lower()):
        tiff = gdal.read(data)
        scene = describe(header, tiff.cube, header_path.name)
        scene = replace(
            scene, crs=tiff.crs or scene.crs, transform=tiff.transform or scene.transform
        )
    else:
        scene = describe(header, open_cube(header, data, offset, dtype, shape), header_path.name)
    nodata = gdal.side_nodata(data) if scene.nodata is None else scene.nodata
    return replace(scene, nodata=nodata, _files=(header_path, data))


def describe(header: Header, cube: Any, name: str) -> Scene:
    """The cube, with all that its header says of it."""
    bands = cube.shape[2]
    centres: Any = header.numbers("wavelength")
    if centres is None:
        centres = header.numbers("wavelengths")
    if centres is None:
        centres = from_band_names(header.names("band names"))
    unit = header.text("wavelength units")
    wavelengths, fwhm = nanometres(centres, unit, bands, header.source, header.numbers("fwhm"))
    good, fill = header.numbers("bbl", bands), header.numbers("data ignore value", 1, finite=False)
    scale = header.numbers("data gain values", bands)
    scale = scale if scale is not None and scale.all() else None
    divisor = header.numbers("reflectance scale factor", 1)
    offset = header.numbers("data offset values", bands)
    if divisor is not None and divisor[0] > 0 and (divisor[0] != 1 or scale is None):
        # The factor divides the stored values themselves. The gains lead to radiance instead.
        same = scale is None or np.allclose(scale, 1) or np.allclose(scale, 1 / divisor[0])
        scale, offset = np.full(bands, 1 / divisor[0]), offset if same else None
    crs, transform = read_grid(header.fields, header.source)
    names, colors = _classes(header)
    return Scene(
        cube,
        wavelengths=wavelengths,
        fwhm=fwhm,
        bad_bands=() if good is None else band_numbers(good == 0),
        nodata=None if fill is None else float(fill[0]),
        scale=scale,
        offset=offset,
        crs=crs,
        transform=transform,
        class_names=names,
        class_colors=colors,
        name=name,
        _band_names=tuple(header.names("band names")),
    )


def read_image(path: Path) -> Scene:
    """ENVI keeps the wavelengths of a TIFF or JPEG 2000 image in a header beside it."""
    header = find_header(path)
    if header and re.search(r"file type\s*=.*(tiff|jpe?g)", read_text(header), re.I):
        return read(header, path)
    return gdal.read(path)


def data_type(header: Header) -> np.dtype:
    code = header.integer("data type")
    if code not in _TYPES:
        kind = "holds complex numbers" if code in (6, 9) else "is not an ENVI data type"
        raise FileError(f"{header.source}: data type {code} {kind}. A cube must be real-valued.")
    order = header.integer("byte order", 0)
    if order > 1:
        raise FileError(f"{header.source}: byte order must be 0 or 1, and is {order}.")
    return np.dtype("<>"[order] + _TYPES[code])


def open_cube(
    header: Header, data: Path, offset: int, dtype: np.dtype, shape: tuple[int, ...]
) -> Any:
    interleave = header.text("interleave", "bsq").lower()
    if interleave not in LAYOUTS:
        raise FileError(f"{header.source}: interleave {interleave!r} is not bsq, bil or bip.")
    for key in ("major frame offsets", "minor frame offsets"):
        if re.search("[1-9]", header.text(key)):
            raise FileError(
                f"{header.source}: padding between frames ('{key}') is not supported. "
                "Convert the file with gdal_translate."
            )
    layout = LAYOUTS[interleave]
    stored_shape = tuple(shape[axis] for axis in layout)
    size, needed = data.stat().st_size, offset + prod(shape) * dtype.itemsize
    with data.open("rb") as file:
        looks_gzipped = file.read(3) == b"\x1f\x8b\x08"
    stored: Any
    if looks_gzipped and (header.integer("file compression", 0) or size != needed):
        stored = read_gzip(data, offset, dtype, stored_shape)
    else:
        stored = RawArray(data, offset, dtype, stored_shape)
        if size - needed > max(1024, needed // max(shape) - 1):
            warn(
                f"{data} holds {size} bytes, and its header accounts for only {needed}. "
                "Check the header's sizes and data type."
            )
    return transpose(stored, tuple(layout.index(axis) for axis in range(3)))


def _starting_with(folder: Path, stem: str) -> list[Path]:
    """In any case. A folder may hold thousands of scenes, so only these become paths."""
    names, start = os.listdir(folder), stem.lower()  # noqa: PTH208
    return [folder / name for name in sorted(n for n in names if n.lower().startswith(start))]


def find_data(header: Path, size: int | None) -> Path:
    stem = header.stem.lower()
    beside = [
        file
        for file in _starting_with(header.parent, stem)
        if stem in (name := file.name.lower(), file.stem.lower(), Path(name[:-3]).stem)
        and (name.endswith(".gz") or stem in (name, file.stem.lower()))
        and file.suffix.lower() not in _OTHER_SUFFIXES
        and file != header
        and file.is_file()
    ]
    for narrow in (
        lambda file: file.stat().st_size == size,
        lambda file: file.name == header.stem,
        lambda file: file.suffix.lower() in DATA_SUFFIXES,
        lambda file: not file.with_name(file.name + ".hdr").exists(),
    ):
        beside = [file for file in beside if narrow(file)] or beside
    if not beside:
        raise FileError(
            f"{header} has no data file beside it. Put {header.stem} or {header.stem}.img "
            "(any extension will do) in the same folder."
        )
    if len(beside) > 1:
        names = ", ".join(file.name for file in beside)
        raise FileError(f"{header} could describe any of {names}. Give the data file instead.")
    return beside[0]


def _read_esri(header: Path, text: str, data: Path | None) -> Scene:
    """ESRI's header has the same suffix. GDAL reads it, but not a vendor's wavelength block."""
    try:
        data = data or find_data(header, None)
    except FileError as error:
        raise FileError(f"{header} is an ESRI header, not an ENVI one. {error}") from error
    scene = gdal.read(data)
    block = re.search(r"WAVELENGTHS\s([\d.\s]*)WAVELENGTHS_END", text, re.I)
    centres = block and [float(number) for number in re.findall(r"\d+\.?\d*", block[1])]
    return replace(scene, wavelengths=nanometres(centres, None, scene.cube.shape[2], header)[0])


def _classes(header: Header) -> tuple[dict[int, str], dict[int, Color]]:
    names = {value: name for value, name in enumerate(header.names("class names")) if name}
    lookup = header.numbers("class lookup")
    levels = [] if lookup is None else np.nan_to_num(lookup).clip(0, 255).astype(int).tolist()
    colors = zip(levels[::3], levels[1::3], levels[2::3], strict=False)
    return names, dict(enumerate(colors))


def header_and_data(path: Path) -> tuple[Path, Path]:
    """The header and the data file, given either."""
    if path.suffix.lower() == ".hdr":
        return path, path.with_suffix(".img")
    return path.with_suffix(".hdr"), path


def write(path: Path, like: Scene, pieces: Pieces) -> None:
    header, data = header_and_data(path)
    rows, columns, bands = like.cube.shape
    codes = {np.dtype(name): code for code, name in _TYPES.items()}
    good = [int(band not in like.bad_bands) for band in range(1, bands + 1)]
    fields = {
        "samples": columns,
        "lines": rows,
        "bands": bands,
        "header offset": 0,
        "file type": "ENVI Standard",
        "data type": codes[like.cube.dtype],
        "interleave": "bip" if bands > 1 else "bsq",
        "byte order": 0,
        **grid_fields(like),
        "data ignore value": like.nodata,
        "wavelength units": None if like.wavelengths is None else "Nanometers",
        "wavelength": like.wavelengths,
        "fwhm": like.fwhm,
        "band names": [_listable(name) for name in like._band_names] or None,
        "bbl": good if like.bad_bands else None,
        "data gain values": like.scale,
        "data offset values": like.offset,
        **_class_fields(like),
    }
    with data.open("wb") as file:
        write_array(file, like.cube.shape, like.cube.dtype, pieces)
    header.write_text(format_header(fields), "utf-8")


def _class_fields(like: Scene) -> dict[str, object]:
    if not like.class_names or like.cube.dtype.itemsize > 2:
        return {}
    values = range(max(like.class_names) + 1)
    blank = "No data" if "Unclassified" in like.class_names.values() else "Unclassified"
    names = [like.class_names.get(v, f"Unused {v}" if v else blank) for v in values]
    return {
        "file type": "ENVI Classification",
        "classes": len(values),
        "class lookup": [str(like.class_colors.get(v, (0, 0, 0)))[1:-1] for v in values],
        "class names": [_listable(name) for name in names],
    }


def _listable(name: str) -> str:
    """ENVI has no way to quote the characters that delimit its lists."""
    return name.translate(str.maketrans(",{}\n\r", ";()  ")).lstrip("; ")
