"""Cubes with some of their values marked as missing, or converted, as they are read."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..base.arrays.lazy import Box, LazyArray
from ..base.arrays.windows import Window
from ..core.nodata import is_fill, is_nodata, missing_values
from ..core.scene import Scene

# From a window's values and the window to flags for its pixels or for its values.
Rule = Callable[[np.ndarray, Window], np.ndarray]


class _Derived(LazyArray):
    """Rules see every band, so a read takes them all."""

    def __init__(self, stored: Any, dtype: Any) -> None:
        self.stored, self.shape, self.dtype = stored, tuple(stored.shape), np.dtype(dtype)
        self.chunk_shape = getattr(stored, "chunk_shape", None)

    def read(self, box: Box) -> np.ndarray:
        window = (box[0], box[1])
        return self.convert(np.asarray(self.stored[window]), window)[:, :, box[2]]

    @abstractmethod
    def convert(self, values: np.ndarray, window: Window) -> np.ndarray: ...


class _Masked(_Derived):
    def __init__(self, stored: Any, rule: Rule, fill: float) -> None:
        floats = np.result_type(stored.dtype, np.float32)
        super().__init__(stored, floats if np.isnan(fill) else stored.dtype)
        self.rule, self.fill = rule, fill

    def convert(self, values: np.ndarray, window: Window) -> np.ndarray:
        result = values.astype(self.dtype)
        result[self.rule(values, window)] = self.fill
        return result


class _Linear(_Derived):
    """``values * gain + shift``, each by band or by column and band; NaN where nodata."""

    def __init__(self, scene: Scene, gain: np.ndarray, shift: np.ndarray) -> None:
        super().__init__(scene.cube, np.result_type(scene.cube.dtype, np.float32))
        self.gain, self.shift = (np.broadcast_to(a, self.shape[1:]) for a in (gain, shift))
        self.nodata = scene.nodata

    def convert(self, values: np.ndarray, window: Window) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            result = (values * self.gain[window[1]] + self.shift[window[1]]).astype(self.dtype)
        result[missing_values(values, self.nodata) | is_fill(values, self.nodata)[:, :, None]] = (
            np.nan
        )
        return result


def masked(scene: Scene, rule: Rule) -> Scene:
    """What `rule` flags becomes the scene's nodata; or NaN, where it has none that would show."""
    nodata, kind = scene.nodata, scene.cube.dtype
    storable = kind.kind in "iu" and nodata and is_nodata(_as_type(nodata, kind), nodata).all()
    return replace(
        scene, cube=_Masked(scene.cube, rule, float(nodata or 0) if storable else np.nan)
    )


def without_pixels(scene: Scene, flags: Any) -> Scene:
    """`flags` is a plane, in memory or lazy, that is not 0 at the pixels to leave out."""
    return masked(scene, partial(_flagged, flags))


def converted(scene: Scene, gain: np.ndarray, shift: np.ndarray) -> Scene:
    cube = _Linear(scene, gain, shift)
    return replace(
        scene, cube=cube, nodata=np.nan, scale=None, offset=None, _nodata_was_given=False
    )


def holds_value(nodata: float | None, values: np.ndarray, window: Window) -> np.ndarray:
    """The rule for one band's own nodata."""
    return is_nodata(values, nodata)


def _flagged(flags: Any, values: np.ndarray, window: Window) -> np.ndarray:
    return np.asarray(flags[window]).reshape(values.shape[:2]) != 0


def _as_type(value: float, kind: np.dtype) -> np.ndarray:
    return (
        np.nan_to_num(np.array([value])).clip(np.iinfo(kind).min, np.iinfo(kind).max).astype(kind)
    )
