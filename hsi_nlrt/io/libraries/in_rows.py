"""A table with a column for each band, and a row for each spectrum."""

import re
from pathlib import Path

import numpy as np

from ...base.errors import DataError
from ..labels.class_field import likeliest_empty
from ..labels.formats import tables
from .cells import (
    are_band_numbers,
    are_wavelengths,
    in_nanometres,
    is_number,
    numbers,
    stated_scale,
)
from .classes import name_field
from .spectra import Spectra

_HEADING = re.compile(
    r"(?:(?:band|b)[ _]?\d+ ?\()?"  # as in "Band 1 (450 nm)"
    r"(x|v|w|wl|wvl?|wave(?:length)?|lambda|λ|nm|r|rrs|refl?|reflectance|b|band|ch|channel)?"
    r"[ _.(]*(\d+(?:[ .,_]\d{3})?(?:[.,_]\d+)?(?:e[-+]?\d+)?)"
    r"[ _(\[]*(nm|nanomet\w+|[uµμ]m|micro\w+|cm-1)?[ %()\[\]]*",
    re.I,
)
_FEWEST_BANDS = 3


def read(rows: list[tables.Row], path: Path) -> Spectra | None:
    """None if it is no such table."""
    for at, (line, header) in enumerate(rows[: tables.TITLE_LINES]):
        if len(bands := _bands(header)) < _FEWEST_BANDS:
            continue
        texts = [match[2].replace("_", ".") for match in bands.values()]
        centres = numbers([(line, texts)], texts, list(range(len(texts))), path)[0]
        others = [cell for i, cell in enumerate(header) if i not in bands]
        has_words = any(match[0] != match[2] for match in bands.values())
        if likeliest_empty(others) or name_field(others):
            fits = has_words or not _is_class_row(rows[at:], centres)
        elif has_words:
            fits = are_band_numbers(centres) or are_wavelengths(centres)
        else:  # it may be the first spectrum of a table that has no header
            fits = bool(others) and are_wavelengths(centres) and centres.min() >= 0.3
        return _spectra(rows[at:], list(bands), centres, path) if fits else None
    return None


def _is_class_row(rows: list[tables.Row], codes: np.ndarray) -> bool:
    """Class numbers may stand above spectra in columns."""
    first = [cells[0].replace(",", ".") for _, cells in rows[1:]]
    if len(first) < 2 or not all(re.fullmatch(r"\d+\.?\d*", cell) for cell in first):
        return False
    is_class = bool(likeliest_empty(rows[0][1][:1]))
    return is_class and are_band_numbers(codes) and are_wavelengths(np.array(first, float))


def _bands(header: list[str]) -> dict[int, re.Match[str]]:
    """The largest set of headings with the same word before their number."""
    alike: dict[str, dict[int, re.Match[str]]] = {}
    for column, heading in enumerate(header):
        if match := _HEADING.fullmatch(heading):
            alike.setdefault((match[1] or "").lower(), {})[column] = match
    return max(alike.values(), key=len, default={})


def _spectra(rows: list[tables.Row], bands: list[int], centres: np.ndarray, path: Path) -> Spectra:
    table = tables.headed(rows, path)
    if not table.rows:
        raise DataError(f"{path} has a header, but no spectra.")
    header, as_given = table.header, dict(rows)
    for column in set(range(len(header))[max(bands[0] - 1, 0) : bands[-1] + 2]) - set(bands):
        if re.search(r"\d{3}", header[column]) and not re.match(r"[^\W\d]{2}", header[column]):
            raise DataError(f"{path}: the heading {header[column]!r} is not a wavelength.")
    values = numbers([(line, as_given[line]) for line, _ in table.rows], header, bands, path)
    fields = tables.fields_of(table, set(bands))
    columns = ([cells[i] for _, cells in table.rows] for i in range(len(header)) if i not in bands)
    texts = (cells for cells in columns if any(cell and not is_number(cell) for cell in cells))
    names = fields[field] if (field := name_field(fields)) else next(texts, [])
    wavelengths = in_nanometres(centres, header[bands[0]], path)[0]
    scale = stated_scale([header[i] for i in bands])
    return Spectra(path, values, wavelengths, names, fields, None, scale, (path,))
