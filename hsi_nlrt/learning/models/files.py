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
        own, predictor, first = model.features, model.predictor, np.zeros(1, int)
        pixel = own.scaling.apply(own.scaling.middle) @ own.basis
        pixel = np.pad(pixel, (0, own.width - len(pixel)))
        features = own.extractor.extract(pixel.reshape(1, 1, -1), np.ones((1, 1), bool))
        found = predictor.probabilities(features, first)
        predictor.confidence(features, first, found, predictor.paths(features))
        predictor.unfamiliar_share(features, first)
        if found.shape[1] != len(model.target.completed()):
            raise ValueError("its classes differ in number")
        if own.solver.method not in (*METHODS, "none"):
            raise ValueError(f"its method is {own.solver.method!r}")
    except (*DAMAGE, AttributeError) as error:
        raise FileError(f"{path} is damaged: its parts do not fit together ({error}).") from error
    return model
