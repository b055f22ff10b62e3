"""Fitting a saved model to another scene: its bands, its units, and how alike the two are."""

from dataclasses import replace

import numpy as np

from ...base.band_lists import format_bands
from ...base.errors import DataError
from ...base.events import note, warn
from ...preprocess.scaling import ScaledCube, Scaling
from ...scene import Scene
from .model import Model

# A sensor's calibration drifts by a small part of the spacing of its bands.
_WAVELENGTH_TOLERANCE = 0.3
_BRIGHTNESS_FACTOR = 8
# A warning needs this many points more of unfamiliar ground than the model's own scene had.
_MORE_UNFAMILIAR = 15


def match_bands(model: Model, scene: Scene) -> np.ndarray:
    """The scene's band (0-based) for each band that the model uses."""
    used, count = model.scaling.bands, scene.cube.shape[2]
    if model.wavelengths is None or scene.wavelengths is None:
        if count not in (model.band_count, len(used)):
            raise DataError(
                f"The model was trained on a cube of {model.band_count} bands, and {scene.name} "
                f"has {count}. Without wavelengths on both sides they cannot be matched."
            )
        note("Without wavelengths on both sides, bands are matched by their order.")
        return used if count == model.band_count else np.arange(count)
    spacing = np.diff(np.unique(model.wavelengths))
    tolerance = _WAVELENGTH_TOLERANCE * np.median(spacing) if len(spacing) else 1.0
    gaps = np.abs(model.wavelengths[used, None] - scene.wavelengths)
    order = np.argsort(model.wavelengths, kind="stable")
    same_order = np.array_equal(order, np.argsort(scene.wavelengths, kind="stable"))
    if same_order and np.abs(model.wavelengths - scene.wavelengths).max() <= tolerance:
        return used
    from scipy.optimize import linear_sum_assignment

    ours, theirs = linear_sum_assignment(np.where(gaps <= tolerance, gaps**2, 1e9))
    missing = np.setdiff1d(np.arange(len(used)), ours[gaps[ours, theirs] <= tolerance])
    if len(missing):
        wanted = model.wavelengths[used[missing]]
        raise DataError(
            f"{scene.name} has no band within {tolerance:.2g} nm of {len(missing)} of the model's "
            f"{len(used)} wavelengths: its bands {format_bands(used[missing] + 1)}, from "
            f"{wanted.min():g} to {wanted.max():g} nm. The scene has {count} bands from "
            f"{scene.wavelengths.min():g} to {scene.wavelengths.max():g} nm. Train on this sensor."
        )
    return theirs


def match_units(model: Model, scene: Scene, bands: np.ndarray, middle: np.ndarray) -> Scaling:
    """The model's scaling in the scene's stored units. `middle` is the scene's typical pixel."""
    own = replace(model.scaling, bands=bands)
    gain = _at(model.scale, model.scaling.bands, 1) / _at(scene.scale, bands, 1)
    offsets = _at(model.offset, model.scaling.bands, 0) - _at(scene.offset, bands, 0)
    shift = offsets / _at(scene.scale, bands, 1)
    floor, ceiling, zero, typical = (
        values * gain + shift for values in (own.floor, own.ceiling, own.shift, own.middle)
    )
    knee = None if own.knee is None else own.knee * gain
    converted = Scaling(bands, floor, ceiling, zero, own.gain / gain, typical, knee)
    # An export often loses the scale factor, and leaves the stored values as they were.
    one_undeclared = (model.scale is None) != (scene.scale is None)
    for scaling in (converted, own) if one_undeclared else (converted,):
        expected, found = (float(np.abs(values).mean()) for values in (scaling.middle, middle))
        in_range = np.mean((middle >= scaling.floor) & (middle <= scaling.ceiling))
        if expected / _BRIGHTNESS_FACTOR <= found <= expected * _BRIGHTNESS_FACTOR:
            if in_range < 0.5:
                warn(f"{scene.name} lies mostly outside the range that the model was trained on.")
            return scaling
    raise DataError(
        f"{scene.name} is in other units than the model: its typical value is {found:.4g}, and the "
        f"model expects {expected:.4g}. Convert it, or record its scale factor in its header."
    )


def _at(values: np.ndarray | None, bands: np.ndarray, default: float) -> np.ndarray:
    return np.full(len(bands), float(default)) if values is None else values[bands]


def for_scene(model: Model, scaled: ScaledCube) -> Model:
    """With only those labels whose own spectrum this scene still has, in the same place."""
    flags = np.array([False]) if model.signatures is None else model.signatures.matching(scaled)
    if model.predictor.sources is not None and not flags.any():
        note("This is not the scene of the labels, so the map does not use where they lie.")
    elif model.predictor.sources is not None and not flags.all():
        note(
            f"The spectrum has changed or is missing at {np.count_nonzero(~flags)} of the model's "
            f"{len(flags)} labelled pixels. Those labels are not used for the ground around them."
        )
    is_per_pixel = isinstance(model.rank, tuple) and model.rank[:2] == ("full", "full")
    if not is_per_pixel and flags.mean() < 0.5:
        warn(
            "This model's features come from a low-rank fit of the whole scene, which changes with "
            "the scene's extent and content. On any scene but its own, even a crop of it, its map "
            "is unreliable. A model of `recipe='best'` is made to transfer."
        )
    return replace(model, predictor=model.predictor.keeping_labels(flags))


def announce_unfamiliar(model: Model, name: str, percent: float | None) -> None:
    if percent is None or model.unfamiliar_percent is None:
        note(
            "This model is from an earlier release: its confidence is no probability, and it "
            "cannot tell whether a scene is like its own. Train it again for both."
        )
    elif percent > model.unfamiliar_percent + _MORE_UNFAMILIAR:
        warn(
            f"{percent:.0f} % of {name} is unlike anything that the model was trained on, against "
            f"{model.unfamiliar_percent:.0f} % of the model's own scene. The season, the light or "
            "the calibration may differ. Do not trust this map: label this scene, and classify it."
        )
