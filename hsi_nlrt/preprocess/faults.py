"""Finding a cube's faults in a sample of its rows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.archive import record
from ..base.arrays.windows import read_windows
from ..base.band_lists import format_bands
from ..core.nodata import is_fill, missing_values
from .bands import BandSurvey
from .spectra import Spectra, learn_spectra
from .spikes import find_spikes, spike_limits
from .stripes import find_stripes
from .validity import take_bands

# Fewer bands say too little about each other; fewer rows cannot tell a fault from the ground.
_LEAST_BANDS = 6
_LEAST_ROWS = 24
_SAMPLE_VALUES = 3e6
_STRIPS = 8
# A constant column is stuck only if its band has few of them, and it is this many errors off.
_MOST_STUCK = 0.2
_STUCK_ERRORS = 3


@record("faults")
@dataclass(frozen=True, eq=False)
class Faults:
    """What is wrong with a cube, whose bands are counted among the kept ones. None is no fault.

    `stuck` (a value, or NaN) and `stripes` are by column and band. `lines` are (row, band),
    and `spikes` are the limits that find them.
    """

    gappy: bool = False
    stuck: np.ndarray | None = None
    lines: np.ndarray | None = None
    spikes: np.ndarray | None = None
    stripes: np.ndarray | None = None
    spectra: Spectra | None = None

    def __bool__(self) -> bool:
        found = (self.stuck, self.lines, self.spikes, self.stripes)
        return self.gappy or any(fault is not None for fault in found)

    def blank(self, values: np.ndarray, rows: np.ndarray, columns: slice) -> None:
        """Set the false values among these rows and columns to NaN."""
        if self.stuck is not None:
            values[values == self.stuck[columns]] = np.nan
        if self.lines is not None:
            for row, band in self.lines[np.isin(self.lines[:, 0], rows)]:
                values[rows == row, :, band] = np.nan
        if self.spikes is not None:
            values[find_spikes(values, self.spikes)] = np.nan


def find_faults(cube: Any, nodata: float | None, bands: BandSurvey, most_values: float) -> Faults:
    """At most `most_values` are sampled."""
    if len(bands.kept) < _LEAST_BANDS:
        return Faults()
    sample, rows = _sample(cube, nodata, bands.kept, most_values)
    by_column = sample.shape[1] == cube.shape[1] and min(sample.shape[:2]) >= _LEAST_ROWS
    lines = _among_kept(bands)
    faults = Faults(bands.has_gaps, _constant_elements(sample) if by_column else None, lines)
    faults.blank(sample, rows, slice(None))
    faults = replace(faults, spikes=spike_limits(sample))
    if faults:
        sample = sample.astype(np.float64)
        Faults(spikes=faults.spikes).blank(sample, rows, slice(None))
        usable = can_be_completed(sample)
        if (spectra := learn_spectra(sample[usable])) is None:
            return Faults()
        sample[usable], sample[~usable] = spectra.completed(sample[usable]), np.nan
        stuck = None if faults.stuck is None else _contradicted(faults.stuck, sample, spectra)
        faults = replace(faults, stuck=stuck, spectra=spectra)
    return replace(faults, stripes=find_stripes(sample) if by_column else None)


def _among_kept(bands: BandSurvey) -> np.ndarray | None:
    order = np.argsort(bands.kept)
    lines = bands.lines[np.isin(bands.lines[:, 1], bands.kept)]
    lines[:, 1] = order[np.searchsorted(bands.kept[order], lines[:, 1])]
    return lines if len(lines) else None


def describe_faults(faults: Faults, bands: np.ndarray) -> str:
    found = []
    if faults.gappy:
        found.append("pixels that lack some bands (those with half or more are completed)")
    if faults.stuck is not None:
        where = ~np.isnan(faults.stuck)
        count, damaged = where.sum(), bands[where.any(axis=0)] + 1
        listed = format_bands(damaged) if len(damaged) < 10 else "many"
        found.append(f"dead or stuck detector elements ({count}; bands: {listed})")
    if faults.lines is not None:
        found.append(f"dropped lines ({len(np.unique(faults.lines[:, 0]))})")
    if faults.spikes is not None:
        found.append("lone spikes")
    if faults.stripes is not None:
        found.append("stripes along the columns")
    return "; ".join(found)


def with_nan_at_gaps(values: np.ndarray, nodata: float | None) -> np.ndarray:
    floats = values.astype(np.result_type(values.dtype, np.float32))
    floats[missing_values(values, nodata)] = np.nan
    floats[is_fill(values, nodata)] = np.nan
    return floats


def can_be_completed(values: np.ndarray) -> np.ndarray:
    return np.asarray(2 * np.count_nonzero(np.isnan(values), axis=-1) <= values.shape[-1])


def _sample(
    cube: Any, nodata: float | None, bands: np.ndarray, most_values: float
) -> tuple[np.ndarray, np.ndarray]:
    """Strips of whole rows, and their numbers. Of a scene too wide for that, every few columns."""
    rows, columns = cube.shape[:2]
    wanted = int(max(_LEAST_ROWS, min(_SAMPLE_VALUES, most_values) / (columns * len(bands))))
    height, step = wanted // _STRIPS, 1 + int(_LEAST_ROWS * columns * len(bands) / most_values)
    tops = np.linspace(0, rows - height, _STRIPS).astype(int).tolist()
    strips = [slice(0, rows)] if rows <= wanted else [slice(top, top + height) for top in tops]
    parts, floats = [], np.result_type(cube.dtype, np.float32)
    for strip in strips:
        part = np.empty((strip.stop - strip.start, -(-columns // step), len(bands)), floats)
        for down, across in read_windows(cube, (strip, slice(0, columns))):
            values = take_bands(np.asarray(cube[down, across]), bands)[
                :, -across.start % step :: step
            ]
            at = part[down.start - strip.start :, -(-across.start // step) :]
            at[: values.shape[0], : values.shape[1]] = with_nan_at_gaps(values, nodata)
        parts.append(part)
    return np.concatenate(parts), np.r_[tuple(strips)]


def _constant_elements(sample: np.ndarray) -> np.ndarray | None:
    low, high = np.fmin.reduce(sample), np.fmax.reduce(sample)
    constant = (low == high) & (np.count_nonzero(sample == low, axis=0) >= _LEAST_ROWS // 2)
    constant &= constant.mean(axis=0) <= _MOST_STUCK
    constant &= constant.mean(axis=1, keepdims=True) <= 0.5
    if not constant.any():
        return None
    from scipy.ndimage import binary_opening

    # Water that is clipped to 0, or saturated ground, spans several columns or bands.
    constant &= ~(
        binary_opening(constant, np.ones((3, 1))) | binary_opening(constant, np.ones((1, 4)))
    )
    return np.where(constant, low, np.nan) if constant.any() else None


def _contradicted(stuck: np.ndarray, filled: np.ndarray, spectra: Spectra) -> np.ndarray | None:
    """Dark or even ground can be constant too, but then the other bands predict it."""
    error = spectra.spread / np.sqrt(np.diag(spectra.precision))
    known = np.count_nonzero(~np.isnan(filled), axis=0).clip(1)
    off = np.sqrt(np.nansum((filled - stuck) ** 2, axis=0) / known) > _STUCK_ERRORS * error
    return np.where(off, stuck, np.nan) if off.any() else None
