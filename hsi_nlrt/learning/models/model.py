"""The saved model: all that is needed to map another scene from the same sensor."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...base.archive import DAMAGE, read_archive, record, write_archive
from ...base.colors import Color
from ...base.errors import FileError
from ...features import kinds, spatial_format_1  # noqa: F401  (they define stored records)
from ...features.coefficients import Solver
from ...features.extractors import Extractor
from ...preprocess.scaling import ScaledCube, Scaling
from ...tensor.methods import METHODS
from ..trained import Trained

KIND = "model"
FORMAT = 2

_LANDMARKS = 12


@record("home")
@dataclass(frozen=True, eq=False)
class Home:
    """The scene of the labels, known by a few spectra, so that any file of it is recognised."""

    shape: tuple[int, ...]
    pixels: np.ndarray
    spectra: np.ndarray

    @classmethod
    def of(cls, scaled: ScaledCube, labelled: np.ndarray) -> "Home":
        pixels = np.unique(labelled[np.linspace(0, len(labelled) - 1, _LANDMARKS).astype(int)])
        return cls(scaled.shape, pixels, _spectra(scaled, pixels))

    def is_scene(self, scaled: ScaledCube) -> bool:
        if scaled.shape != self.shape:
            return False
        gap = np.linalg.norm(_spectra(scaled, self.pixels) - self.spectra)
        return bool(gap <= 1e-3 * np.linalg.norm(self.spectra))


def _spectra(scaled: ScaledCube, pixels: np.ndarray) -> np.ndarray:
    return np.array([scaled[divmod(pixel, scaled.shape[1])] for pixel in pixels.tolist()])


@record("model")
@dataclass(frozen=True, eq=False)
class Model:
    """`wavelengths`, `scale` and `offset` are those of the training file, for all its bands.

    `rank` is "scaled", a CP rank, or a count or "full" for rows and columns and a count for bands.
    Format 1 lacks `home`, and the `unfamiliar_percent` of that scene.
    """

    band_count: int
    wavelengths: np.ndarray | None
    scale: np.ndarray | None
    offset: np.ndarray | None
    scaling: Scaling
    solver: Solver
    rank: Any
    basis: np.ndarray
    extractor: Extractor
    trained: Trained
    values: np.ndarray
    names: list[str]
    colors: list[Color]
    recipe: dict[str, Any]
    home: Home | None = None
    unfamiliar_percent: float | None = None


def save_model(path: Path, model: Model) -> None:
    write_archive(path, KIND, FORMAT, model)


def load_model(path: Path) -> Model:
    model = read_archive(path, KIND, FORMAT)
    try:  # classify one pixel, so that parts which do not fit are found now
        pixel = model.scaling.apply(model.scaling.middle) @ model.basis
        features = model.extractor.extract(pixel.reshape(1, 1, -1), np.ones((1, 1), bool))
        first = np.zeros(1, int)
        model.trained.verdict(features, first)
        classes = {
            model.trained.scores(features, first).shape[1],
            len(model.values),
            len(model.names),
        }
        if len(classes) != 1 or model.solver.method not in (*METHODS, "none"):
            raise ValueError("its classes or its method are wrong")
    except (*DAMAGE, AttributeError) as error:
        raise FileError(f"{path} is damaged: its parts do not fit together ({error}).") from error
    return model
