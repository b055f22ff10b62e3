"""Pictures of any part of a member, in any bands."""

from functools import partial
from typing import Any

import numpy as np

from ..base.arrays.images import display_bands, thinned
from ..base.arrays.windows import Window, read_windows, relative, window_shape
from ..base.errors import OptionError
from ..base.parallel.threads import in_parallel
from ..core.mask import Mask
from ..core.nodata import is_nodata
from ..core.scene import Scene
from ..features.extractors import times
from ..preprocess.scaling import ScaledCube
from ..preprocess.validity import valid_pixels

# One band or three, counted from 0 over the cube and then its stacked layers. None are components.
Bands = tuple[int, ...]

_OVERVIEW_PIXELS = 2.5e6
_READ_PIXELS = 1e6
_STRETCH_PIXELS = 10**5
_KEPT_OVERVIEWS = 3
_THUMBNAIL_SIDE = 112
_RED_GREEN_BLUE = np.array([640, 550, 470])


class Pictures:
    """`used` are the scene's bands that the model uses, and `basis` that of its `scaled` values."""

    def __init__(
        self, scene: Scene, valid: Mask, used: np.ndarray, scaled: ScaledCube, basis: np.ndarray
    ) -> None:
        self._scene, self._valid, self._scaled = scene, valid, scaled
        self._mixes = basis[:, np.arange(3) % basis.shape[1]]
        self._sources = _band_sources(scene)
        self.stride = 1 + int((scene.cube.shape[0] * scene.cube.shape[1] / _OVERVIEW_PIXELS) ** 0.5)
        self.presets = presets(scene, used) | {"Components": ()}
        self._overviews: dict[Bands, np.ndarray] = {}

    def band_names(self) -> list[str]:
        scene, names = self._scene, []
        for band in range(scene.cube.shape[2]):
            about = scene._band_names[band] if scene._band_names else ""
            if scene.wavelengths is not None and scene.wavelengths[band] > 0:
                about = f"{scene.wavelengths[band]:.0f} nm"
            names.append(f"{band + 1}: {about}" if about else f"Band {band + 1}")
        for layer in scene._layers:
            name, count = layer.name, layer.cube.shape[2]
            names += [name if count == 1 else f"{band + 1}: {name}" for band in range(count)]
        return names

    def picture(
        self, bands: Bands, window: Window, clip: float = 1, stretch: Window | None = None
    ) -> tuple[np.ndarray, Window]:
        """RGBA, and the window that it covers. A wide view comes from the overview.

        `clip` percent of the window to `stretch`, or else of the whole, are black; as many white.
        """
        if len(bands) not in (0, 1, 3) or max(bands, default=0) >= len(self._sources):
            raise OptionError(f"Choose one band or three, of the {len(self._sources)}.")
        values, covered = self._values(bands, window)
        like = self._overview(bands)
        if stretch is not None:
            part = values if stretch == window else self._values(bands, stretch)[0]
            like = part if np.isfinite(part).any() else like
        return _stretched(values, like, clip), covered

    def _values(self, bands: Bands, window: Window) -> tuple[np.ndarray, Window]:
        (height, width), step = window_shape(window), self.stride
        if step > 1 and height * width <= _READ_PIXELS:
            return self._read(bands, 1, window), window
        rows, columns = (slice(part.start // step, -(-part.stop // step)) for part in window)
        covered = (
            slice(rows.start * step, rows.stop * step),
            slice(columns.start * step, columns.stop * step),
        )
        return self._overview(bands)[rows, columns], covered

    def _overview(self, bands: Bands) -> np.ndarray:
        if (found := self._overviews.get(bands)) is None:
            cube, step = self._scene.cube, self.stride
            found = np.empty(
                (*(-(-size // step) for size in cube.shape[:2]), len(bands) or 3), "f4"
            )
            windows = read_windows(cube)
            parts = in_parallel(partial(self._read, bands, step), windows)
            for window, part in zip(windows, parts, strict=True):
                found[thinned(window, step)[1]] = part
            kept = list(self._overviews.items())[1 - _KEPT_OVERVIEWS :]
            self._overviews = dict(kept) | {bands: found}
        return found

    def _read(self, bands: Bands, stride: int, window: Window) -> np.ndarray:
        """NaN where there is no value."""
        found = np.empty((*window_shape(window), len(bands) or 3), np.float32)
        for part in read_windows(self._scene.cube, window):
            if bands:
                values = np.dstack([_plane(*self._sources[band], part) for band in bands])
            else:
                values = times(self._scaled.pixels(part)[0], self._mixes)
            found[relative(part, window)] = np.where(
                self._valid.read(part)[..., None], values, np.nan
            )
        return found[thinned(window, stride)[0]]


def presets(scene: Scene, used: np.ndarray) -> dict[str, Bands]:
    wavelengths, found = None if scene.wavelengths is None else scene.wavelengths[used], {}
    if wavelengths is not None:
        gaps = np.abs(wavelengths - _RED_GREEN_BLUE[:, None])
        if gaps.min(axis=1).max() < 50:
            found["True colour"] = gaps.argmin(axis=1)
    found["False colour"] = display_bands(wavelengths, len(used))
    if len(set(found["False colour"])) < min(3, len(used)):  # a sensor with very few bands
        found["False colour"] = np.array([len(used) - 1, len(used) // 2, 0])
    return {name: tuple(used[bands].tolist()) for name, bands in found.items()}


def thumbnail_step(shape: tuple[int, ...]) -> int:
    return -(-max(shape[:2]) // _THUMBNAIL_SIDE)


def thumbnail(scene: Scene, bands: Bands) -> np.ndarray:
    """RGBA. Only the rows that it shows are read. It takes its own bands if it lacks these."""
    (rows, _, count), step = scene.cube.shape, thumbnail_step(scene.cube.shape)
    pixels = np.array([np.asarray(scene.cube[row])[::step] for row in range(0, rows, step)])
    is_missing = is_nodata(pixels, scene.nodata or None)
    used = np.flatnonzero(~is_missing.all(axis=(0, 1)))
    if not len(used):
        return np.zeros((*pixels.shape[:2], 4), np.uint8)
    if not bands or max(bands) >= count:
        bands = next(iter(presets(scene, used).values()))
    valid = valid_pixels(pixels[:, :, used], scene.nodata)[..., None] & ~is_missing[:, :, bands]
    values = np.where(valid, pixels[:, :, bands], np.nan)
    return _stretched(values, values, 1)


def _band_sources(scene: Scene) -> list[tuple[Any, int, float | None]]:
    """For each band: its cube, its index there, and the value for no data."""
    # Dark ground reads 0 in some bands. Where 0 is nodata, the mask of valid pixels has it.
    cubes = [(scene.cube, scene.nodata or None), *((each.cube, None) for each in scene._layers)]
    return [(cube, band, nodata) for cube, nodata in cubes for band in range(cube.shape[2])]


def _plane(cube: Any, band: int, nodata: float | None, window: Window) -> np.ndarray:
    values = np.asarray(cube[(*window, slice(band, band + 1))])
    return np.where(is_nodata(values, nodata), np.nan, values)


def _stretched(values: np.ndarray, like: np.ndarray, clip: float) -> np.ndarray:
    """RGBA. One channel is grey."""
    levels = np.zeros((*values.shape[:2], 4), np.uint8)
    for channel in range(values.shape[2]):
        known = like[:, :, channel][np.isfinite(like[:, :, channel])]
        if len(known):
            some = known[:: 1 + len(known) // _STRETCH_PIXELS]
            low, high = np.percentile(some, [clip, 100 - clip])
            if high <= low:  # a mask, or another band that is nearly constant
                low, high = known.min(), known.max()
            shares = np.nan_to_num((values[:, :, channel] - low) / ((high - low) or 1))
            levels[:, :, channel] = 255 * shares.clip(0, 1)
    if values.shape[2] == 1:
        levels[:, :, 1:3] = levels[:, :, :1]
    levels[:, :, 3] = 255 * np.isfinite(values).any(axis=2)
    return levels
