"""Labels that the model, trained without them, firmly contradicts."""

from dataclasses import dataclass

import numpy as np

from ...base.plain import optional
from ..labelled import Labelled
from .folds import Folds

_SURE = 0.9
_UNLIKELY = 0.05


@dataclass(frozen=True)
class Doubt:
    """One point, or one polygon by a pixel near its middle. `x` and `y` are map coordinates.

    `scene` is there where there are several.
    """

    row: int
    column: int
    x: float | None
    y: float | None
    pixels: int
    value: int
    name: str
    predicted: int
    predicted_name: str
    confidence: float
    scene: str | None = optional()


def find_doubts(
    labelled: Labelled,
    folds: Folds,
    probabilities: np.ndarray,
    confidence: np.ndarray,
) -> list[Doubt]:
    """The surest first, with no coordinates yet. A polygon is doubtful if most of it is."""
    scored = labelled.subset(folds.scored)
    predicted = probabilities.argmax(axis=1)
    own = probabilities[np.arange(len(predicted)), scored.classes]
    firm = (predicted != scored.classes) & (confidence >= _SURE) & (own <= _UNLIKELY)
    doubts = []
    for piece in np.unique(scored.pieces[firm]):
        members = scored.pieces == piece
        if firm[members].mean() <= 0.5:
            continue
        places = labelled.positions(np.flatnonzero(labelled.pieces == piece))
        row, column = places[((places - places.mean(axis=0)) ** 2).sum(axis=1).argmin()].tolist()
        given, other = scored.classes[members][0], np.bincount(predicted[members & firm]).argmax()
        doubts.append(
            Doubt(
                row,
                column,
                x=None,
                y=None,
                pixels=len(places),
                value=int(labelled.values[given]),
                name=labelled.names[given],
                predicted=int(labelled.values[other]),
                predicted_name=labelled.names[other],
                confidence=float(np.median(confidence[members])),
            )
        )
    return sorted(doubts, key=lambda doubt: -doubt.confidence)
