"""Small images of a scene, and class colours, for reports and maps."""

import colorsys
from collections.abc import Callable
from functools import partial

import numpy as np

from ..base.workers import Workers
from ..learning.labelled import Labelled
from ..preprocess.scaling import ScaledCube
from ..scene import Color, Scene, Window, read_windows

_LONGEST_SIDE = 700
_INFRARED_RED_GREEN = np.array([850, 650, 550])
_PALETTE = (
    *("4e79a7", "f28e2b", "59a14f", "e15759", "b07aa1", "edc948", "17becf", "9c755f"),
    *("ff9da7", "1b4f2a", "a0cbe8", "8c1c3d", "8cd17d", "3b2a85", "ffd9a8", "6b6b6b"),
)


def class_colors(scene: Scene, values: np.ndarray) -> list[Color]:
    """The label file's colours, if it has a distinct one for every class."""
    given = [scene.class_colors[value] for value in values.tolist() if value in scene.class_colors]
    if len(set(given)) == len(values):
        return given
    colors = [tuple(bytes.fromhex(code)) for code in _PALETTE]
    for index in range(len(colors), len(values)):
        levels = colorsys.hsv_to_rgb(index * 0.618 % 1, 0.45 + index % 3 / 4, 0.95 - index % 2 / 3)
        colors.append(tuple(round(255 * level) for level in levels))
    return [(red, green, blue) for red, green, blue in colors[: len(values)]]


def preview_stride(shape: tuple[int, ...]) -> int:
    return -(-max(shape[:2]) // _LONGEST_SIDE)


def preview_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    return -(-shape[0] // preview_stride(shape)), -(-shape[1] // preview_stride(shape))


def thinned(window: Window, stride: int) -> tuple[Window, Window]:
    """Which of a window's pixels a preview shows, and where in the preview."""
    rows, columns = (slice(-part.start % stride, None, stride) for part in window)
    down, across = (slice(-(-part.start // stride), -(-part.stop // stride)) for part in window)
    return (rows, columns), (down, across)


def label_picture(labelled: Labelled, values: np.ndarray) -> np.ndarray:
    """A value for each labelled pixel. Isolated points show even when the scene is thinned."""
    picture = np.zeros(preview_shape(labelled.shape), np.uint8)
    rows, columns = labelled.positions().T // preview_stride(labelled.shape)
    np.maximum.at(picture, (rows, columns), values.astype(np.uint8))
    return picture


def display_bands(wavelengths: np.ndarray | None, count: int) -> np.ndarray:
    """Near infrared, red and green where the sensor has them; else three spread-out bands."""
    if wavelengths is not None:
        gaps = np.abs(wavelengths - _INFRARED_RED_GREEN[:, None])
        if gaps.min(axis=1).max() < 60:
            return gaps.argmin(axis=1)
    return (np.array([0.5, 0.25, 0.1]) * count).astype(int)


def preview_bands(scaled: ScaledCube, bands: np.ndarray, workers: Workers) -> np.ndarray:
    """(rows, columns, 3), thinned; NaN at invalid pixels."""
    picture = np.empty((*preview_shape(scaled.shape), len(bands)), np.float32)
    windows, stride = read_windows(scaled), preview_stride(scaled.shape)
    parts = workers.map(partial(_thin, scaled.pixels, bands, stride), windows, "Preview")
    for window, part in zip(windows, parts, strict=True):
        picture[thinned(window, stride)[1]] = part
    return picture


def _thin(
    read: Callable[[Window], tuple[np.ndarray, np.ndarray]],
    bands: np.ndarray,
    stride: int,
    window: Window,
) -> np.ndarray:
    values, valid = (array[thinned(window, stride)[0]] for array in read(window))
    return np.where(valid[:, :, None], values[:, :, bands], np.nan)
