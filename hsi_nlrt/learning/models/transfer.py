"""Fitting a model to another scene: its units, and which of the labels hold in it."""

import numpy as np

from ...base.errors import DataError
from ...base.events import note, warn
from ...core.bands import BandSet
from ...preprocess.light import Conversion
from ...preprocess.scaling import ScaledCube
from ..predictor import Predictor
from .model import Model

_BRIGHTNESS_FACTOR = 8
_FACTORS = (1.0, 100.0, 0.01, 10_000.0, 0.0001)
# Fewer of the labels than this can match by chance.
_LEAST_MATCHING = 0.1
# A scene is compared with the labelled one of its name; failing that, with all, if they are few.
_MOST_COMPARED = 8


def conversions(
    own: BandSet, bands: np.ndarray, of_model: BandSet, used: np.ndarray
) -> list[Conversion]:
    """From the stored units of the model's `used` bands to a scene's `own`, the likelier first."""
    (ours, our_offset), (theirs, offset) = of_model.units(used), own.units(bands)
    found = [Conversion(ours / theirs, (our_offset - offset) / theirs)]
    if (of_model.scale is None) != (own.scale is None):
        # An export often loses the scale factor, and leaves the stored values as they were.
        found.append(Conversion.identity(len(used)))
    return found


def choose_units(
    name: str, spectra: np.ndarray, typical: np.ndarray, candidates: list[Conversion], adapt: str
) -> Conversion:
    """The first that makes a scene's `spectra` about as bright as the model's `typical` pixel."""
    brightness = np.abs(spectra, dtype=np.float32).mean(axis=1)
    low, found, high = np.quantile(brightness, [0.01, 0.5, 0.99])
    for each in candidates:
        expected = float(np.abs(typical * each.gain + each.shift).mean())
        is_near = expected / _BRIGHTNESS_FACTOR <= found <= expected * _BRIGHTNESS_FACTOR
        if is_near or low <= expected <= high:  # as a few seeds on a black tray are
            return each
    if adapt == "scene":
        return candidates[0]
    raise DataError(
        f"{name} is in other units than the model: its typical value is {found:.4g}, and the "
        f"model expects {expected:.4g}. Convert it, or record its scale factor in its header. "
        "Or let `adapt='scene'` normalise each scene."
    )


def choose_factor(name: str, spectra: np.ndarray, typical: np.ndarray, adapt: str) -> float:
    """From another sensor's physical values to the model's: 0 to 1, percent or times 10000."""
    ratio = float(np.abs(typical).mean() / np.median(np.abs(spectra).mean(axis=1)))
    factor = min(_FACTORS, key=lambda each: abs(np.log(ratio / each)))
    choose_units(name, spectra, typical, [Conversion(np.array(1 / factor), np.array(0))], adapt)
    if factor != 1:
        note(f"Judged by their size, the values of {name} are multiplied by {factor:g}.")
    return factor


def with_matching_labels(model: Model, name: str, scaled: ScaledCube) -> tuple[Predictor, bool]:
    """With only those labels whose own spectrum this scene still has, in the same place.

    Also says whether there are any.
    """
    named = [known for known in model.scenes if known.name == name]
    others = [known for known in model.scenes if len(model.scenes) <= _MOST_COMPARED]
    predictor, flags = model.predictor, np.array([False])
    for known in dict.fromkeys([*named, *others]):
        if (matching := known.signatures.matching(scaled)).mean() >= _LEAST_MATCHING:
            predictor, flags = predictor.with_sources(known.sources), matching
            break
    if predictor.sources is not None and model.scenes and not flags.any():
        note("This is not the labelled scene, so the map does not use the positions of the labels.")
    elif predictor.sources is not None and flags.any() and not flags.all():
        note(
            f"The spectrum has changed or is missing at {np.count_nonzero(~flags)} of the model's "
            f"{len(flags)} labelled pixels. Those labels are not used for the ground around them."
        )
    if flags.mean() < 0.5:
        _warn_unless_per_pixel(model)
    return predictor.keeping_labels(flags), bool(flags.any())


def _warn_unless_per_pixel(model: Model) -> None:
    if not (isinstance(model.features.rank, tuple) and model.features.rank[:2] == ("full", "full")):
        warn(
            "This model's features come from a low-rank fit of the whole scene, which changes with "
            "the scene's extent and content. On any scene but its own, even a crop of it, its map "
            "is unreliable. A model of `recipe='best'` can be used on other scenes."
        )
