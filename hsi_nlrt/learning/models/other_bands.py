"""A model fitted again, for a scene whose sensor has other bands.

The scene is resampled to the model's bands. It then lacks the detail that its own bands cannot
see, and the wavelengths that it does not have. The model's stored spectra are made to lose the
same, and a new classifier is trained on them.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...base.errors import DataError
from ...core.bands import WIDER, BandSet, describe_wavelengths
from ...core.samples import SampleTable
from ...features.extractors import Custom
from ...features.transforms import Affine
from ...features.unplaced import features_of
from ...preprocess.light import AS_IS
from ..classifiers.kinds import CLASSIFIERS
from ..library import WithLibrary
from ..predictor import Postprocessing, Predictor
from ..training import Hyperparameters, fit_on_groups, fit_on_mixtures
from .model import FeatureModel, Model
from .spectra import LabelledSpectra

# Of the model's bands, so many must lie within the range that is shared.
LEAST_SHARED = 1 / 3
_LEAST_BANDS = 3


@dataclass(frozen=True, eq=False)
class Resampling:
    """Between the bands that the model uses, and those of a scene. It serves as a key."""

    ours: BandSet
    theirs: BandSet

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Resampling) and self._responses == other._responses

    def __hash__(self) -> int:
        return hash(self._responses)

    @property
    def _responses(self) -> tuple[bytes, ...]:
        return tuple(np.r_[e.centres, e.widths].tobytes() for e in (self.ours, self.theirs))

    def to_model(self) -> np.ndarray:
        """(the scene's bands, the model's). Only those of its bands count that the model covers."""
        ours, theirs = self.ours, self.theirs
        shared = ours.resampling_to(theirs).any(axis=0)
        shared |= theirs.widths * WIDER <= ours.widths_at(theirs.centres)
        matrix = np.zeros((len(theirs.centres), len(ours.centres)))
        matrix[shared] = theirs.subset(shared).resampling_to(ours)
        return matrix

    def conversion(self, typical: np.ndarray, spread: np.ndarray) -> Affine:
        """From the scene's bands to the model's, whose `typical` pixel and `spread` are given.

        Only the difference from that pixel is interpolated, so that sharp absorption bands stay
        as they were. A band that the scene lacks keeps its typical value.
        """
        ours, theirs, matrix = self.ours, self.theirs, self.to_model()
        seen = ours.resampling_to(theirs)
        is_plain = self._are_narrower() | ((seen.sum(axis=0) == 0) @ matrix > 0)
        scaled = matrix * spread / np.where(seen.any(axis=0), spread @ seen, 1)[:, None]
        offset = typical - typical @ seen @ scaled
        offset = np.where(is_plain & matrix.any(axis=0), 0, offset)
        return Affine(np.where(is_plain, matrix, scaled), offset)

    def blur(self, spread: np.ndarray) -> np.ndarray:
        """What becomes of a difference from the typical pixel, in the scene's bands and back."""
        back = self.conversion(spread, spread).matrix
        blur = self.ours.resampling_to(self.theirs) @ back
        return np.where(self._are_narrower(), np.eye(len(blur)), blur) * (back.sum(axis=0) > 0)

    def _are_narrower(self) -> np.ndarray:
        """At each band of the model, whether the scene's bands can be averaged into it."""
        ours, theirs = self.ours, self.theirs
        return np.asarray(theirs.widths_at(ours.centres) * WIDER <= ours.widths)

    def describe(self, name: str) -> str:
        """What is shared. Too little is refused."""
        ours, theirs, matrix = self.ours, self.theirs, self.to_model()
        covered, bands = matrix.sum(axis=0) > 0, np.count_nonzero(matrix.any(axis=1))
        shared = f"{covered.sum()} of the model's {len(covered)} bands"
        shared_nm = ours.centres[covered]
        spanned = (ours.centres >= shared_nm.min(initial=1e9)) & (
            ours.centres <= shared_nm.max(initial=0)
        )
        if spanned.mean() < LEAST_SHARED or bands < min(_LEAST_BANDS, len(covered)):
            raise DataError(
                f"{name} shares too little with the model: {bands} of its bands cover {shared}. "
                f"The model has {ours.span}, and the scene "
                f"{theirs.span}. Train on this sensor."
            )
        return f"{shared}, from {describe_wavelengths(shared_nm)}"


