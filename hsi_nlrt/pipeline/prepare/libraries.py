"""Spectral libraries in a scene's bands and units."""

from collections.abc import Sequence

import numpy as np

from ...base.band_lists import band_numbers
from ...base.digest import some_of
from ...base.errors import DataError, OptionError
from ...base.events import note, warn
from ...core.bands import BandSet
from ...core.resampling import resampled
from ...core.samples import SampleTable
from ...io.libraries.library import Library
from ...io.sets.members import SceneSet
from ...learning.models.model import FeatureModel
from ...preprocess.bands import Drops
from ...preprocess.reflectance import Spectra, library_factor

_LEAST_BANDS = 3
# A band is left out if more than this share of a class's spectra lack it.
_MOST_LACKING = 0.25


def library_drops(libraries: Sequence[Library], bands: BandSet, kept: np.ndarray) -> Drops:
    """Those of a scene's `kept` bands that the libraries do not cover."""
    usable, lacking = np.isin(np.arange(bands.count), kept), np.zeros(bands.count, bool)
    for library in libraries:
        missing, values = np.isnan(_on_bands(library, bands)), library.labels.values
        shares = np.array([missing[values == value].mean(axis=0) for value in np.unique(values)])
        lacking |= (shares > _MOST_LACKING).any(axis=0)
        if (left := np.count_nonzero(usable & ~lacking)) < min(_LEAST_BANDS, usable.sum()):
            raise DataError(
                f"{library.name} covers only {left} bands of {bands.owner} for all its classes. "
                f"The library has {library.bands.span}, and the scene {bands.span}."
            )
    return {"not covered by the library": band_numbers(lacking & usable)}


def match_libraries(
    scenes: SceneSet, bands: BandSet, model: FeatureModel, sample: np.ndarray
) -> SampleTable:
    """The features are their spectra, on the model's bands and in physical units.

    `sample` has some stored spectra of the scene of these `bands`, on the model's.
    """
    if model.layers:
        raise OptionError("A library has only spectra, so it cannot go with `stack`.")
    used, (gain, shift) = model.scaling.bands, model.stored_units()
    pixels = Spectra(bands.owner, sample * gain + shift, bands.scale is not None)
    spectra, values = [], []
    for library in scenes.libraries:
        own = _on_bands(library, bands)[:, used] * (library.scale or 1)
        if not (is_whole := np.isfinite(own).all(axis=1)).all():
            note(
                f"{library.name}: {np.count_nonzero(~is_whole)} spectra lack bands, and are unused."
            )
        if not is_whole.any():
            raise DataError(f"No spectrum of {library.name} has all the bands of {bands.owner}.")
        whole = Spectra(library.name, own[is_whole], library.scale is not None)
        factor, assumed = library_factor(whole, pixels, bands.subset(used).wavelengths)
        if assumed:
            note(assumed)
        spectra.append(whole.values * factor)
        values.append(library.labels.values[is_whole])
    target = scenes.target.with_values(*values)
    classes = target.indices(np.concatenate(values))
    every = np.concatenate([each.labels.values for each in scenes.libraries])
    if lost := np.setdiff1d(every, target.values).tolist():
        warn(f"These classes have no whole spectrum: {', '.join(map(target.name_of, lost))}.")
    note(
        f"{library_names(scenes)}: {len(classes)} spectra of {len(target)} classes, on "
        f"{len(used)} bands."
    )
    return SampleTable.of_features(target, classes, np.concatenate(spectra))


def library_names(scenes: SceneSet) -> str:
    return some_of(list(dict.fromkeys(each.name for each in scenes.libraries)))


def _on_bands(library: Library, bands: BandSet) -> np.ndarray:
    """On all the bands of a scene; NaN where it has no value."""
    if library.wavelengths is not None and bands.wavelengths is not None:
        return resampled(library.spectra, library.bands.resampling_to(bands))
    lacks = bands.owner if bands.wavelengths is None else library.name
    if library.bands.count != bands.count:
        raise DataError(
            f"{lacks} has no wavelengths, so the {library.bands.count} bands of {library.name} "
            f"cannot be matched to the {bands.count} of {bands.owner}. Record the wavelengths in "
            "its header."
        )
    note(f"{lacks} has no wavelengths, so the library's bands are matched by their order.")
    return library.spectra
