"""Labels that the model, trained without them, firmly contradicts."""

from dataclasses import dataclass

import numpy as np

from ...base.plain import optional
from ...core.samples import SampleTable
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
    samples: SampleTable,
    folds: Folds,
    probabilities: np.ndarray,
    confidence: np.ndarray,
) -> list[Doubt]:
    """The surest first, each in its member of the set. A polygon is doubtful if most of it is."""
    scored = samples.subset(folds.scored)
    predicted = probabilities.argmax(axis=1)
    own = probabilities[np.arange(len(predicted)), scored.classes]
    firm = (predicted != scored.classes) & (confidence >= _SURE) & (own <= _UNLIKELY)
    doubts = []
    for piece in np.unique(scored.pieces[firm]):
        members = scored.pieces == piece
        if firm[members].mean() <= 0.5:
            continue
        places = samples.positions(np.flatnonzero(samples.pieces == piece))
        row, column = places[((places - places.mean(axis=0)) ** 2).sum(axis=1).argmin()].tolist()
        name, grid = list(samples.grids.items())[scored.scenes[members][0]]
        x, y = grid.to_map(row + 0.5, column + 0.5) if grid.transform else (None, None)
        given, other = scored.classes[members][0], np.bincount(predicted[members & firm]).argmax()
        doubts.append(
            Doubt(
                row,
                column,
                x,
                y,
                pixels=len(places),
                value=int(samples.target.values[given]),
                name=samples.target.names[given],
                predicted=int(samples.target.values[other]),
                predicted_name=samples.target.names[other],
                confidence=float(np.median(confidence[members])),
                scene=name,
            )
        )
    return sorted(doubts, key=lambda doubt: -doubt.confidence)
