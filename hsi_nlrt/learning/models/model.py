"""The saved model: all that is needed to map another scene from the same sensor."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.archive import record
from ...base.colors import Color
from ...features.coefficients import Solver
from ...features.extractors import Extractor
from ...preprocess.scaling import Scaling
from ..predictor import Predictor
from .spectra import LabelledSpectra, Signatures


@record("spectral-model")
@dataclass(frozen=True, eq=False)
class Model:
    """`wavelengths`, `scale` and `offset` are those of the training file, for all its bands.

    `rank` is "scaled", a CP rank, or a count or "full" for rows and columns and a count for bands.
    `unfamiliar_percent` is that of the training scene. The last three fields are there in a saved
    model, though format 1 lacks them all, and format 2 the `spectra`.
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
    predictor: Predictor
    values: np.ndarray
    names: list[str]
    colors: list[Color]
    recipe: dict[str, Any]
    unfamiliar_percent: float | None = None
    signatures: Signatures | None = None
    spectra: LabelledSpectra | None = None
