"""The spectra of a library's classes, beside those of the pixels that were mapped as each."""

from typing import Any

import numpy as np

from ...base.arrays.lazy import reshape
from ...base.arrays.windows import read_pixels
from ...core.target import Target
from ..findings import ClassSpectra
from ..prepare.scene_set import PreparedSet
from ..runtime.job import Job

_PIXELS = 20_000
_MOST_SCENES = 8


def compare_spectra(
    job: Job, prepared: PreparedSet, target: Target, planes: dict[str, Any]
) -> ClassSpectra:
    """`planes` number the classes of the `target` in some of the sources, by name."""
    model, library, spectra, indices = prepared.model, prepared.library, [], []
    assert library is not None
    for name in (names := list(planes)[:_MOST_SCENES]):
        scene, classes = prepared.source(job, name), planes[name]
        pixels = np.unique(scene.valid.scattered(_PIXELS // len(names)) @ [scene.shape[1], 1])
        stored = read_pixels(scene.scene.cube, pixels, np.asarray)[:, scene.bands]
        spectra.append(scene.units.undo(stored))
        indices.append(read_pixels(reshape(classes, (*classes.shape, 1)), pixels, np.ravel))
    (gain, shift), used = model.stored_units(), model.scaling.bands
    mapped = np.r_[0, target.values][np.concatenate(indices)]
    physical, known = np.concatenate(spectra) * gain + shift, model.bands.wavelengths
    values = library.target.values.tolist()
    return ClassSpectra(
        used + 1 if known is None else known[used],
        "Band" if known is None else "Wavelength (nm)",
        {value: library.features[library.classes == index] for index, value in enumerate(values)},
        {value: physical[mapped == value] for value in values},
    )
