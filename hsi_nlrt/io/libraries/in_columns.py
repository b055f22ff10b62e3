"""A table with a column of wavelengths, and a column for each spectrum."""

import re
from pathlib import Path

import numpy as np

from ...base.digest import some_of
from ...base.errors import DataError
from ...base.events import note, warn
from ..labels.class_field import likeliest_empty, tidy
from ..labels.formats.tables import Row, is_comment, padded
from .cells import are_wavelengths, in_nanometres, is_number, numbers, stated_scale
from .spectra import Spectra

_WAVELENGTH = re.compile(
    r"[#\s]*(cent\w+[ _])?(w(ave)?[ ._]?(length|number)|wellenl|longueur|nanomet|micro[mn]|"
    r"(wvl|wl|wave|lambda|λ|nm|[uµμ]m)(?![a-z]))[^:=]*",
    re.I,
)
_BAND = re.compile(r"(bands?|channel|chan)[\W_]*(no|number)?\W*", re.I)
_FWHM = re.compile(r"fwhm|band ?width", re.I)
_UNIT = r"[\W\d_]*(percent(age)?|pct|factor)?\W*"
_REFLECTANCE = re.compile(rf"(refl|reflect|reflectance|tgt\./ref){_UNIT}", re.I)
_TARGET = re.compile(r".*\(target\)|tgt\. dn", re.I)
_NO_NAME = re.compile(rf"(values?|y|r|mean|intensity|counts|radiance|unnamed)?{_UNIT}", re.I)
# Fewer numbers in order may be anything, unless their heading says what they are.
_FEWEST_BANDS = 10


def read(rows: list[Row], path: Path, *, named: bool) -> Spectra | None:
    """None if it is no such table, or if the heading of the wavelengths is not `named` as one."""
    starts = (at for at in range(len(rows) - 1) if all(_is_data(r) for r in rows[at : at + 2]))
    if (start := next(starts, None)) is None:
        return None
    width = len(rows[start][1])
    above = [row for row in rows[:start] if any(row[1][1:]) and not any(row[1][width:])]
    above = [row for row in above if len(row[1]) >= len(_trimmed(rows[start][1]))]
    if named:
        for pattern in (_WAVELENGTH, _BAND):
            for line, header in above:
                if found := [i for i, cell in enumerate(header[:3]) if pattern.fullmatch(cell)]:
                    before = [row for row in above if row[0] < line and _is_class_row(row, width)]
                    others = [
                        (n, [_as_typed(cell, cells) for cell in cells]) for n, cells in before
                    ]
                    others += [row for row in above if row[0] > line]
                    return under(header, others + rows[start:], path, found[0])
        return None
    data = [row for row in rows[start:] if _is_data(row)]
    if len(data) < _FEWEST_BANDS or not are_wavelengths(numbers(data, [""], [0], path)[:, 0]):
        return None
    classes = [row for row in above if _is_class_row(row, width)]
    headings = [row for row in above[-1 - len(classes) :] if row not in classes][-1:]
    if not headings or _has_values(headings[0][1][1:]):
        return under([""] * width, classes + headings + rows[start:], path)
    return under(headings[0][1], classes + rows[start:], path)


