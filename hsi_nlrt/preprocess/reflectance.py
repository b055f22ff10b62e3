"""Whether a scene and a spectral library hold the same quantity, and in which units."""

from dataclasses import dataclass

import numpy as np

from ..base.errors import DataError

_UNITS = {1.0: "from 0 to 1", 100.0: "in percent", 10_000.0: "times 10000"}
# Nearly all reflectance lies below this.
_BRIGHTEST = 1.6
# A scene may be this much darker or brighter than a library in the same units.
_BRIGHTNESS_FACTOR = 5
_WHITE = 0.9


@dataclass(frozen=True)
class _Sign:
    """In radiance, the `dim` range of wavelengths is under `ratio` times the `bright` one."""

    dim: tuple[float, float]
    bright: tuple[float, float]
    ratio: float
    cause: str


_SIGNS_OF_RADIANCE = (
    _Sign((2000, 2400), (450, 680), 0.4, "it is very dark near 2200 nm, as sunlight is"),
    _Sign((930, 960), (840, 890), 0.6, "it is dark near 940 nm, as uncorrected images are"),
    _Sign((758, 764), (772, 790), 0.7, "it shows the oxygen band of the air at 760 nm"),
)


@dataclass(frozen=True, eq=False)
class Spectra:
    """Of a scene or a library, after any scale factor that its file `states`."""

    name: str
    values: np.ndarray
    states: bool

    @property
    def full_scale(self) -> float:
        """The value that stands for a reflectance of 1, going by the values' size."""
        high = np.quantile(self.values, 0.98)
        return next((unit for unit in _UNITS if high <= _BRIGHTEST * unit), max(_UNITS))

    @property
    def brightness(self) -> np.ndarray:
        return np.asarray(self.values.mean(axis=1))


def library_factor(
    library: Spectra, scene: Spectra, wavelengths: np.ndarray | None
) -> tuple[float, str | None]:
    """What brings the library to the scene's units; and what was assumed, if anything."""
    ours, theirs = library.full_scale, scene.full_scale
    if _are_alike(library, scene, 1.0):  # a very dark one may seem to be in a smaller unit
        ours = theirs = max(ours, theirs)
    if not (scene.states and theirs == 1) and (
        cause := _not_reflectance(library, scene, wavelengths, theirs / ours)
    ):
        raise DataError(
            f"{scene.name} seems to hold radiance or counts, and {library.name} reflectance: "
            f"{cause}. Correct the scene for the atmosphere, or give a camera's `white` "
            "reference, or label pixels of the scene instead. If it is reflectance, record its "
            "scale factor in its header."
        )
    if library.states and scene.states and ours == theirs == 1:
        return 1.0, None
    return theirs / ours, (
        f"Judged by the size of the values, {library.name} is reflectance {_UNITS[ours]}, and "
        f"{scene.name} is reflectance {_UNITS[theirs]}."
        if ours != theirs
        else f"{library.name} and {scene.name} are assumed to be in the same units."
    )


def _are_alike(library: Spectra, scene: Spectra, factor: float) -> bool:
    """A few seeds on a black tray are alike too."""
    typical, bright = np.quantile(scene.brightness, [0.5, 0.995])
    darkest, brightest = np.quantile(library.brightness, [0.25, 0.75]) * factor
    return bool(
        darkest <= _BRIGHTNESS_FACTOR * bright and typical <= _BRIGHTNESS_FACTOR * brightest
    )


def _not_reflectance(
    library: Spectra, scene: Spectra, wavelengths: np.ndarray | None, factor: float
) -> str | None:
    for sign in _SIGNS_OF_RADIANCE if wavelengths is not None else ():
        ours, theirs = (_ratio(each, wavelengths, sign) for each in (library, scene))
        if theirs < sign.ratio and theirs < sign.ratio * min(ours, 1.5):
            return sign.cause
    typical = float(np.median(scene.brightness))
    is_white = typical > max(_WHITE * scene.full_scale, factor * library.brightness.max())
    if is_white or not _are_alike(library, scene, factor):
        return (
            f"its typical value is {typical:.4g}, against {np.median(library.brightness):.4g}, "
            "which no usual unit of reflectance explains"
        )
    return None


def _ratio(spectra: Spectra, wavelengths: np.ndarray | None, sign: _Sign) -> float:
    """A high one among the spectra, since water is dark in the infrared. NaN with no such bands."""
    assert wavelengths is not None
    ranges = [(low <= wavelengths) & (wavelengths <= high) for low, high in (sign.dim, sign.bright)]
    if not all(each.any() for each in ranges):
        return np.nan
    dim, bright = (spectra.values[:, each].mean(axis=1) for each in ranges)
    return (
        float(np.quantile(dim[bright > 0] / bright[bright > 0], 0.9))
        if bright.max() > 0
        else np.nan
    )
