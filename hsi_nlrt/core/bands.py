"""The bands of a cube, a library or a model: matching, selecting and resampling them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.archive import record
from ..base.band_lists import format_bands
from ..base.digest import General, some_of
from ..base.errors import DataError
from ..base.events import note, warn
from .band_matching import (
    MISSING,
    are_own_names,
    bands_per_date,
    descriptions,
    match_wavelengths,
    match_words,
    name_words,
    wavelength_tolerance,
)
from .resampling import band_spacing, resampling_matrix

# A gain and a shift that turn values into physical ones.
Units = tuple[np.ndarray, np.ndarray]

# Bands at one wavelength are not the same if one is this many times as wide.
WIDER = 1.5
_SHOWN = 16
_BY_ORDER = "Bands with no wavelengths and no names are matched by their order."
_OF_ONE_FILE = {"stored": False}


@record("band-set")
@dataclass(frozen=True, eq=False)
class BandSet:
    """The fields are those of `Scene`. `owner` names the scene or the model in messages.

    Arrays of bands count from 0. `bad` and `water` count from 1, as files do. `water` is None
    unless a manifest lists the water bands, of which the cube may lack `water_removed` already.
    Names that have nothing in common are refused, unless one side `has_loose_names`. Variables and
    coordinates have, since programs rely on their being matched by order.
    """

    count: int
    wavelengths: np.ndarray | None = None
    fwhm: np.ndarray | None = None
    names: tuple[str, ...] = ()
    scale: np.ndarray | None = None
    offset: np.ndarray | None = None
    has_loose_names: bool = False
    bad: tuple[int, ...] = field(default=(), metadata=_OF_ONE_FILE)
    water: tuple[int, ...] | None = field(default=None, metadata=_OF_ONE_FILE)
    water_removed: int = field(default=0, metadata=_OF_ONE_FILE)
    owner: str = field(default="The model", metadata=_OF_ONE_FILE)

    def __str__(self) -> str:
        centres = [] if self.wavelengths is None else [f"{nm:g} nm" for nm in self.wavelengths]
        names = list(self.names) if self._has_telling_names else []
        both = [f"{name} ({centre})" for name, centre in zip(names, centres, strict=False)]
        listed = some_of(both or names or centres, _SHOWN) or "no names or wavelengths"
        return f"{self.owner} has {self.count} bands: {listed}."

    @property
    def span(self) -> str:
        known = self.wavelengths
        return "no wavelengths" if known is None else describe_wavelengths(known)

    @property
    def centres(self) -> np.ndarray:
        """The wavelengths, with 0 for a band that has none."""
        return np.zeros(self.count) if self.wavelengths is None else self.wavelengths

    @cached_property
    def widths(self) -> np.ndarray:
        """A band of unknown width is as wide as the bands around it lie apart."""
        spacing = band_spacing(self.centres)
        return spacing if self.fwhm is None else np.where(self.fwhm > 0, self.fwhm, spacing)

    @property
    def can_be_resampled(self) -> bool:
        """It has wavelengths, and is no stack of dates."""
        return self.wavelengths is not None and bands_per_date(self.wavelengths) == self.count

    def units(self, bands: np.ndarray) -> Units:
        """Of stored values."""
        scale = np.ones(len(bands)) if self.scale is None else self.scale[bands]
        return scale, np.zeros(len(bands)) if self.offset is None else self.offset[bands]

    def zero(self, bands: np.ndarray) -> np.ndarray:
        """The stored values that mean no light."""
        scale, offset = self.units(bands)
        return np.round(-offset / scale, 6) + 0.0

    def subset(self, bands: np.ndarray) -> "BandSet":
        """By their indices, or by flags. They keep the `widths` that they had among all."""
        kept = np.arange(self.count)[bands]
        wavelengths, scale, offset = (
            None if each is None else each[kept]
            for each in (self.wavelengths, self.scale, self.offset)
        )
        fwhm = None if wavelengths is None else self.widths[kept]
        names = tuple(self.names[band] for band in kept if self.names)
        return BandSet(len(kept), wavelengths, fwhm, names, scale, offset, owner=self.owner)

    def widths_at(self, wavelengths: np.ndarray) -> np.ndarray:
        order = np.argsort(self.centres)
        return np.interp(wavelengths, self.centres[order], self.widths[order])

    def resampling_to(self, other: "BandSet") -> np.ndarray:
        """(these bands, the other's). The column of a band that these do not cover is 0."""
        if not self.count:
            return np.zeros((0, other.count))
        wider_by = (other.widths**2 - self.widths_at(other.centres) ** 2).clip(0) ** 0.5
        return resampling_matrix(self.centres, self.widths, other.centres, wider_by)

    def match(self, used: np.ndarray, other: "BandSet") -> np.ndarray:
        """For each of the `used` bands, the other's or `MISSING`: by wavelength, name or order."""
        if self.wavelengths is not None and other.wavelengths is not None:
            return self._match_wavelengths(used, other)
        if (found := self._match_names(other)) is not None:
            return found[used]
        if other.count not in (self.count, len(used)):
            raise self._uncertain(other, "their number differs, and there are no wavelengths")
        if self._has_telling_names and other._has_telling_names:
            self._warn_of_order(other)
        elif self._has_telling_names or other._has_telling_names:
            lacks = other if self._has_telling_names else self
            note(f"{lacks.owner} has no names of bands, so they are matched by their order.")
        else:
            note(General(_BY_ORDER))
        return used if other.count == self.count else np.arange(other.count)

    def find_in(self, used: np.ndarray, other: "BandSet") -> np.ndarray | None:
        """The other's band for every one of the `used`; or None, if it needs resampling."""
        found = self.match(used, other)
        missing = used[found == MISSING]
        differs = len(missing) or self.differs_in_width(used, other, found)
        if differs and self.can_be_resampled and other.can_be_resampled:
            return None
        if len(missing):
            nm = None if self.wavelengths is None else self.wavelengths[missing]
            where = "" if nm is None else f", from {nm.min():g} to {nm.max():g} nm"
            if self._has_telling_names:
                where = f" ({some_of([self.names[band] for band in missing])}){where}"
            raise DataError(
                f"{other.owner} has no band for {len(missing)} of the model's {len(used)}: its "
                f"bands {format_bands(missing + 1)}{where}. {self} {other} Train on this sensor."
            )
        return found

    def order_in(self, other: "BandSet") -> np.ndarray:
        """For each band of a stacked layer, that of another with as many bands.

        Programs name such bands freely, so names that have nothing in common only get a warning.
        """
        every = np.arange(self.count)
        if self.count == 1:
            return every
        try:
            found = self.match(every, other)
        except DataError:
            found = np.full(self.count, MISSING)
        if (found != MISSING).all():
            return found
        if (found != every)[found != MISSING].any():
            raise self._uncertain(other, "only some of them are the same")
        self._warn_of_order(other)
        return every

    def differs_in_width(self, used: np.ndarray, other: "BandSet", found: np.ndarray) -> bool:
        """Of the bands that `match` has `found`, as far as both files give widths."""
        if self.fwhm is None or other.fwhm is None or not (matched := found != MISSING).any():
            return False
        widths = self.fwhm[used[matched]], other.fwhm[found[matched]]
        narrow, wide = sorted(map(np.median, widths))
        return bool(0 < narrow * WIDER < wide)

    @property
    def _has_telling_names(self) -> bool:
        return are_own_names(self.names) or bool(descriptions(self.names))

    def _match_wavelengths(self, used: np.ndarray, other: "BandSet") -> np.ndarray:
        ours, theirs = self.centres, other.centres
        period = bands_per_date(ours)
        tolerance = wavelength_tolerance(ours[:period] if period > 1 else ours)
        if self.can_be_resampled and other.can_be_resampled:
            near = match_wavelengths(ours, used, theirs, tolerance)
            if (unknown := ours[used] == 0).any():
                near[unknown] = self._match_unknown(other)[used[unknown]]
            return near
        found = self._match_names(other)
        if found is None and self.count == other.count:
            found = np.arange(self.count)
        if found is None or (np.abs(ours - theirs[found])[found >= 0] > tolerance).any():
            raise self._uncertain(other, "a stack of dates repeats its wavelengths")
        return found[used]

    def _match_unknown(self, other: "BandSet") -> np.ndarray:
        """For each band that has no wavelength, the other's. Radar bands and heights have none."""
        ours, theirs = np.flatnonzero(self.centres == 0), np.flatnonzero(other.centres == 0)
        one, two = (
            replace(each.subset(at), wavelengths=None)
            for each, at in ((self, ours), (other, theirs))
        )
        found, are_own = (
            np.full(self.count, MISSING),
            all(map(are_own_names, (self.names, other.names))),
        )
        matched = match_words(name_words(one.names), name_words(two.names), whole=False)
        if matched is not None and are_own:
            found[ours] = np.r_[theirs, MISSING][matched]
        elif len(ours) == len(theirs):
            found[ours] = theirs
            if are_own and all(one.names + two.names):
                one._warn_of_order(two)
            elif len(ours) > 1:
                note(General(_BY_ORDER))
        return found

    def _match_names(self, other: "BandSet") -> np.ndarray | None:
        """None where the names tell nothing. Names that tell of other bands are refused."""
        if not (self.names and other.names):
            return None
        ours, theirs = descriptions(self.names), descriptions(other.names)
        if ours or theirs:
            words = name_words(ours or self.names), name_words(theirs or other.names)
            if (found := match_words(*words, whole=False)) is not None:
                return found
        are_own = are_own_names(self.names) and are_own_names(other.names)
        found = match_words(name_words(self.names), name_words(other.names), whole=not are_own)
        if found is None and are_own and not (self.has_loose_names or other.has_loose_names):
            raise self._uncertain(other, "their names differ")
        return found

    def _warn_of_order(self, other: "BandSet") -> None:
        warn(f"These bands differ, and are matched by their order. {self} {other}")

    def _uncertain(self, other: "BandSet", cause: str) -> DataError:
        return DataError(
            f"The bands of {other.owner} cannot be matched, because {cause}. {self} {other} Give "
            "equal bands equal names or wavelengths."
        )


def describe_wavelengths(wavelengths: Any) -> str:
    known = [nm for nm in wavelengths if nm] or [0]
    return f"{min(known):g} to {max(known):g} nm"
