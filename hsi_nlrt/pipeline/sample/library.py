"""Samples from a spectral library: mixtures of its spectra, with their features."""

from dataclasses import replace

import numpy as np

from ... import settings
from ...core.samples import SampleTable
from ...features.transforms import Affine
from ...features.unplaced import coefficients_of, features_of, without_neighbours
from ...learning.mixtures import mixtures
from ...learning.models.model import FeatureModel
from ...learning.validation.angles import SpectralAngles
from ..prepare.scene_set import PreparedSet


def with_library(samples: SampleTable, prepared: PreparedSet, copies: int = 1) -> SampleTable:
    """With the rows of any library after its own, which have so many `copies` of each feature."""
    if (library := prepared.library) is None:
        return samples
    count = settings.MIXTURES_BESIDE_LABELS * library.class_count
    more = library_samples(library, prepared.model, count, samples.seed)
    return SampleTable.joined([samples, replace(more, features=np.tile(more.features, copies))])


def library_samples(
    library: SampleTable, model: FeatureModel, count: int, seed: int
) -> SampleTable:
    rng = np.random.default_rng(seed)
    spectra, classes = mixtures(library.features, library.classes, count, rng)
    spectra += settings.MIXED_NOISE * spectra.mean(axis=0) * rng.standard_normal(spectra.shape)
    gain, shift = model.physical_units()  # not clipped to the scene's range, which would bend them
    coefficients = without_neighbours(((spectra - shift) / gain @ model.basis).astype(np.float32))
    features = features_of(model.extractor, coefficients)
    return SampleTable.of_features(library.target, classes, features, seed=seed)


def spectral_angles(model: FeatureModel, samples: SampleTable) -> SpectralAngles:
    """Between physical spectra, which are an affine function of the features."""
    probes = np.eye(samples.features.shape[1] + 1, samples.features.shape[1], -1)
    gain, shift = model.physical_units()
    spectra = coefficients_of(model.extractor, probes, model.width)[:, 0] @ model.basis.T
    spectra = spectra * gain + shift
    axes = np.linalg.qr(np.vstack([model.basis.T * gain, shift]).T).Q
    to_spectra = Affine((spectra[1:] - spectra[0]) @ axes, spectra[0] @ axes)
    return SpectralAngles.of(samples, to_spectra)
