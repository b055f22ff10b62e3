"""Which reader a file or an object gets."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import FileError
from ...base.text import decode, read_bytes
from ..labels.formats import envi_roi, tables
from ..labels.formats.vectors import pick_layer
from ..objects.kinds import library_of
from ..wavelengths import nanometres
from . import envi_library, exports, in_columns, in_rows
from .spectra import Spectra

TEXT = (".csv", ".tsv", ".txt")
SHEETS = (".xlsx", ".ods")
# No file of labels has these, so one that holds no spectra is damaged.
EXPORTS = (".sed", ".sig", ".asd")
_HEAD_BYTES = 2**17


def read_file(path: Path, layer: str | None) -> Spectra | None:
    """None if the file holds no spectra, or if it says where they lie."""
    suffix = path.suffix.lower()
    if suffix in SHEETS:
        return _read_sheets(path, layer)
    head = head_of(path)
    if exports.is_binary_asd(head):
        raise exports.not_exported(path)
    is_points = suffix in TEXT and has_positions(path)
    if (found := envi_library.read(path, is_points)) or is_points:
        return found
    if suffix not in (*TEXT, *EXPORTS) and not exports.is_export(decode(head[:8192])):
        return None
    data = read_bytes(path)
    found = _read_text(text := decode(data), path)
    # Only now, so that a note in an unknown code page stops nothing.
    if found and (named := decode(data, path)) != text:
        found = _read_text(named, path)
    if found is None and suffix in EXPORTS:
        raise FileError(f"{path} holds no spectrum. It is truncated or damaged.")
    return found


def read_object(source: Any) -> Spectra | None:
    library = library_of(source, ["geopandas", "pandas", "spectral"])
    if library == "pandas" and hasattr(source, "columns"):
        return _read_frame(source)
    if library != "spectral" or not hasattr(source, "spectra"):
        return None
    path, values, bands = Path("the SpectralLibrary"), np.array(source.spectra, float), source.bands
    centres, fwhm = nanometres(
        bands.centers, bands.band_unit, values.shape[1], path, bands.bandwidths
    )
    return Spectra(path, values, centres, list(map(str, source.names)), fwhm=fwhm)


def head_of(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES)
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from error


def has_positions(path: Path) -> bool:
    """Whether a text file or a spreadsheet is one of points or regions."""
    if path.suffix.lower() in SHEETS:
        return any(map(_has_header_of_points, tables.sheet_rows(path).values()))
    head = decode(head_of(path))
    if exports.is_export(head):  # its description may have any word
        return False
    readings = (tables.split_rows(head, delimiter) for delimiter in tables.DELIMITERS)
    return envi_roi.starts_as_export(head) or any(map(_has_header_of_points, readings))


def _has_header_of_points(rows: list[tables.Row]) -> bool:
    headers = tables.filled(rows)[: tables.TITLE_LINES]
    return any(tables.names_a_position(cells) for _, cells in headers)


def _read_table(rows: list[tables.Row], path: Path) -> Spectra | None:
    rows = tables.filled(rows)
    margin = min((next(i for i, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
    rows = [(line, cells[margin:]) for line, cells in rows]
    return (
        in_columns.read(rows, path, named=True)
        or in_rows.read(rows, path)
        or in_columns.read(rows, path, named=False)
    )


def _read_text(text: str, path: Path) -> Spectra | None:
    if found := exports.read(text, path):
        return found
    if re.search(r"\d, +\S+\t *\d", text[:_HEAD_BYTES]):  # pairs of a wavelength and a value
        text = re.sub(", +", "\t", text)
    has_decimal_commas = re.search(r"^ *\d+(,\d+)? +-?\d+,\d+( |$)", text[:_HEAD_BYTES], re.M)
    for delimiter in "\t;| ," if has_decimal_commas else "\t;|, ":
        if found := _read_table(tables.split_rows(text, delimiter), path):
            return found
    return None


def _read_sheets(path: Path, layer: str | None) -> Spectra | None:
    """Without `layer`, a sheet of points comes before one of spectra."""
    sheets = tables.sheet_rows(path)
    if layer in sheets:
        sheets = {layer: sheets[layer]}
    if any(map(_has_header_of_points, sheets.values())):
        return None
    found = {name: each for name, rows in sheets.items() if (each := _read_table(rows, path))}
    return found[pick_layer(list(found), layer, path)] if found else None


def _read_frame(frame: Any) -> Spectra | None:
    """Its rows count from 0 in messages."""
    index = ["" if name is None else str(name) for name in frame.index.names]
    header = [*index, *map(str, frame.columns)]
    if tables.positions_in(header):
        return None
    cells = frame.reset_index(allow_duplicates=True).astype(object)
    cells = cells.where(cells.notna(), "").to_numpy()
    first = int(
        type(frame.index).__name__ == "RangeIndex" and not index[0] and not frame.index.start
    )
    rows = [(line, list(map(str, row[first:]))) for line, row in enumerate([header, *cells], -1)]
    found = _read_table(rows, Path("the DataFrame"))
    return found and replace(found, files=())
