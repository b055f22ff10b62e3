"""Which band of one cube is which of another: by wavelength, by name, or by order."""

import re
from dataclasses import dataclass

import numpy as np

from ..base.digest import General, some_of
from ..base.errors import DataError
from ..base.events import note, warn
from ..core.scene import Scene

MISSING = -1
# A sensor's calibration drifts by a small part of the spacing of its bands.
_TOLERANCE = 0.3
# Bands at one wavelength are not the same if one is this many times as wide.
_WIDER = 1.5
_SHOWN = 16
_BY_ORDER = "Bands with no wavelengths and no names are matched by their order."
_DESCRIBED = re.compile(r"(?:band|b|layer|channel)?[ _]?\d+ *(?:\((.+)\)|(?::| -) *(.+))", re.I)


@dataclass(frozen=True, eq=False)
class BandList:
    """`owner` names the scene or the model in messages."""

    owner: str
    count: int
    wavelengths: np.ndarray | None
    names: tuple[str, ...]
    fwhm: np.ndarray | None = None

    @classmethod
    def of(cls, scene: Scene) -> "BandList":
        return cls(
            scene.name, scene.cube.shape[2], scene.wavelengths, scene._band_names, scene.fwhm
        )

    def __str__(self) -> str:
        centres = [] if self.wavelengths is None else [f"{nm:g} nm" for nm in self.wavelengths]
        names = list(self.names) if _has_own_names(self) or _descriptions(self.names) else []
        both = [f"{name} ({centre})" for name, centre in zip(names, centres, strict=False)]
        listed = some_of(both or names or centres, _SHOWN) or "no names or wavelengths"
        return f"{self.owner} has {self.count} bands: {listed}."


def match_bands(ours: BandList, used: np.ndarray, theirs: BandList) -> np.ndarray:
    """For each of our `used` bands, theirs, or `MISSING`. All count from 0."""
    ours_nm, theirs_nm = ours.wavelengths, theirs.wavelengths
    if ours_nm is not None and theirs_nm is not None:
        period = _bands_per_date(ours_nm)
        tolerance = _tolerance(ours_nm[:period] if period > 1 else ours_nm)
        if period == ours.count and _bands_per_date(theirs_nm) == theirs.count:
            near = _by_wavelength(ours_nm, used, theirs_nm, tolerance)
            if (unknown := ours_nm[used] == 0).any():
                near[unknown] = _without_wavelengths(ours, theirs)[used[unknown]]
            return near
        found = _by_name(ours, theirs)
        if found is None and ours.count == theirs.count:
            found = np.arange(ours.count)
        if found is None or (np.abs(ours_nm - theirs_nm[found])[found >= 0] > tolerance).any():
            raise _uncertain(ours, theirs, "a stack of dates repeats its wavelengths")
        return found[used]
    if (found := _by_name(ours, theirs)) is not None:
        return found[used]
    if theirs.count not in (ours.count, len(used)):
        raise _uncertain(ours, theirs, "their number differs, and there are no wavelengths")
    _announce_order(ours, theirs)
    return used if theirs.count == ours.count else np.arange(theirs.count)


def match_layer(ours: BandList, theirs: BandList) -> np.ndarray:
    """For each band of a stacked layer, that of another with as many bands.

    Programs name such bands freely, so names that have nothing in common only get a warning.
    """
    every = np.arange(ours.count)
    if ours.count == 1:
        return every
    try:
        found = match_bands(ours, every, theirs)
    except DataError:
        found = np.full(ours.count, MISSING)
    if (found != MISSING).all():
        return found
    if (found != every)[found != MISSING].any():
        raise _uncertain(ours, theirs, "only some of them are the same")
    _warn_of_order(ours, theirs)
    return every


def _without_wavelengths(ours: BandList, theirs: BandList) -> np.ndarray:
    """For each of our bands that has no wavelength, theirs. Radar bands and heights have none."""
    assert ours.wavelengths is not None and theirs.wavelengths is not None
    own, other = np.flatnonzero(ours.wavelengths == 0), np.flatnonzero(theirs.wavelengths == 0)
    found = np.full(ours.count, MISSING)
    one, two = (
        BandList(each.owner, len(at), None, tuple(each.names[i] for i in at if each.names))
        for each, at in ((ours, own), (theirs, other))
    )
    matched = _by_words(_words(one.names), _words(two.names), whole=False)
    if matched is not None and _has_own_names(ours) and _has_own_names(theirs):
        found[own] = np.r_[other, MISSING][matched]
    elif len(own) == len(other):
        found[own] = other
        if _has_own_names(ours) and _has_own_names(theirs) and all(one.names + two.names):
            _warn_of_order(one, two)
        elif len(own) > 1:
            note(General(_BY_ORDER))
    return found


