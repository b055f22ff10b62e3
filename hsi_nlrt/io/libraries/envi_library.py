"""ENVI's spectral library, with the table of classes that lies beside it."""

import re
from dataclasses import replace
from math import prod
from pathlib import Path

import numpy as np

from ...base.digest import some_of
from ...base.errors import DataError, FileError, InputError
from ...base.events import note, silenced, warn
from ...base.text import decode, read_bytes, read_text
from ..cubes import envi
from ..cubes.envi_header import Header
from ..labels.class_field import tidy
from ..labels.formats import tables
from ..wavelengths import nanometres
from .classes import name_field
from .spectra import Spectra

_DATA_SUFFIXES = (".sli", ".slb", ".spl", ".lib", ".esl", *envi.DATA_SUFFIXES)


def read(path: Path, is_points: bool = False) -> Spectra | None:
    """Given the header, the data or the table. None if the file belongs to no library.

    A table that `is_points` as well belongs to the library only if it names the spectra.
    """
    suffix, found = path.suffix.lower(), None
    if suffix == ".hdr":
        found = path
    elif suffix == ".csv":
        found = envi.find_header(path.with_name(path.stem.removesuffix(".sli") + ".sli"))
    elif suffix in _DATA_SUFFIXES:
        found = envi.find_header(path)
    if found is None or not describes_library(found):
        if suffix != ".sli":
            return None
        if found is None:
            raise FileError(f"{path} has no header. Put {path.stem}.hdr in the same folder.")
        raise FileError(
            f"{found} describes an image, not a spectral library. If it is a library, its header "
            "needs the line 'file type = ENVI Spectral Library'."
        )
    header = Header(read_text(found), found)
    if is_points and not _names_the_spectra(path, header):
        return None
    spectra = _read_spectra(header, found, path if suffix in _DATA_SUFFIXES else None)
    data = spectra.files[1]
    beside = (data.with_name(n + s) for n in (data.stem, data.name) for s in (".csv", ".CSV"))
    table = path if suffix == ".csv" else next(filter(Path.is_file, beside), None)
    if table is None and not spectra.names:
        raise DataError(
            f"{found} has no 'spectra names', so its spectra have no classes. Put a table "
            f"{data.stem}.csv beside it, with a column named class and a row for each spectrum."
        )
    return spectra if table is None else _with_table(spectra, table)


def describes_library(path: Path) -> bool:
    """Other headers are parsed, and refused, by their own reader."""
    line = r"^\s*file[ _]+type\s*=.*library"
    return bool(re.search(line, decode(read_bytes(path)), re.I | re.M))


def _read_spectra(header: Header, path: Path, data: Path | None) -> Spectra:
    lines, samples = (header.integer(key, least=1) for key in ("lines", "samples"))
    shape = (lines, samples, header.integer("bands", 1, least=1))
    if min(shape[1:]) > 1:
        raise FileError(
            f"{path} has {shape[1]} samples and {shape[2]} bands, as an image has. A spectral "
            "library has one band, and a line for each spectrum."
        )
    dtype, offset = envi.data_type(header), header.integer("header offset", 0)
    if data is None:
        usual = path.with_suffix(".sli")
        data = (
            usual
            if usual.is_file()
            else envi.find_data(path, offset + prod(shape) * dtype.itemsize)
        )
    stored = np.asarray(envi.open_cube(header, data, offset, dtype, shape)).reshape(shape[0], -1)
    values, bands = stored.astype(float), stored.shape[1]
    if (fill := header.numbers("data ignore value", 1, finite=False)) is not None:
        values[np.isclose(values, fill[0], rtol=1e-7, atol=0)] = np.nan
    if (good := header.numbers("bbl", bands)) is not None:
        values[:, good == 0] = np.nan
    centres, unit = header.numbers("wavelength", finite=False), header.text("wavelength units")
    wavelengths, fwhm = nanometres(centres, unit, bands, path, header.numbers("fwhm", bands))
    divisor = header.numbers("reflectance scale factor", 1)
    scale = 1 / float(divisor[0]) if divisor is not None and divisor[0] > 0 else None
    names = header.names("spectra names") if header.text("spectra names") else []
    if names and len(names) != len(values):
        warn(
            f"{path} has {len(names)} names for {len(values)} spectra, so the names are ignored. "
            "A name must not contain a comma."
        )
        names = []
    return Spectra(path, values, wavelengths, names, {}, fwhm, scale, (path, data))


