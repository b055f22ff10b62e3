"""What a saved model keeps of its labels' spectra."""

from dataclasses import dataclass

import numpy as np

from ...base.archive import record
from ...base.arrays.windows import read_pixels
from ...preprocess.scaling import ScaledCube
from ..spatial.prior import Sources

_SIGNATURE_COMPONENTS = 8
# In units of the noise. A copy in another format or unit passes; another recording does not.
_TOLERANCE = 0.25


@record("labelled-spectra")
@dataclass(frozen=True, eq=False)
class LabelledSpectra:
    """A sample of the labels, from which a classifier for other bands can be fitted.

    `coefficients` are by normalisation, as (labels, 2, components): each label's own spectrum in
    the model's basis, and the mean of its neighbours'. A `library` beside the labels has its own.
    """

    coefficients: dict[str, np.ndarray]
    classes: np.ndarray
    sites: np.ndarray
    library: "LabelledSpectra | None" = None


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
        """`pixels` are rising flat indices, and `noise` is that of each scaled band."""
        leading = basis[:, :_SIGNATURE_COMPONENTS]
        matrix = (leading / np.linalg.norm(leading.T * noise, axis=1)).astype(np.float32)
        components = _components(scaled, pixels, matrix)
        return cls((scaled.shape[0], scaled.shape[1]), pixels, matrix, components, _TOLERANCE)

    def matching(self, scaled: ScaledCube) -> np.ndarray:
        """For each label, whether this scene has the same spectrum in the same place."""
        if scaled.shape[:2] != self.shape:
            return np.zeros(len(self.pixels), bool)
        found = _components(scaled, self.pixels, self.to_components)
        return np.asarray(np.mean((found - self.components) ** 2, axis=1) <= self.tolerance**2)


@record("labelled-scene")
@dataclass(frozen=True, eq=False)
class LabelledScene:
    """`sources` are its labels for the spatial step, where the predictor does not hold those."""

    name: str
    signatures: Signatures
    sources: Sources | None = None


def _components(scaled: ScaledCube, pixels: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    def reduce(stored: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):  # fill values may be huge
            return np.asarray(scaled.scaling.apply(stored[:, scaled.scaling.bands]) @ matrix)

    return read_pixels(scaled.cube, pixels, reduce)
