"""The spectra of a library's classes, beside those of the pixels that were mapped as each."""

from collections.abc import Mapping

import numpy as np

from ...base.lazy import reshape
from ...io.sets.members import Member
from ...learning.models.spectra import read_pixels
from ..findings import ClassSpectra
from ..runtime.job import Job
from .batch import Batch
from .mapper import Known
from .scene_labels import source_members
from .shared_features import SharedFeatures

_PIXELS = 20_000
_MOST_SCENES = 8


def compare_spectra(
    job: Job, shared: SharedFeatures, batch: Batch, known: Mapping[Member, Known]
) -> ClassSpectra:
    model, library, spectra, indices = shared.model, shared.library, [], []
    assert library is not None
    members = [each for each in source_members(batch.scenes) if each in batch.maps][:_MOST_SCENES]
    for member in members:
        measured, plane = (
            shared.measured(job, member),
            batch.planes(member, known.get(member, Known())),
        )
        places = measured.valid.scattered(_PIXELS // len(members))
        pixels, classes = np.unique(places @ [measured.valid.columns, 1]), plane.classes
        stored = read_pixels(measured.scene.cube, pixels, np.asarray)[:, measured.bands]
        spectra.append(measured.units.undo(stored))
        indices.append(read_pixels(reshape(classes, (*classes.shape, 1)), pixels, np.ravel))
    (gain, shift), used = model.stored_units(), model.scaling.bands
    values = np.array([0, *batch.mapper.legend.names])[np.concatenate(indices)]
    physical = np.concatenate(spectra) * gain + shift
    return ClassSpectra(
        used + 1 if model.wavelengths is None else model.wavelengths[used],
        "Band" if model.wavelengths is None else "Wavelength (nm)",
        {value: library.spectra[library.values == value] for value in library.legend},
        {value: physical[values == value] for value in library.legend},
    )
