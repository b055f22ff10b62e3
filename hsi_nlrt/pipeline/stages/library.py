"""The library stage: spectral libraries in a scene's bands and units, and samples to train on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ... import settings
from ...base.band_lists import band_numbers
from ...base.colors import Color
from ...base.digest import some_of
from ...base.errors import DataError, OptionError
from ...base.events import note, warn
from ...core.scene import Scene, describe_wavelengths
from ...features.transforms import Affine
from ...features.unplaced import coefficients_of, features_of, without_neighbours
from ...io.libraries.library import Library
from ...learning.classifiers.samples import Samples
from ...learning.mixtures import mixtures
from ...learning.models.model import FeatureModel
from ...learning.validation.angles import SpectralAngles
from ...preprocess.bands import Drops
from ...preprocess.reflectance import Spectra, library_factor
from ...preprocess.resampling import Responses, resampled, resampling_matrix

_LEAST_BANDS = 3
# A band is left out if more than this share of a class's spectra lack it.
_MOST_LACKING = 0.25


@dataclass(frozen=True, eq=False)
class LibrarySpectra:
    """`spectra` are (spectra, the bands in use), in the scene's physical units.

    `values` has each one's class number.
    """

    name: str
    spectra: np.ndarray
    values: np.ndarray
    names: dict[int, str]
    colors: dict[int, Color]

    @property
    def legend(self) -> dict[int, str]:
        return {v: self.names.get(v, f"Class {v}") for v in np.unique(self.values).tolist()}


def library_drops(libraries: Sequence[Library], scene: Scene, kept: np.ndarray) -> Drops:
    """Those of the scene's `kept` bands that the libraries do not cover."""
    usable = np.isin(np.arange(scene.cube.shape[2]), kept)
    lacking = np.zeros(len(usable), bool)
    for library in libraries:
        missing, values = np.isnan(_on_bands(library, scene)), library.labels.values
        shares = np.array([missing[values == value].mean(axis=0) for value in np.unique(values)])
        lacking |= (shares > _MOST_LACKING).any(axis=0)
        if (left := np.count_nonzero(usable & ~lacking)) < min(_LEAST_BANDS, usable.sum()):
            ours, theirs = (
                "no wavelengths" if each is None else describe_wavelengths(each)
                for each in (library.wavelengths, scene.wavelengths)
            )
            raise DataError(
                f"{library.name} covers only {left} bands of {scene.name} for all its classes. "
                f"The library has {ours}, and the scene {theirs}."
            )
    return {"not covered by the library": band_numbers(lacking & usable)}


def match_libraries(
    libraries: Sequence[Library], scene: Scene, model: FeatureModel, sample: np.ndarray
) -> LibrarySpectra:
    """`sample` has some stored spectra of the scene, on the model's bands."""
    if model.layers:
        raise OptionError("A library has only spectra, so it cannot go with `stack`.")
    used, (gain, shift) = model.scaling.bands, model.stored_units()
    pixels = Spectra(scene.name, sample * gain + shift, scene.scale is not None)
    wavelengths = None if scene.wavelengths is None else scene.wavelengths[used]
    spectra, values = [], []
    for library in libraries:
        own = _on_bands(library, scene)[:, used] * (library.scale or 1)
        if not (is_whole := np.isfinite(own).all(axis=1)).all():
            note(
                f"{library.name}: {np.count_nonzero(~is_whole)} spectra lack bands, and are unused."
            )
        if not is_whole.any():
            raise DataError(f"No spectrum of {library.name} has all the bands of {scene.name}.")
        whole = Spectra(library.name, own[is_whole], library.scale is not None)
        factor, assumed = library_factor(whole, pixels, wavelengths)
        if assumed:
            note(assumed)
        spectra.append(whole.values * factor)
        values.append(library.labels.values[is_whole])
    name, labels = some_of(list({each.name: 0 for each in libraries})), libraries[0].labels
    found = LibrarySpectra(
        name, np.concatenate(spectra), np.concatenate(values), labels.names, labels.colors
    )
    every = np.concatenate([each.labels.values for each in libraries])
    if lost := np.setdiff1d(every, found.values).tolist():
        warn(f"These classes have no whole spectrum: {[labels.names.get(v, v) for v in lost]}.")
    note(
        f"{name}: {len(found.values)} spectra of {len(found.legend)} classes, on {len(used)} bands."
    )
    return found


def _on_bands(library: Library, scene: Scene) -> np.ndarray:
    """On all the bands of the scene; NaN where it has no value."""
    if library.wavelengths is not None and scene.wavelengths is not None:
        source = Responses.of(library.wavelengths, library.fwhm)
        target = Responses.of(scene.wavelengths, scene.fwhm)
        return resampled(library.spectra, resampling_matrix(source, target))
    lacks = scene.name if scene.wavelengths is None else library.name
    if library.spectra.shape[1] != scene.cube.shape[2]:
        raise DataError(
            f"{lacks} has no wavelengths, so the {library.spectra.shape[1]} bands of "
            f"{library.name} cannot be matched to the {scene.cube.shape[2]} of {scene.name}. "
            "Record the wavelengths in its header."
        )
    note(f"{lacks} has no wavelengths, so the library's bands are matched by their order.")
    return library.spectra


def library_samples(
    library: LibrarySpectra, model: FeatureModel, values: np.ndarray, count: int, seed: int
) -> Samples:
    """The features of so many mixtures. Their classes index `values`."""
    rng, classes = np.random.default_rng(seed), np.searchsorted(values, library.values)
    spectra, classes = mixtures(library.spectra, classes, count, rng)
    spectra += settings.MIXED_NOISE * spectra.mean(axis=0) * rng.standard_normal(spectra.shape)
    gain, shift = model.physical_units()  # not clipped to the scene's range, which would bend them
    coefficients = without_neighbours(((spectra - shift) / gain @ model.basis).astype(np.float32))
    features = features_of(model.extractor, coefficients)
    return Samples(features, classes.astype(np.uint8), len(values), seed, np.arange(count))


def spectral_angles(model: FeatureModel, samples: Samples) -> SpectralAngles:
    """Between physical spectra, which are an affine function of the features."""
    probes = np.eye(samples.features.shape[1] + 1, samples.features.shape[1], -1)
    gain, shift = model.physical_units()
    spectra = coefficients_of(model.extractor, probes, model.width)[:, 0] @ model.basis.T
    spectra = spectra * gain + shift
    axes = np.linalg.qr(np.vstack([model.basis.T * gain, shift]).T).Q
    to_spectra = Affine((spectra[1:] - spectra[0]) @ axes, spectra[0] @ axes)
    return SpectralAngles.of(samples, to_spectra)
