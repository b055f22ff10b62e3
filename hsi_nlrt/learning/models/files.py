"""Saving and opening models."""

from pathlib import Path

import numpy as np

from ...base.archive import DAMAGE, read_archive, write_archive
from ...base.errors import FileError
from ...features import kinds as extractors  # noqa: F401  (these three define stored records)
from ...tensor.methods import METHODS
from ..classifiers import kinds as classifiers  # noqa: F401
from . import legacy  # noqa: F401
from .model import Model

KIND = "model"
FORMAT = 4


def save_model(path: Path, model: Model) -> None:
    write_archive(path, KIND, FORMAT, model)


def load_model(path: Path) -> Model:
    model = read_archive(path, KIND, FORMAT)
    try:  # classify one pixel, so that parts which do not fit are found now
        pixel = model.scaling.apply(model.scaling.middle) @ model.basis
        pixel = np.pad(pixel, (0, model.width - len(pixel)))
        features = model.extractor.extract(pixel.reshape(1, 1, -1), np.ones((1, 1), bool))
        first = np.zeros(1, int)
        model.predictor.predict(features, first)
        count = model.predictor.probabilities(features, first).shape[1]
        if not count == len(model.values) == len(model.names):
            raise ValueError("its classes differ in number")
        if model.solver.method not in (*METHODS, "none"):
            raise ValueError(f"its method is {model.solver.method!r}")
    except (*DAMAGE, AttributeError) as error:
        raise FileError(f"{path} is damaged: its parts do not fit together ({error}).") from error
    return model