@lru_cache(maxsize=4)  # the scenes of a set seldom have more sensors
def for_other_bands(model: Model, bands: Resampling) -> Model:
    stored, classifier, own = model.spectra, model.recipe["classifier"], model.features
    if stored is None:
        raise DataError(
            "This model is from an earlier release, and holds no spectra to fit it to other bands. "
            "Train it again."
        )
    if classifier not in CLASSIFIERS or isinstance(own.extractor, Custom):
        raise DataError(
            "A model with a function or estimator of your own cannot be fitted again for the "
            "bands of another sensor. Map the scenes of each sensor apart."
        )
    blur = bands.blur(own.scaling.spread * own.stored_units()[0])
    blurred, k = _in_coefficients(own, blur), model.recipe["neighbors"][0]
    how = Hyperparameters(classifier, k, own.extractor.views, model.predictor.sources is not None)

    def table(kept: LabelledSpectra, name: str) -> SampleTable:
        features = features_of(own.extractor, blurred.apply(kept.coefficients[name]))
        found = SampleTable.of_features(model.target, kept.classes, features, kept.sites)
        return replace(found, seed=model.recipe["seed"], units=own.physical_units())

    samples = {name: table(stored, name) for name in stored.coefficients}
    fit = fit_on_mixtures if model.is_of_library else fit_on_groups
    classifiers = {name: fit(each, how) for name, each in samples.items()}
    if isinstance(both := model.predictor.classifier, WithLibrary) and stored.library:
        both = replace(both, of_library=fit_on_mixtures(table(stored.library, AS_IS), how))
        classifiers = {name: replace(both, of_labels=each) for name, each in classifiers.items()}
    adaptation, first = model.adaptation, AS_IS
    if adaptation is not None:

        def seen(sample: np.ndarray) -> np.ndarray:
            padded = np.pad(sample, ((0, 0), (0, len(blurred.matrix) - sample.shape[1])))
            return blurred.apply(padded)[:, : sample.shape[1]]

        spectra = None if adaptation.spectra is None else seen(adaptation.spectra)
        kept = {name: seen(each) for name, each in adaptation.samples.items()}
        adaptation = replace(adaptation, spectra=spectra, samples=kept)
    if adaptation is not None and adaptation.weights:
        first = max(adaptation.weights, key=adaptation.weights.__getitem__)
        adaptation = replace(adaptation, classifiers=classifiers)

    def updated(part: Postprocessing) -> Postprocessing:
        old = part.calibration
        return replace(part, calibration=old and old.for_samples(samples[first]))

    old = model.predictor
    return replace(
        model,
        features=replace(own, scaling=own.scaling.constant_in(blur.sum(axis=0) == 0)),
        predictor=Predictor(classifiers[first], updated(old.labelled), updated(old.unlabelled)),
        adaptation=adaptation,
    )


def _in_coefficients(model: FeatureModel, blur: np.ndarray) -> Affine:
    """The `blur` of physical values, as a function of coefficients. Stacked layers pass as is."""
    basis, gain = model.basis, model.physical_units()[0]
    scaled, typical = gain[:, None] * blur / gain, model.scaling.apply(model.scaling.middle)
    matrix, layers = np.eye(model.width), model.width - basis.shape[1]
    matrix[: basis.shape[1], : basis.shape[1]] = basis.T @ scaled @ basis
    return Affine(matrix, np.pad((typical - typical @ scaled) @ basis, (0, layers)))
