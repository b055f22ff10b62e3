"""A scene's valid pixels, and a sample of their spectra that no window's size changes."""

from functools import partial
from typing import Any

import numpy as np

from .. import settings
from ..base.arrays.windows import Window, read_windows
from ..base.errors import DataError
from ..base.parallel.workers import Workers
from ..core.mask import Mask
from ..core.scene import Scene
from .validity import take_bands, valid_pixels


class PixelSample:
    """It is gathered a window at a time, from what `draw_pixels` gives."""

    def __init__(self, scene: Scene, bands: np.ndarray) -> None:
        self.valid, self._ranks = Mask.empty(scene.cube.shape), np.empty(0)
        self.spectra = np.empty((0, len(bands)), scene.cube.dtype)

    def add(
        self, window: Window, valid: np.ndarray, ranks: np.ndarray, spectra: np.ndarray
    ) -> None:
        self.valid.mark(window, valid)
        ranks = np.concatenate([self._ranks, ranks])
        first = np.argsort(ranks)[: settings.LIGHT_PIXELS]
        self._ranks, self.spectra = ranks[first], np.concatenate([self.spectra, spectra])[first]

    def require_valid(self, name: str) -> None:
        if not self.valid.count():
            raise DataError(
                f"{name} has no valid pixel: each lacks a value in some band. Drop the bands "
                "with gaps (`drop_bands`), or set the right fill value (`nodata`)."
            )


def sample_spectra(scene: Scene, bands: np.ndarray, workers: Workers) -> tuple[Mask, np.ndarray]:
    """Which pixels are valid, and the stored spectra of some of them."""
    sample, windows = PixelSample(scene, bands), read_windows(scene.cube)
    parts = workers.sweep(partial(_read, scene.cube, scene.nodata, bands), windows, "Measuring")
    for window, part in zip(windows, parts, strict=True):
        sample.add(window, *part)
    sample.require_valid(scene.name)
    return sample.valid, sample.spectra


def draw_pixels(values: np.ndarray, nodata: float | None, window: Window) -> tuple[np.ndarray, ...]:
    """Which pixels of a window are valid; and the ranks and spectra of those that rank first."""
    valid = valid_pixels(values, nodata)
    rows, columns = np.nonzero(valid)
    ranks = scattered(rows + window[0].start, columns + window[1].start)
    count = min(len(ranks), settings.LIGHT_PIXELS)
    first = np.argpartition(ranks, count - 1)[:count] if count else rows
    return valid, ranks[first], values[rows[first], columns[first]]


def scattered(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """From 0 to 1, evenly. A sample by these does not depend on how a file is cut into windows."""
    return np.asarray((rows * 0.7548776662466927 + columns * 0.5698402909980532) % 1)


def _read(
    cube: Any, nodata: float | None, bands: np.ndarray, window: Window
) -> tuple[np.ndarray, ...]:
    return draw_pixels(take_bands(np.asarray(cube[window]), bands), nodata, window)
