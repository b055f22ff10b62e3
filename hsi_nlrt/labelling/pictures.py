"""What the page shows of the cube: pictures of any part of it, and spectra."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..base.images import display_bands, thinned
from ..base.windows import Window, read_windows, relative, window_shape
from ..features.extractors import times
from ..pipeline.runtime.job import Job
from ..pipeline.stages.project import Modelled
from ..pipeline.stages.scale import Prepared
from ..preprocess.scaling import ScaledCube

_OVERVIEW_PIXELS = 4e6
_READ_PIXELS = 1e6
_SHOWN_PIXELS = 2.5e6
_RED_GREEN_BLUE = np.array([640, 550, 470])
_KEPT_SPECTRA = 5000


@dataclass(frozen=True, eq=False)
class Pictures:
    """Three channels for each of `names`, as `mixes` of the scaled bands; stretched to bytes."""

    prepared: Prepared
    names: list[str]
    mixes: np.ndarray
    limits: np.ndarray
    overview: np.ndarray
    stride: int
    _spectra: dict[int, np.ndarray] = field(default_factory=dict)

    def picture(self, name: str, window: Window) -> tuple[np.ndarray, Window]:
        """RGBA, and the window that it covers. A wide view comes from the overview."""
        first, (height, width) = 3 * self.names.index(name), window_shape(window)
        if self.stride > 1 and height * width <= _READ_PIXELS:
            found = _stretched(_mixed(self.prepared.scaled, self.mixes, 1, window), self.limits)
            return found[:, :, [first, first + 1, first + 2, -1]], window
        skip = 1 + int((height * width / self.stride**2 / _SHOWN_PIXELS) ** 0.5)
        step = self.stride * skip
        rows, columns = (slice(part.start // step, -(-part.stop // step)) for part in window)
        part = self.overview[::skip, ::skip][rows, columns]
        covered = (
            slice(rows.start * step, rows.stop * step),
            slice(columns.start * step, columns.stop * step),
        )
        return part[:, :, [first, first + 1, first + 2, -1]], covered

    def spectrum(self, pixel: int) -> np.ndarray | None:
        """The bands in use, in physical units; None where the scene has no data."""
        scene, bands = self.prepared.scene, self.prepared.bands.kept
        if not self.prepared.statistics.valid.at(np.array([pixel]))[0]:
            return None
        if (found := self._spectra.get(pixel)) is None:
            if len(self._spectra) > _KEPT_SPECTRA:
                self._spectra.clear()
            found = np.asarray(scene.cube[divmod(pixel, scene.cube.shape[1])], float)
            found = found * (1 if scene.scale is None else scene.scale)
            found = self._spectra[pixel] = (found + (0 if scene.offset is None else scene.offset))[
                bands
            ]
        return found


def make_pictures(job: Job, prepared: Prepared, modelled: Modelled) -> Pictures:
    scaled, wavelengths = prepared.scaled, prepared.wavelengths
    bands, mixes = np.eye(scaled.shape[2], dtype=np.float32), {}
    if wavelengths is not None:
        gaps = np.abs(wavelengths - _RED_GREEN_BLUE[:, None])
        if gaps.min(axis=1).max() < 50:
            mixes["True colour"] = bands[:, gaps.argmin(axis=1)]
    mixes["False colour"] = bands[:, display_bands(wavelengths, len(bands))]
    basis = modelled.approximated.basis
    mixes["Components"] = basis[:, np.arange(3) % basis.shape[1]]
    matrix = np.hstack(list(mixes.values()), dtype=np.float32)
    stride = 1 + int((scaled.shape[0] * scaled.shape[1] / _OVERVIEW_PIXELS) ** 0.5)

    def overview() -> tuple[np.ndarray, np.ndarray]:
        whole = np.empty(
            (*(-(-size // stride) for size in scaled.shape[:2]), matrix.shape[1]), "f4"
        )
        windows = read_windows(scaled)
        parts = job.workers.sweep(partial(_mixed, scaled, matrix, stride), windows, "Overview")
        for window, part in zip(windows, parts, strict=True):
            whole[thinned(window, stride)[1]] = part
        known = whole[np.isfinite(whole[:, :, 0])]
        some = known[:: 1 + len(known) // 10**5] if len(known) else np.zeros((1, matrix.shape[1]))
        limits = np.percentile(some, [1, 99], axis=0).astype(np.float32)
        return _stretched(whole, limits), limits

    found, limits = job.stage("overview", [prepared.key, scaled.scaling, matrix], overview)[0]
    return Pictures(prepared, list(mixes), matrix, limits, found, stride)


def _mixed(scaled: ScaledCube, mixes: np.ndarray, stride: int, window: Window) -> np.ndarray:
    """NaN at invalid pixels."""
    found = np.empty((*window_shape(window), mixes.shape[1]), np.float32)
    for part in read_windows(scaled, window):
        values, valid = scaled.pixels(part)
        found[relative(part, window)] = np.where(valid[:, :, None], times(values, mixes), np.nan)
    return found[thinned(window, stride)[0]]


def _stretched(values: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """With one more channel, for opacity."""
    low, high = limits
    levels = np.full((*values.shape[:2], len(low) + 1), 255, np.uint8)
    for channel, span in enumerate(np.where(high > low, high - low, 1)):
        shares = np.nan_to_num((values[:, :, channel] - low[channel]) / span)
        levels[:, :, channel] = 255 * shares.clip(0, 1)
    levels[np.isnan(values[:, :, 0]), -1] = 0
    return levels
