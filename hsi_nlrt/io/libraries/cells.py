"""The numbers in a table of spectra."""

import re
from pathlib import Path

import numpy as np

from ...base.errors import DataError
from ..labels.class_field import tidy
from ..labels.formats.numbers import parse_number
from ..labels.formats.tables import Row
from ..wavelengths import nanometres

_NUMBER = re.compile(r"[-+\u2212]?(\d{1,3}([ '\u2019.,]\d{3})+|\d*)([.,]\d*)?(e[-+]?\d+)?", re.I)
_MISSING = ("", "-", "--", ".", "none")
_UNITS = {"wavenumber": r"wave\W?number|cm\W*-1", "angstrom": "ångs|angs", "um": "[uµμ]m|micro"}


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) and re.search(r"\d", cell))


def numbers(rows: list[Row], header: list[str], columns: list[int], path: Path) -> np.ndarray:
    """Of these columns, with NaN for an empty cell."""
    values = np.empty((len(rows), len(columns)))
    for at, (line, cells) in enumerate(rows):
        if len(cells) <= max(columns):
            raise DataError(
                f"{path}, line {line}: {len(cells)} values, where {len(header)} are expected. "
                "The file is truncated, or a value is missing."
            )
        try:
            values[at] = [float(cells[i]) for i in columns]
        except ValueError:
            values[at] = [_value(cells[i], path, line, header[i] or "a value") for i in columns]
    _refuse_thousands(values[np.isfinite(values)], path)
    return values


def _value(cell: str, path: Path, line: int, heading: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        if tidy(cell).lower() in _MISSING:
            return np.nan
    if not is_number(digits := cell.removesuffix("%").strip()):
        raise DataError(f"{path}, line {line}: {heading} is {cell[:60]!r}, which is not a number.")
    return parse_number(digits, path, line, heading) / (1 if digits == cell else 100)


def _refuse_thousands(values: np.ndarray, path: Path) -> None:
    """1,234 beside 987 is no fraction."""
    fractions = values[values % 1 != 0]
    if not len(fractions) or fractions.min() < 1 or fractions.max() >= 100:
        return
    hundreds = np.unique(values[(values >= 200) & (values < 999)])
    if len(hundreds) > 1 and np.allclose(fractions, fractions.round(3), rtol=0):
        raise DataError(
            f"{path} has numbers such as {hundreds[0]:g} and {fractions[0]:.3f}, so a point or "
            "comma seems to separate thousands. Save it without such separators."
        )


def are_band_numbers(centres: np.ndarray) -> bool:
    return bool((centres == centres.round()).all() and centres.min() < 100)


def are_wavelengths(centres: np.ndarray) -> bool:
    """They rise or fall, but for a few steps where detectors overlap."""
    steps = np.sign(np.diff(centres))
    in_order = max(np.mean(steps > 0), np.mean(steps < 0)) >= 0.9
    in_range = any(((centres >= low) & (centres <= 500 * low)).all() for low in (0.1, 100))
    return bool(in_order and in_range and not are_band_numbers(centres))


def in_nanometres(
    centres: np.ndarray, heading: str, path: Path, widths: np.ndarray | None = None
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """As `nanometres`, with the unit that the `heading` names."""
    unit = next((unit for unit, words in _UNITS.items() if re.search(words, heading, re.I)), None)
    if unit is None and are_band_numbers(centres):
        return None, None
    if centres.max() >= 300 and (small := centres[(centres > 0) & (centres < 3)]).size:
        raise DataError(
            f"{path} has wavelengths of {small[0]:g} and of {centres.max():g}. Give all in one "
            "unit, with no point or comma between the thousands."
        )
    return nanometres(centres, unit, len(centres), path, widths)


def stated_scale(headings: list[str]) -> float | None:
    return 0.01 if all(re.search("%|percent|pct", each, re.I) for each in headings) else None
