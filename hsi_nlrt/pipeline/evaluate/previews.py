"""Small images of a scene, for reports."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...base.arrays.images import display_bands, preview_shape, preview_stride, thinned
from ...base.arrays.windows import Window, read_windows, whole_window
from ...base.parallel.workers import Workers
from ...features.extractors import times
from ...learning.spatial.prior import Sources
from ...preprocess.scaling import ScaledCube
from ...tensor.quality import image_quality
from ..findings import ImageQuality, MapPreviews, Previews
from ..prepare.approximation import Approximated
from ..prepare.scene import PreparedScene
from ..runtime.job import Job
from .split import Design

_UNUSED, TESTED, _TRAINED = 1, 2, 3


def label_picture(shape: tuple[int, ...], positions: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A value for each labelled pixel. Isolated points show even when the scene is thinned."""
    picture = np.zeros(preview_shape(shape), np.uint8)
    np.maximum.at(picture, tuple(positions.T // preview_stride(shape)), values.astype(np.uint8))
    return picture


def preview_bands(scaled: ScaledCube, bands: np.ndarray, workers: Workers) -> np.ndarray:
    """(rows, columns, 3), thinned; NaN at invalid pixels."""
    picture = np.empty((*preview_shape(scaled.shape), len(bands)), np.float32)
    windows, stride = read_windows(scaled), preview_stride(scaled.shape)
    parts = workers.sweep(partial(_thin, scaled.pixels, bands, stride), windows, "Preview")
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


def evaluation_previews(
    job: Job,
    prepared: PreparedScene,
    design: Design,
    maps: dict[str, np.ndarray],
    images: dict[str, np.ndarray],
) -> Previews:
    samples, split = design.samples, design.splits[-1][0]
    roles = np.where(split.is_test(np.arange(len(samples.pixels))), TESTED, _UNUSED)
    roles[split.train] = _TRAINED
    picture, caption = false_colour(job, prepared)
    at_labels = partial(label_picture, samples.grid.shape, samples.positions())
    return Previews(
        picture, caption, at_labels(samples.classes + 1), at_labels(roles), maps, images
    )


def false_colour(job: Job, prepared: PreparedScene) -> tuple[np.ndarray, str]:
    """The picture, and which bands it shows."""
    shown = display_bands(prepared.wavelengths, prepared.shape[2])
    read = partial(preview_bands, prepared.scaled, shown, job.workers)
    picture = job.stage("preview", [prepared.key, prepared.scaled.scaling, shown], read)[0]
    if prepared.wavelengths is None:
        return picture, "bands " + ", ".join(map(str, prepared.bands[shown] + 1))
    return picture, ", ".join(f"{centre:.0f}" for centre in prepared.wavelengths[shown]) + " nm"


def measure_as_image(
    prepared: PreparedScene, approximated: Approximated
) -> tuple[ImageQuality, np.ndarray]:
    """An approximation's quality, and its picture in the bands of `false_colour`."""
    window, stride = whole_window(prepared.scaled), preview_stride(prepared.shape)
    original, valid = prepared.scaled.pixels(window)
    cube = times(approximated.coefficients(prepared).read(window)[0], approximated.basis.T)
    shown = display_bands(prepared.wavelengths, prepared.shape[2])
    picture = np.where(valid[:, :, None], cube[:, :, shown], np.nan)[::stride, ::stride]
    return ImageQuality(**image_quality(original, cube, valid)), picture


def map_previews(job: Job, prepared: PreparedScene, labels: Sources | None) -> MapPreviews:
    picture = None
    if labels is not None:
        picture = label_picture(prepared.shape, labels.positions, labels.classes + 1)
    return MapPreviews(*false_colour(job, prepared), picture)
