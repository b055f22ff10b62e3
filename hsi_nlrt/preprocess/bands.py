"""Choosing the bands to use. Every drop is announced with its reason."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..base.archive import record
from ..base.arrays.windows import Window, read_windows
from ..base.band_lists import band_numbers, format_bands, parse_bands
from ..base.digest import General
from ..base.errors import DataError
from ..base.events import note
from ..base.parallel.workers import Workers
from ..core.bands import BandSet
from ..core.nodata import is_fill, missing_values
from ..core.scene import Scene
from .atmosphere import is_through_air, water_bands
from .lines import dropped_lines

# The reason given for the bands that the user lists. Programs read it in the JSON.
ASKED = "--drop-bands"

Drops = dict[str, tuple[int, ...]]


@record("bands")
@dataclass(frozen=True, eq=False)
class BandSurvey:
    """`kept` is 0-based, for indexing. `dropped` is 1-based, by reason, for people.

    The `gappy` bands, 0-based, lack a value in some pixel that has others. `lines` are dropped
    lines, as (row, band).
    """

    kept: np.ndarray
    dropped: Drops
    gappy: np.ndarray
    lines: np.ndarray

    @property
    def has_gaps(self) -> bool:
        return bool(np.isin(self.gappy, self.kept).any())


def scene_drops(scene: Scene, drop_bands: Any) -> Drops:
    """As `listed_drops`, for a scene that may have been scanned on a bench."""
    through_air = drop_bands != "auto" or is_through_air(scene)
    return listed_drops(scene._bands, drop_bands, through_air=through_air)


def listed_drops(bands: BandSet, drop_bands: Any, *, through_air: bool = True) -> Drops:
    """The drops that need no look at the pixels: the user's, the manifest's or the file's."""
    if drop_bands == "none":
        return {}
    if drop_bands != "auto":
        return {ASKED: parse_bands(drop_bands, bands.count, "`drop_bands`")}
    if bands.water is not None:
        if bands.water_removed:
            note(f"The cube already lacks its {bands.water_removed} water bands; none is removed.")
        return {"water absorption, by the manifest": bands.water}
    drops = {"marked bad in the file": bands.bad}
    if through_air and bands.wavelengths is not None:
        drops["water absorption near 1400 or 1900 nm"] = water_bands(bands)
    elif not through_air:
        listed = format_bands(water_bands(bands)).replace(" ", "")
        note(
            General(
                "The bands near 1400 or 1900 nm are kept, as for a scan on a bench: the air has "
                f"not ruined them. To drop them: `drop_bands='{listed}'`"
            )
        )
    return drops


def select_bands(
    scene: Scene, listed: Drops, workers: Workers, *, keep_constant: bool = False
) -> BandSurvey:
    """Drop the `listed` bands, and those that carry nothing."""
    rows, _, count = scene.cube.shape
    in_row, present = np.zeros(rows, np.int64), np.zeros(count, np.int64)
    low = np.full((rows, count), np.inf, np.result_type(scene.cube.dtype, np.float32))
    high, windows = -low, read_windows(scene.cube)
    survey = partial(_survey, scene.cube, scene.nodata)
    for (at, _), part in zip(
        windows, workers.sweep(survey, windows, "Checking bands"), strict=True
    ):
        in_row[at] += part[0]
        present += part[1]
        low[at], high[at] = np.minimum(low[at], part[2]), np.maximum(high[at], part[3])
    if not (pixels := in_row.sum()):
        raise DataError(
            f"{scene.name} has no valid pixel: every one is nodata, NaN or empty. Check the file, "
            "or set the right fill value with `nodata`."
        )
    found = {
        "no data at all": band_numbers(present == 0),
        "no data in most pixels": band_numbers(present < pixels / 2),
        "constant": () if keep_constant else band_numbers(low.min(axis=0) == high.max(axis=0)),
    }
    kept, dropped = without(scene._bands, listed | found)
    return BandSurvey(
        kept, dropped, np.flatnonzero(present < pixels), dropped_lines(low, high, in_row)
    )


def without(bands: BandSet, drops: Drops) -> tuple[np.ndarray, Drops]:
    """The bands that are left, from 0; and the drops, with each band under its first reason."""
    dropped: Drops = {}
    kept = set(range(1, bands.count + 1))
    for reason, numbers in drops.items():
        if new := tuple(sorted(kept.intersection(numbers))):
            dropped[reason] = new
            kept.difference_update(new)
    if not kept:
        reasons = "; ".join(f"{format_bands(each)}: {_why(why)}" for why, each in dropped.items())
        raise DataError(f"{bands.owner} has no usable band ({reasons}). See `drop_bands`.")
    return np.array(sorted(kept)) - 1, dropped


def announce_drops(dropped: Drops, verb: str = "Dropped") -> None:
    for reason, numbers in dropped.items():
        plural = "s" * (len(numbers) > 1)
        note(f"{verb} {len(numbers)} band{plural} ({format_bands(numbers)}): {_why(reason)}.")


def _why(reason: str) -> str:
    return "listed in `drop_bands`" if reason == ASKED else reason


def _survey(cube: Any, nodata: float | None, window: Window) -> tuple[Any, ...]:
    """Each row's pixels with any data; each band's with a value; and the extremes by both."""
    values = np.asarray(cube[window])
    present = ~missing_values(values, nodata)
    present[is_fill(values, nodata)] = False
    if present.all():
        rows, columns = values.shape[:2]
        return columns, rows * columns, values.min(axis=1), values.max(axis=1)
    floats = values.astype(np.result_type(values.dtype, np.float32), copy=False)
    return (
        np.count_nonzero(present.any(axis=2), axis=1),
        np.count_nonzero(present, axis=(0, 1)),
        floats.min(axis=1, where=present, initial=np.inf),
        floats.max(axis=1, where=present, initial=-np.inf),
    )
