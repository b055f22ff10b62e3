"""Functions from one table to another, a row at a time. Saved models are made of these.

A table is (pixels, columns). One of float32 stays float32.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..base.archive import record


class Transform(Protocol):
    def apply(self, table: np.ndarray) -> np.ndarray: ...


@record("columns")
@dataclass(frozen=True)
class Columns:
    start: int
    stop: int

    def apply(self, table: np.ndarray) -> np.ndarray:
        return table[:, self.start : self.stop]


@record("affine")
@dataclass(frozen=True, eq=False)
class Affine:
    """``table @ matrix + offset``."""

    matrix: np.ndarray
    offset: np.ndarray | float = 0.0

    def apply(self, table: np.ndarray) -> np.ndarray:
        result = table @ self.matrix.astype(table.dtype, copy=False)
        result += np.asarray(self.offset, table.dtype)
        return result


@record("normalise")
@dataclass(frozen=True, eq=False)
class Normalise:
    """Divides each row by `floor` plus the length of ``row @ metric``."""

    metric: np.ndarray
    floor: float

    def apply(self, table: np.ndarray) -> np.ndarray:
        parts = table @ self.metric.astype(table.dtype, copy=False)
        return table / (np.sqrt(np.einsum("ij,ij->i", parts, parts)) + self.floor)[:, None]


@record("softmax")
@dataclass(frozen=True)
class Softmax:
    def apply(self, table: np.ndarray) -> np.ndarray:
        return softmax(np.asfortranarray(table))


@record("log")
@dataclass(frozen=True)
class Log:
    """``log(table + floor)``."""

    floor: float

    def apply(self, table: np.ndarray) -> np.ndarray:
        return np.log(table + self.floor)


@record("chain")
@dataclass(frozen=True, eq=False)
class Chain:
    """Each step takes the result of the one before."""

    steps: list[Transform]

    def apply(self, table: np.ndarray) -> np.ndarray:
        for step in self.steps:
            table = step.apply(table)
        return table


@record("concatenate")
@dataclass(frozen=True, eq=False)
class Concatenate:
    """The results of all the parts, side by side."""

    parts: list[Transform]

    def apply(self, table: np.ndarray) -> np.ndarray:
        return np.hstack([part.apply(table) for part in self.parts])


def softmax(logits: np.ndarray) -> np.ndarray:
    """Along the last axis. It is several times as quick on a table in Fortran order."""
    weights = logits - logits.max(axis=-1, keepdims=True)
    np.exp(weights, out=weights)
    weights /= weights.sum(axis=-1, keepdims=True)
    return weights