def under(header: list[str], rows: list[Row], path: Path, first: int = 0) -> Spectra:
    """The wavelengths are in the column `first`. Rows of text above the numbers are fields."""
    data, fields = list[Row](), {}
    for row in rows:
        line, cells = row
        label = cells[first] if first < len(cells) else ""
        if is_number(label):
            padded(row, len(header), path)  # refuses too many values
            data.append(row)
        elif cells == header or is_comment(cells):
            continue
        elif any(cells[first + 1 :]) and (
            likeliest_empty([label]) or (not data and _is_field(label, header))
        ):
            fields[label] = padded(row, len(header), path)[1]
        elif any(map(is_number, cells)) and len(cells) == len(header):
            raise DataError(f"{path}, line {line}: {label[:60]!r} is not a wavelength.")
    used = [i for i in range(first + 1, len(header)) if _is_used(header[i], i, data)]
    if remarks := [i for i in used if _is_text(i, data)]:
        listed = some_of([header[i] or f"column {i + 1}" for i in remarks])
        note(f"{path.name}: these columns hold text, and are not spectra: {listed}.")
        used = [i for i in used if i not in remarks]
    if not data or not used:
        raise DataError(f"{path} has no spectrum: no values follow its header.")
    centres = numbers(data, header, [first], path)[:, 0]
    if 3 * len(np.unique(centres)) < 2 * len(centres):
        raise DataError(f"{path} repeats its wavelengths. Give each spectrum a column of its own.")
    widths = [i for i in used if _FWHM.match(header[i])]
    fwhm = numbers(data, header, widths, path)[:, 0] if widths else None
    used = _quantity(header, [i for i in used if i not in widths], path)
    values = dict(zip(used, numbers(data, header, used, path).T, strict=True))
    # Some exports give the wavelengths again beside each spectrum.
    used = [i for i in used if not np.array_equal(values[i], centres)] or used
    if any(_WAVELENGTH.fullmatch(header[i]) or _are_near(values[i], centres) for i in used):
        raise DataError(f"{path} has columns of different wavelengths. Give each its own file.")
    wavelengths, fwhm = in_nanometres(centres, header[first], path, fwhm)
    unnamed = [i for i in used if _is_quantity(header[i])]
    names = [path.name if i in unnamed else _as_typed(header[i], header) for i in used]
    scale = stated_scale([header[i] for i in used]) if unnamed == used else None
    return Spectra(
        path,
        np.array([values[i] for i in used]),
        wavelengths,
        names,
        {label: [cells[i] for i in used] for label, cells in fields.items()},
        fwhm,
        scale,
        (path,),
    )


def _is_data(row: Row) -> bool:
    return len(row[1]) > 1 and is_number(row[1][0])


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(i for i, cell in enumerate(cells) if cell) + 1]


def _is_class_row(row: Row, width: int) -> bool:
    """Above one spectrum, a line such as "Type, Reflectance" only describes the file."""
    return width > 2 and bool(likeliest_empty(row[1][:1]))


def _has_values(cells: list[str]) -> bool:
    return all(map(is_number, cells)) and not all(map(str.isdigit, cells))


def _is_field(label: str, header: list[str]) -> bool:
    """As against the first band, with a damaged wavelength."""
    is_word = bool(tidy(label)) and not re.search(r"\d\d|^inf(inity)?$", label, re.I)
    return any(header) and is_word


def _is_text(column: int, data: list[Row]) -> bool:
    cells = [cells[column] for _, cells in data if column < len(cells)]
    return not any(re.match(r"\W*\d", cell) for cell in cells) and any(map(tidy, cells))


def _is_used(heading: str, column: int, data: list[Row]) -> bool:
    if heading:
        return not _BAND.fullmatch(heading)
    return any(any(cells[column : column + 1]) for _, cells in data)


def _quantity(header: list[str], used: list[int], path: Path) -> list[int]:
    """A spectrometer may give the white reference and the target beside their ratio."""
    if reflectance := [i for i in used if _REFLECTANCE.fullmatch(header[i])]:
        return reflectance
    if target := [i for i in used if _TARGET.fullmatch(header[i])][-1:]:
        warn(f"{path.name} has no column of reflectance, so {header[target[0]]} is read.")
    if not used:
        raise DataError(f"{path} has wavelengths, but no spectrum.")
    return target or used


def _is_quantity(heading: str) -> bool:
    patterns = (_REFLECTANCE, _TARGET, _NO_NAME)
    return not is_number(heading) and any(each.fullmatch(heading) for each in patterns)


def _are_near(values: np.ndarray, centres: np.ndarray) -> bool:
    return bool(centres.min() >= 100 and np.allclose(values, centres, rtol=0.02))


def _as_typed(heading: str, header: list[str]) -> str:
    """pandas turns a second "grass" into "grass.1"."""
    typed = re.sub(r"\.\d+$", "", heading)
    return typed if typed in header else heading
