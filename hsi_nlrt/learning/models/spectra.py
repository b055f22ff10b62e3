"""What a saved model keeps of its labels' spectra."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.archive import record
from ...base.windows import read_windows
from ...preprocess.scaling import ScaledCube
from ...scene import Scene
from ..classifiers.samples import balanced_subset
from ..labelled import Labelled, within

_MOST_SPECTRA = 2000
_SIGNATURE_COMPONENTS = 8
# In units of the noise. A copy in another format or unit passes; another recording does not.
_TOLERANCE = 0.25


@record("labelled-spectra")
@dataclass(frozen=True, eq=False)
class LabelledSpectra:
    """A sample of the labels, from which a classifier for other bands can be fitted.

    `spectra` are (labels, the model's bands), in physical units.
    """

    spectra: np.ndarray
    classes: np.ndarray
    sites: np.ndarray
    wavelengths: np.ndarray | None
    fwhm: np.ndarray | None
    band_names: list[str] | None

    @classmethod
    def of(
        cls, scene: Scene, bands: np.ndarray, labelled: Labelled, sites: np.ndarray
    ) -> "LabelledSpectra":
        kept = balanced_subset(labelled.classes, _MOST_SPECTRA, 0)
        scale, offset, wavelengths, fwhm = (
            None if values is None else values[bands]
            for values in (scene.scale, scene.offset, scene.wavelengths, scene.fwhm)
        )
        stored = _read_pixels(scene.cube, labelled.pixels[kept], lambda table: table[:, bands])
        spectra = stored * (1.0 if scale is None else scale) + (0.0 if offset is None else offset)
        names = [scene._band_names[band] for band in bands] if scene._band_names else None
        return cls(
            spectra.astype(np.float32),
            labelled.classes[kept],
            sites[kept],
            wavelengths,
            fwhm,
            names,
        )


@record("label-signatures")
@dataclass(frozen=True, eq=False)
class Signatures:
    """The leading components of each label's spectrum. They show where a label still holds."""

    shape: tuple[int, int]
    pixels: np.ndarray
    to_components: np.ndarray
    components: np.ndarray
    tolerance: float

    @classmethod
    def of(
        cls, scaled: ScaledCube, pixels: np.ndarray, basis: np.ndarray, noise: np.ndarray
    ) -> "Signatures":
        """`pixels` are rising flat indices, and `noise` is each band's in stored units."""
        leading = basis[:, :_SIGNATURE_COMPONENTS]
        noise_of_components = np.linalg.norm(leading.T * (noise * scaled.scaling.gain), axis=1)
        matrix = (leading / noise_of_components).astype(np.float32)
        components = _read_pixels(scaled, pixels, lambda table: table @ matrix)
        return cls((scaled.shape[0], scaled.shape[1]), pixels, matrix, components, _TOLERANCE)

    def matching(self, scaled: ScaledCube) -> np.ndarray:
        """For each label, whether this scene has the same spectrum in the same place."""
        if scaled.shape[:2] != self.shape:
            return np.zeros(len(self.pixels), bool)
        found = _read_pixels(scaled, self.pixels, lambda table: table @ self.to_components)
        return np.asarray(np.mean((found - self.components) ** 2, axis=1) <= self.tolerance**2)


def _read_pixels(
    cube: Any, pixels: np.ndarray, reduce: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """`reduce` of the spectra at rising flat indices, which are never all held at once."""
    indices, parts = [], []
    for window in read_windows(cube):
        if len(inside := within(pixels, window, cube.shape[1])):
            rows, columns = np.divmod(pixels[inside], cube.shape[1])
            top, left = rows.min(), columns.min()
            box = np.asarray(cube[top : rows.max() + 1, left : columns.max() + 1])
            indices.append(inside)
            parts.append(reduce(box[rows - top, columns - left]))
    return np.concatenate(parts)[np.argsort(np.concatenate(indices))]
