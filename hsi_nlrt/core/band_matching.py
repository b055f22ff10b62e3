"""Which band is which, in plain lists of wavelengths or of names. `BandSet` applies these."""

import re

import numpy as np

MISSING = -1
# A sensor's calibration drifts by a small part of the spacing of its bands.
_TOLERANCE = 0.3
_DESCRIBED = re.compile(r"(?:band|b|layer|channel)?[ _]?\d+ *(?:\((.+)\)|(?::| -) *(.+))", re.I)


def wavelength_tolerance(wavelengths: np.ndarray) -> float:
    spacing = np.diff(np.unique(wavelengths))
    return float(_TOLERANCE * np.median(spacing)) if len(spacing) else 1.0


def bands_per_date(wavelengths: np.ndarray) -> int:
    """All of them, unless the cube is a stack of dates. 1 if those are in no clear order."""
    count = len(wavelengths)
    for period in (size for size in range(2, count // 2 + 1) if count % size == 0):
        dates = wavelengths.reshape(-1, period)
        if np.ptp(dates, axis=0).max() <= wavelength_tolerance(dates[0]) / 2:
            return period
    known = wavelengths[wavelengths > 0]
    return 1 if 3 * len(np.unique(known)) < 2 * len(known) else count


def match_wavelengths(
    ours: np.ndarray, used: np.ndarray, theirs: np.ndarray, tolerance: float
) -> np.ndarray:
    same_order = np.array_equal(np.argsort(ours, kind="stable"), np.argsort(theirs, kind="stable"))
    if same_order and np.abs(ours - theirs).max() <= tolerance:
        return used.copy()
    from scipy.optimize import linear_sum_assignment

    gaps, found = np.abs(ours[used, None] - theirs), np.full(len(used), MISSING)
    rows, columns = linear_sum_assignment(np.where(gaps <= tolerance, gaps**2, 1e9))
    found[rows] = np.where(gaps[rows, columns] <= tolerance, columns, MISSING)
    return found


def match_words(
    ours: list[tuple[str, ...]], theirs: list[tuple[str, ...]], *, whole: bool
) -> np.ndarray | None:
    """With `whole`, the names count only if they are distinct, and all are in both lists."""
    if not (ours and theirs):
        return None
    for one, other in ((ours, theirs), map(_without_common_ends, (ours, theirs))):
        if one == other and not whole:
            return np.arange(len(one))
        index = {name: band for band, name in enumerate(other)}
        are_distinct = len(set(one)) == len(one) and len(index) == len(other)
        shared = index.keys() & set(one)
        if are_distinct and shared and (not whole or len(shared) == len(one) == len(other)):
            return np.array([index.get(name, MISSING) for name in one])
    return None


def descriptions(names: tuple[str, ...]) -> tuple[str, ...]:
    """Of names like Band 1 (blue) or Band 1: blue, what follows the number, if that differs."""
    matches = (_DESCRIBED.fullmatch(name.strip()) for name in names)
    found = tuple(match[1] or match[2] for match in matches if match)
    return found if len(set(found)) == len(names) else ()


def name_words(names: tuple[str, ...]) -> list[tuple[str, ...]]:
    """So that B02, b_2 and Band 2 are one name."""
    found = (re.findall(r"\d+|[^\W\d_]+", name.casefold()) for name in names)
    return [tuple("b" if w == "band" else w.lstrip("0") for w in words) for words in found]


def _without_common_ends(names: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Exports put the scene's own name in front of every band's, or after it."""
    while min(map(len, names)) > 1 and len({name[0] for name in names}) == 1:
        names = [name[1:] for name in names]
    while min(map(len, names)) > 1 and len({name[-1] for name in names}) == 1:
        names = [name[:-1] for name in names]
    return names


def are_own_names(names: tuple[str, ...]) -> bool:
    """Programs write Band 1, Band 2 and so on, or the wavelength, for any cube."""
    default = r"((band|layer|channel)[ _]?)?0*{}( *\(.*\))?|[\d.]+ *(n|micro|u|µ)[a-z]*"
    numbered = enumerate(names, 1)
    return not all(re.fullmatch(default.format(n), name.strip(), re.I) for n, name in numbered)