def _with_table(spectra: Spectra, path: Path) -> Spectra:
    fields, count = _read_fields(path), len(spectra.values)
    length = len(next(iter(fields.values())))
    column, rows = _rows_by_name(spectra.names, fields)
    if length == count and all(row in (None, at) for at, row in enumerate(rows)):
        if column is None or None in rows:
            say = warn if column is None and spectra.names and name_field(fields) else note
            say(f"{path.name} does not name every spectrum, so its rows are taken in their order.")
        rows = list(range(count))
    elif column is None:
        raise DataError(
            f"{path} does not fit {spectra.source.name}: it names none of the spectra, and has "
            f"{length} rows for {count} spectra. Give it a row for each spectrum."
        )
    elif missing := [name for name, row in zip(spectra.names, rows, strict=True) if row is None]:
        warn(f"{path.name} has no row for these spectra: {some_of(missing)}.")
    fields = {key: ["" if row is None else v[row] for row in rows] for key, v in fields.items()}
    # The only column beside the names is the class, whatever its heading.
    others = [field for field in fields if field not in (column, name_field(fields))]
    only = others[0] if len(others) == 1 else None
    return replace(spectra, fields=fields, files=(*spectra.files, path), class_field=only)


def _read_fields(path: Path) -> dict[str, list[str]]:
    """The header is the first of the widest rows, as a title is narrower."""
    text = read_text(path)
    readings = [tables.filled(tables.split_rows(text, delimiter)) for delimiter in ",;\t|"]
    rows = max(readings, key=lambda rows: sum(len(cells) > 1 for _, cells in rows))
    if len(rows) < 2:
        raise DataError(f"{path} needs a header line, and a row for each spectrum.")
    widths = [len(list(filter(None, cells))) for _, cells in rows[: tables.TITLE_LINES]]
    start = next(at for at, width in enumerate(widths) if width >= min(2, max(widths)))
    return tables.fields_of(tables.headed(rows[start:], path))


def _rows_by_name(
    names: list[str], fields: dict[str, list[str]]
) -> tuple[str | None, list[int | None]]:
    """The column that names the most spectra, and each spectrum's row in it."""
    keys = [_key(name) for name in names]
    words = {key for key in keys if key and not key.isdigit()}
    # A column of classes may match by chance, in a few names or in numbers.
    named = [
        field
        for field, values in fields.items()
        if 2 * len(words & set(map(_key, values))) > len(set(keys))
    ]
    column = name_field(named) or next(iter(named), name_field(fields))
    if column is None or not set(keys) & set(map(_key, fields[column])) - {""}:
        return None, []
    places: dict[str, list[int]] = {}
    for row, name in enumerate(fields[column]):
        places.setdefault(_key(name), []).append(row)
    rows: list[int | None] = []
    for key in keys:  # spectra of one name take that name's rows in turn
        left = places.get(key, [])
        rows.append(left.pop(0) if len(left) > 1 else next(iter(left), None))
    return column, rows


def _names_the_spectra(path: Path, header: Header) -> bool:
    try:
        with silenced():
            rows = _rows_by_name(header.names("spectra names"), fields := _read_fields(path))
    except InputError:
        return False
    return rows[0] is not None and rows[0] == name_field(fields)


def _key(name: str) -> str:
    """Writers replace the signs that a header cannot hold."""
    return re.sub(r"[\W_]+", " ", tidy(name)).strip().casefold()
