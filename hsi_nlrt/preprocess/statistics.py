"""One pass over the valid pixels: each band's range, centre and noise."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..base.archive import record
from ..base.arrays.windows import Window, read_windows
from ..base.band_lists import format_bands
from ..base.events import note, warn
from ..base.parallel.workers import Workers
from ..core.mask import Mask
from ..core.scene import Scene
from .sampling import PixelSample, draw_pixels, scattered
from .validity import take_bands

# Quantiles and noise come from this many values, in pairs of neighbouring pixels.
_SAMPLE_VALUES = 5e6
_TRIMMED = 0.005
# A value this many central ranges beyond the central range is saturated or wrapped.
FENCE = 4
_NOISY_SHARE = 0.7


@record("statistics")
@dataclass(frozen=True, eq=False)
class Statistics:
    """Per kept band, in stored units. `low` and `high` leave out the stray values of `strays`.

    `spectra` are those of a sample of the `valid` pixels.
    """

    valid: Mask
    spectra: np.ndarray
    low: np.ndarray
    high: np.ndarray
    strays: np.ndarray
    middle: np.ndarray
    noise: np.ndarray
    noisy: np.ndarray
    negatives: int


def measure(scene: Scene, bands: np.ndarray, workers: Workers) -> Statistics:
    rows, columns = scene.cube.shape[:2]
    share = _SAMPLE_VALUES / (rows * columns * len(bands))
    windows = read_windows(scene.cube)
    sample, negatives, sampled = PixelSample(scene, bands), 0, []
    low, high = np.full(len(bands), np.inf), np.full(len(bands), -np.inf)
    survey = partial(_survey, scene.cube, scene.nodata, bands, scene._bands.zero(bands), share)
    for window, part in zip(
        windows, workers.sweep(survey, windows, "Measuring bands"), strict=True
    ):
        sample.add(window, *part[0])
        low, high = np.minimum(low, part[1]), np.maximum(high, part[2])
        negatives += part[3]
        sampled.append(part[4])
    sample.require_valid(scene.name)
    pairs = np.concatenate(sampled)
    if not len(pairs):  # no two valid pixels are neighbours
        pairs = np.array([[low, high]])
    return _summarise(sample, low, high, negatives, pairs)


def announce_findings(statistics: Statistics, bands: np.ndarray, *, suggest_noisy: bool) -> None:
    valid = statistics.valid
    if invalid := len(valid.bits) * valid.columns - valid.count():
        note(f"{invalid} pixels are nodata, NaN or empty, and are left out of every step.")
    if statistics.negatives:
        note(f"{statistics.negatives} values are negative; scaling shifts each band to start at 0.")
    if statistics.strays.any():
        warn(
            f"Bands {format_bands(bands[statistics.strays] + 1)} have a few values far outside "
            "their range (bright targets, or saturated or wrapped values). They are compressed, "
            "so that the other values keep their contrast."
        )
    if suggest_noisy and 0 < statistics.noisy.mean() < 0.5:
        listed = format_bands(bands[statistics.noisy] + 1).replace(" ", "")
        note(f"Some bands look like noise, and are kept. To drop them: `drop_bands='{listed}'`")


def _survey(
    cube: Any,
    nodata: float | None,
    bands: np.ndarray,
    zero: np.ndarray,
    share: float,
    window: Window,
) -> tuple[Any, ...]:
    values = take_bands(np.asarray(cube[window]), bands)
    valid = (drawn := draw_pixels(values, nodata, window))[0]
    rows, columns = np.ogrid[window[0], window[1].start : window[1].stop - 1]
    is_drawn = (columns % 2 == 0) & (scattered(rows, columns // 2) < share)
    r, c = np.nonzero(is_drawn & valid[:, :-1] & valid[:, 1:])
    pairs = np.stack([values[r, c], values[r, c + 1]], axis=1)
    if not valid.any():
        return drawn, np.inf, -np.inf, 0, pairs
    used = values if valid.all() else values[valid][None]
    low = used.min(axis=(0, 1))
    negatives = int(np.count_nonzero(used < zero)) if (low < zero).any() else 0
    return drawn, low, used.max(axis=(0, 1)), negatives, pairs


def _summarise(
    sample: PixelSample, low: np.ndarray, high: np.ndarray, negatives: int, pairs: np.ndarray
) -> Statistics:
    bands = pairs.shape[2]
    ordered = np.sort(np.ascontiguousarray(pairs.reshape(-1, bands).T), axis=1)
    size = ordered.shape[1]
    trim = min(max(3, int(_TRIMMED * size)), size // 20)
    bottom, middle, top = ordered[:, [trim, size // 2, size - 1 - trim]].T.astype(np.float64)
    reach = np.where((top > bottom) & (trim > 0), FENCE * (top - bottom), np.inf)
    strays = (low < bottom - reach) | (high > top + reach)
    for band in np.flatnonzero(strays):
        fences = bottom[band] - reach[band], top[band] + reach[band]
        inside = ordered[band][(ordered[band] >= fences[0]) & (ordered[band] <= fences[1])]
        low[band] = low[band] if low[band] >= fences[0] else inside[0]
        high[band] = high[band] if high[band] <= fences[1] else inside[-1]
    span = np.where(high > low, high - low, 1)
    left, right = ((np.clip(pairs[:, side], low, high) - low) / span for side in (0, 1))
    noise = _noise(left - right)
    noisy = noise > _NOISY_SHARE * left.std(axis=0)
    return Statistics(
        sample.valid, sample.spectra, low, high, strays, middle, noise * span, noisy, negatives
    )


def _noise(differences: np.ndarray) -> np.ndarray:
    """The part of a band's pixel-to-pixel change that the other bands cannot predict."""
    count, bands = differences.shape
    covariance = differences.T @ differences / (2 * count)
    spread = np.sqrt(np.maximum(np.diag(covariance), 1e-8))
    shrinkage = 1e-6 + 1e-3 * (bands / count) ** 2
    correlation = covariance / np.outer(spread, spread) + shrinkage * np.eye(bands)
    unexplained = np.diag(np.linalg.inv(correlation)) ** -0.5
    # An interpolated band is predicted perfectly, and must not pass for a noiseless one.
    return spread * np.maximum(unexplained, 0.2 * np.median(unexplained))