def _announce_order(ours: BandList, theirs: BandList) -> None:
    if all(_has_own_names(each) or _descriptions(each.names) for each in (ours, theirs)):
        _warn_of_order(ours, theirs)
    else:
        note(General(_BY_ORDER))


def _warn_of_order(ours: BandList, theirs: BandList) -> None:
    warn(f"These bands differ, and are matched by their order. {ours} {theirs}")


def can_resample(*both: BandList) -> bool:
    """Both have wavelengths, and neither is a stack of dates."""
    return all(
        e.wavelengths is not None and _bands_per_date(e.wavelengths) == e.count for e in both
    )


def differ_in_width(ours: BandList, used: np.ndarray, theirs: BandList, found: np.ndarray) -> bool:
    """Of the bands that `match_bands` has `found`, as far as both files give widths."""
    if ours.fwhm is None or theirs.fwhm is None or not (matched := found != MISSING).any():
        return False
    narrow, wide = sorted(map(np.median, (ours.fwhm[used[matched]], theirs.fwhm[found[matched]])))
    return bool(0 < narrow * _WIDER < wide)


def _uncertain(ours: BandList, theirs: BandList, cause: str) -> DataError:
    return DataError(
        f"The bands of {theirs.owner} cannot be matched, because {cause}. {ours} {theirs} Give "
        "equal bands equal names or wavelengths."
    )


def _tolerance(wavelengths: np.ndarray) -> float:
    spacing = np.diff(np.unique(wavelengths))
    return float(_TOLERANCE * np.median(spacing)) if len(spacing) else 1.0


def _bands_per_date(wavelengths: np.ndarray) -> int:
    """All of them, unless the cube is a stack of dates. 1 if those are in no clear order."""
    count = len(wavelengths)
    for period in (size for size in range(2, count // 2 + 1) if count % size == 0):
        dates = wavelengths.reshape(-1, period)
        if np.ptp(dates, axis=0).max() <= _tolerance(dates[0]) / 2:
            return period
    known = wavelengths[wavelengths > 0]
    return 1 if 3 * len(np.unique(known)) < 2 * len(known) else count


def _by_wavelength(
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


def _by_name(ours: BandList, theirs: BandList) -> np.ndarray | None:
    """None where the names tell nothing. Names that tell of other bands are refused."""
    if not (ours.names and theirs.names):
        return None
    one, other = _descriptions(ours.names), _descriptions(theirs.names)
    if one or other:
        found = _by_words(_words(one or ours.names), _words(other or theirs.names), whole=False)
        if found is not None:
            return found
    are_own = _has_own_names(ours) and _has_own_names(theirs)
    found = _by_words(_words(ours.names), _words(theirs.names), whole=not are_own)
    if found is None and are_own:
        raise _uncertain(ours, theirs, "their names differ")
    return found


def _by_words(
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


def _descriptions(names: tuple[str, ...]) -> tuple[str, ...]:
    """Of names like Band 1 (blue) or Band 1: blue, what follows the number, if that differs."""
    matches = (_DESCRIBED.fullmatch(name.strip()) for name in names)
    found = tuple(match[1] or match[2] for match in matches if match)
    return found if len(set(found)) == len(names) else ()


def _has_own_names(bands: BandList) -> bool:
    """Programs write Band 1, Band 2 and so on, or the wavelength, for any cube."""
    default = r"((band|layer|channel)[ _]?)?0*{}( *\(.*\))?|[\d.]+ *(n|micro|u|µ)[a-z]*"
    numbered = enumerate(bands.names, 1)
    return not all(re.fullmatch(default.format(n), name.strip(), re.I) for n, name in numbered)


def _words(names: tuple[str, ...]) -> list[tuple[str, ...]]:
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
