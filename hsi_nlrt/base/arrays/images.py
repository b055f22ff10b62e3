"""Maps and false-colour views as PNG data addresses, thinned to fit a page."""

import base64
import io
from typing import Any

import numpy as np

from .windows import Window

_LONGEST_SIDE = 700
_INFRARED_RED_GREEN = np.array([850, 650, 550])


def data_address(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def as_png(rgba: np.ndarray) -> str:
    from PIL import Image

    buffer = io.BytesIO()
    Image.fromarray(rgba.astype(np.uint8)).save(buffer, "PNG", compress_level=3)
    return data_address(buffer.getvalue())


def class_image(indices: np.ndarray, colors: list[str]) -> str:
    """Index 0 is left transparent."""
    table = np.array([[0] * 4, *([*bytes.fromhex(color[1:]), 255] for color in colors)])
    return as_png(table[indices])


def stretched_image(values: np.ndarray, like: np.ndarray) -> str:
    """Each channel stretched between the 2nd and 98th percentiles of `like`; NaN is transparent."""
    known = like[np.isfinite(like).all(axis=2)]
    low, high = np.percentile(known, [2, 98], axis=0) if len(known) else (0, 1)
    levels = np.nan_to_num((values - low) / np.where(high > low, high - low, 1)).clip(0, 1)
    colors = np.broadcast_to(levels, (*levels.shape[:2], 3))
    return as_png(255 * np.dstack([colors, np.isfinite(values).all(axis=2)]))


def preview_stride(shape: tuple[int, ...]) -> int:
    return -(-max(shape[:2]) // _LONGEST_SIDE)


def preview_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    return -(-shape[0] // preview_stride(shape)), -(-shape[1] // preview_stride(shape))


def thinned(window: Window, stride: int) -> tuple[Window, Window]:
    """Which of a window's pixels a preview shows, and where in the preview."""
    rows, columns = (slice(-part.start % stride, None, stride) for part in window)
    down, across = (slice(-(-part.start // stride), -(-part.stop // stride)) for part in window)
    return (rows, columns), (down, across)


def display_bands(wavelengths: np.ndarray | None, count: int) -> np.ndarray:
    """Near infrared, red and green where the sensor has them; else three spread-out bands."""
    if wavelengths is not None:
        gaps = np.abs(wavelengths - _INFRARED_RED_GREEN[:, None])
        if gaps.min(axis=1).max() < 60:
            return gaps.argmin(axis=1)
    return (np.array([0.5, 0.25, 0.1]) * count).astype(int)


def thinned_plane(array: Any, *bands: int) -> np.ndarray:
    """A plane, or one band of a cube, at the size of a preview. Only the rows shown are read."""
    stride = preview_stride(array.shape)
    if stride == 1:
        return np.asarray(array[(slice(None), slice(None), *bands)])
    rows = range(0, array.shape[0], stride)
    return np.array([np.asarray(array[(row, slice(None), *bands)])[::stride] for row in rows])
