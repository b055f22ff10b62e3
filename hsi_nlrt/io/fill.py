"""Fill that shows only in a look at the whole cube: margins, collars, and gaps in some bands."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from ..base.arrays.windows import Window
from ..base.band_lists import format_bands
from ..base.events import note, warn
from ..core.nodata import BANDS_TO_TELL_FILL, is_fill, missing_values
from ..core.scene import Scene
from .masked import masked

_CORNER = 8  # pixels
# Only in so few bands is a gap in some of them sought. More have dark bands, which do reach 0.
_MULTISPECTRAL = 16
_SENTINELS = (-9999, -32768)
_STRIPS, _STRIP_ROWS, _MOST_COLUMNS = 8, 4, 20_000
# A band does not reach 0 if its least value is over this share of its median.
_FAR_FROM_ZERO = 0.2
_LEAST_GAP = 20  # pixels of the strips


def without_fill(scene: Scene) -> Scene:
    return _without_band_gaps(_without_margin(scene))


def _without_margin(scene: Scene) -> Scene:
    """A flight line's margin repeats one spectrum, with negative values and no positive one."""
    rows, columns, bands = scene.cube.shape
    if bands < BANDS_TO_TELL_FILL:
        return _without_collar(scene)
    if scene.cube.dtype.kind not in "if" or _all_is_data(scene):
        return scene
    ends = (slice(0, _CORNER), slice(-_CORNER, None))
    corners = [np.asarray(scene.cube[r, c]).reshape(-1, bands) for r in ends for c in ends]
    pixels = np.concatenate(corners)
    dark = (pixels.max(axis=1) <= 0) & (pixels.min(axis=1) < 0)
    known = missing_values(pixels[None], scene.nodata).any(axis=2) | is_fill(
        pixels[None], scene.nodata
    )
    spectra, counts = np.unique(pixels[dark & ~known[0]], axis=0, return_counts=True)
    if min(rows, columns) < 2 * _CORNER or counts.max(initial=0) < _CORNER:
        return scene
    fill = spectra[counts.argmax()]
    if scene._nodata_was_given and not missing_values(pixels[None], scene.nodata).any():
        warn(f"`nodata={scene.nodata:g}` matches no value in the margin of {scene.name}.")
    note(
        f"{scene.name} has a margin that repeats one spectrum (near {np.median(fill):.4g}). It is "
        "treated as nodata; `nodata=nan` keeps it."
    )
    return replace(masked(scene, partial(_equals, fill)), _nodata_was_given=False)


def _without_collar(scene: Scene) -> Scene:
    """In a few bands, black or white is fill if it makes up a part of a located scene's edge."""
    rows, columns, _ = scene.cube.shape
    if scene.nodata is not None or scene.transform is None or min(rows, columns) < 4 * _CORNER:
        return scene
    starts = ([0, size // 2, size - _CORNER] for size in (rows, columns))
    blocks = [scene.cube[r : r + _CORNER, c : c + _CORNER] for r, c in product(*starts)]
    del blocks[len(blocks) // 2]
    kind = scene.cube.dtype
    for value in [0, np.iinfo(kind).max] if kind.kind in "iu" else [0]:
        is_even = [bool(np.all(block == value)) for block in blocks]
        # GDAL fills the gaps of a mosaic with 0, wherever they lie.
        is_mosaic = value == 0 and scene.name.lower().endswith(".vrt") and scene.cube.shape[2] > 1
        pixel = np.full((1, 1, scene.cube.shape[2]), value, kind)
        if (is_mosaic or any(is_even)) and not is_fill(pixel, None).all():
            note(
                f"{scene.name} declares no nodata. Pixels with {value} in all bands are treated "
                "as nodata; `nodata=nan` keeps them."
            )
            return masked(scene, partial(_equals, pixel[0, 0]))
    return scene


def _without_band_gaps(scene: Scene) -> Scene:
    """A stack of bands has gaps in some of them: as its nodata of 0, or as an undeclared -9999."""
    rows, columns, bands = scene.cube.shape
    is_signed = scene.cube.dtype.kind in "if"
    values = (0,) if scene.nodata == 0 else _SENTINELS * (scene.nodata is None and is_signed)
    if not values or not 1 < bands <= _MULTISPECTRAL or columns > _MOST_COLUMNS:
        return scene
    tops = np.unique(np.linspace(0, max(0, rows - _STRIP_ROWS), _STRIPS).astype(int))
    strips = [np.asarray(scene.cube[top : top + _STRIP_ROWS]) for top in tops]
    pixels = np.concatenate(strips).reshape(-1, bands).astype(np.float64)
    for value in values:
        some = pixels[(pixels != value).any(axis=1)]
        has_gaps = np.count_nonzero(some == value, axis=0) >= _LEAST_GAP
        for band in np.flatnonzero(has_gaps):
            rest = some[np.isfinite(some[:, band]) & (some[:, band] != value), band] - value
            has_gaps[band] = len(rest) > 0 and rest.min() > _FAR_FROM_ZERO * np.median(rest) > 0
        if has_gaps.any():
            listed = format_bands(np.flatnonzero(has_gaps) + 1)
            note(
                f"{scene.name}: {value} is treated as nodata in bands {listed}, because it is far "
                "from their other values."
            )
            return masked(scene, partial(_holds, value, has_gaps | bool(value)))
    return scene


def _holds(value: float, bands: np.ndarray, values: np.ndarray, window: Window) -> np.ndarray:
    is_value = values == value
    return np.asarray((is_value & bands) | is_value.all(axis=2, keepdims=True))


def _all_is_data(scene: Scene) -> bool:
    return scene.nodata is not None and bool(np.isnan(scene.nodata))


def _equals(spectrum: np.ndarray, values: np.ndarray, window: Window) -> np.ndarray:
    return np.asarray((values == spectrum).all(axis=2))
