"""The labels of several scenes as one list. One scene's list stays as it is."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.archive import record
from .labelled import Labelled


@record("pooled")
@dataclass(frozen=True, eq=False)
class Pooled:
    """In `labelled`, the scenes lie one below the other. `tops` are their first rows there."""

    labelled: Labelled
    tops: np.ndarray

    @classmethod
    def of(cls, parts: list[Labelled]) -> "Pooled":
        """The parts must have the same classes."""
        width = max(part.shape[1] for part in parts)
        tops = np.cumsum([0, *(part.shape[0] for part in parts)])
        # Pieces are numbered anew, so that those of two scenes differ.
        firsts = np.cumsum([0, *(max(p.pieces.max(), p.hosts.max()) + 1 for p in parts)])
        columns = [
            (p.positions() @ [width, 1] + top * width, p.classes, p.pieces + first, p.hosts + first)
            for p, top, first in zip(parts, tops, firsts, strict=False)
        ]
        pixels, classes, pieces, hosts = map(np.concatenate, zip(*columns, strict=True))
        shape = int(tops[-1]), width
        stacked = Labelled(pixels, classes, parts[0].values, parts[0].names, shape, pieces, hosts)
        return cls(stacked, tops[:-1])

    @property
    def scenes(self) -> np.ndarray:
        """The index of each label's scene."""
        return self.scene_of(self.labelled.pixels // self.labelled.shape[1])

    def scene_of(self, rows: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.tops, rows, side="right") - 1

    def span(self, scene: int) -> slice:
        """Where a scene's labels lie in the list."""
        rows = np.r_[self.tops, self.labelled.shape[0]][scene : scene + 2]
        return slice(*np.searchsorted(self.labelled.pixels, rows * self.labelled.shape[1]).tolist())


def on_common_classes(parts: list[Labelled], more: dict[int, str] | None = None) -> list[Labelled]:
    """`more` are the names, by number, of classes that may have no label."""
    names = (more or {}) | {
        v: n for part in parts for v, n in zip(part.values.tolist(), part.names, strict=True)
    }
    values = np.array(sorted(names))
    listed = [names[value] for value in values.tolist()]
    return [
        replace(
            part,
            classes=np.searchsorted(values, part.values).astype(np.uint8)[part.classes],
            values=values,
            names=listed,
        )
        for part in parts
    ]
