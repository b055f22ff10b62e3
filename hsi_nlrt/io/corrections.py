"""What is done to a cube as it is opened: its masks, and a camera's references."""

from dataclasses import replace

import numpy as np

from ..base.arrays.windows import read_windows
from ..base.errors import DataError, NothingLeftError
from ..base.events import note, warn
from ..core.nodata import missing_values
from ..core.scene import Scene
from .labels.sources import read_mask
from .masked import converted, without_pixels
from .options import ReadOptions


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
        marked, files = read_mask(source, scene._grid)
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
