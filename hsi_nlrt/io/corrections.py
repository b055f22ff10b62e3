"""What is done to a cube as it is opened: its margin, its masks and a camera's references."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from ..base.errors import DataError, NothingLeftError
from ..base.events import note, warn
from ..base.windows import Window, read_windows
from ..scene import BANDS_TO_TELL_FILL, Scene, is_fill, missing_values
from .labels.sources import read_mask
from .masked import converted, masked, without_pixels
from .options import ReadOptions

_CORNER = 8  # pixels


def without_margin(scene: Scene) -> Scene:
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
        "taken for nodata; `nodata=nan` keeps it."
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
                f"{scene.name} declares no nodata. Pixels with {value} in all bands are taken for "
                "it; `nodata=nan` keeps them."
            )
            return masked(scene, partial(_equals, pixel[0, 0]))
    return scene


def with_masks(scene: Scene, options: ReadOptions) -> Scene:
    keeps_clouds = isinstance(options.exclude, str) and options.exclude.lower() == "none"
    if scene._clouds is not None and not keeps_clouds:
        flags, name = scene._clouds
        note(f"Clouds are left out, as {name} marks them. `exclude='none'` keeps them.")
        scene = without_pixels(scene, flags)
    scene = replace(scene, _clouds=None)
    for name, source in (("exclude", options.exclude), ("within", options.within)):
        if source is None or (name == "exclude" and keeps_clouds):
            continue
        marked, files = read_mask(source, scene)
        left_out = marked if name == "exclude" else ~marked
        if left_out.all():
            raise NothingLeftError(
                f"`{name}` leaves no pixel of {scene.name}. Check its place and its values."
            )
        (note if left_out.any() else warn)(f"`{name}` leaves out {left_out.sum()} pixels.")
        scene = replace(without_pixels(scene, left_out), _files=scene._files + files)
    return scene


def as_reflectance(scene: Scene, white: Scene, dark: Scene | None) -> Scene:
    """(counts - dark) / (white - dark), for each column of the detector where that is known."""
    bright, black = _mean_line(white, scene), 0.0 if dark is None else _mean_line(dark, scene)
    span = bright - black
    if np.mean(span > 0) < 0.5:
        raise DataError(f"{white.name} is no brighter than the dark level. Are the two swapped?")
    if dead := np.count_nonzero(~(span > 0)):
        note(f"{dead} detector elements show no light in `white`, and are left out.")
    gain = 1 / np.where(span > 0, span, np.nan)
    files = scene._files + white._files + (dark._files if dark else ())
    return replace(converted(scene, gain, -black * gain), _files=files)


def _mean_line(reference: Scene, scene: Scene) -> np.ndarray:
    """(columns, bands), or one spectrum if the reference is of another width."""
    _, columns, bands = reference.cube.shape
    if bands != scene.cube.shape[2]:
        raise DataError(
            f"{reference.name} has {bands} bands, and {scene.name} {scene.cube.shape[2]}."
        )
    total, count = np.zeros((2, columns, bands))
    for window in read_windows(reference.cube):
        values = np.asarray(reference.cube[window])
        present = ~missing_values(values, reference.nodata)
        total[window[1]] += values.sum(axis=0, where=present, dtype=np.float64)
        count[window[1]] += present.sum(axis=0)
    if columns != scene.cube.shape[1]:
        note(f"{reference.name} is of another width than the scene, so its mean spectrum is used.")
        total, count = total.sum(axis=0), count.sum(axis=0)
    return np.asarray(total / np.where(count > 0, count, np.nan))


def _all_is_data(scene: Scene) -> bool:
    return scene.nodata is not None and bool(np.isnan(scene.nodata))


def _equals(spectrum: np.ndarray, values: np.ndarray, window: Window) -> np.ndarray:
    return np.asarray((values == spectrum).all(axis=2))
