"""Maps and false-colour views as PNG data addresses, at one image pixel per scene pixel."""

import base64
import io

import numpy as np

SPLIT_COLORS = {"not used": "#f3d9a4", "test": "#a9c4de", "training": "#b2182b"}


def data_address(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def _encode(rgba: np.ndarray) -> str:
    from PIL import Image

    buffer = io.BytesIO()
    Image.fromarray(rgba.astype(np.uint8)).save(buffer, "PNG")
    return data_address(buffer.getvalue())


def class_image(indices: np.ndarray, colors: list[str]) -> str:
    """Index 0 is left transparent."""
    table = np.array([[0] * 4, *([*bytes.fromhex(color[1:]), 255] for color in colors)])
    return _encode(table[indices])


def stretched_image(values: np.ndarray, like: np.ndarray) -> str:
    """Each channel stretched between the 2nd and 98th percentiles of `like`; NaN is transparent."""
    known = like[np.isfinite(like).all(axis=2)]
    low, high = np.percentile(known, [2, 98], axis=0) if len(known) else (0, 1)
    levels = np.nan_to_num((values - low) / np.where(high > low, high - low, 1)).clip(0, 1)
    colors = np.broadcast_to(levels, (*levels.shape[:2], 3))
    return _encode(255 * np.dstack([colors, np.isfinite(values).all(axis=2)]))
