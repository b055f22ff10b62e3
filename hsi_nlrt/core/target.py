"""What is predicted: classes, with their numbers, names and colours."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..base.archive import record
from ..base.arrays.colors import Color, class_colors
from ..base.errors import DataError

MAX_CLASSES = 255
UNCLASSIFIED = "Unclassified"
_UNCLASSIFIED_COLOR = (200, 200, 200)


@record("classes")
@dataclass(frozen=True, eq=False)
class Target:
    """`values` are the classes' rising numbers in the labels and in the map.

    Each has a column in a prediction. The labels may give some of them a name or a colour. With a
    `least` confidence, the last class is that of the pixels below it, and has no column.
    """

    values: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    given_names: dict[int, str] = field(default_factory=dict)
    given_colors: dict[int, Color] = field(default_factory=dict)
    least: float | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def names(self) -> list[str]:
        return [self.name_of(value) for value in self.values.tolist()]

    @property
    def colors(self) -> list[Color]:
        if self.least is not None:
            return [self.given_colors[value] for value in self.values.tolist()]
        return class_colors(self.given_colors, self.values)

    @property
    def columns(self) -> int:
        return len(self) - (self.least is not None)

    @property
    def index_type(self) -> np.dtype:
        """Of a map's plane, which numbers the classes from 1."""
        return label_dtype(len(self))

    def name_of(self, value: int) -> str:
        return self.given_names.get(value, f"Class {value}")

    def listed(self, flags: np.ndarray) -> str:
        return ", ".join(self.name_of(value) for value in self.values[flags > 0].tolist())

    def indices(self, values: np.ndarray) -> np.ndarray:
        """From 0, of some of its `values`."""
        return np.searchsorted(self.values, values).astype(self.index_type)

    def with_values(self, *values: np.ndarray) -> "Target":
        """Of the classes that occur in these arrays."""
        return replace(self, values=np.unique(np.concatenate(values)).astype(np.int64))

    def completed(self) -> "Target":
        """With a name and a colour for each of its classes, and for no other."""
        values = self.values.tolist()
        names, colors = zip(values, self.names, strict=True), zip(values, self.colors, strict=True)
        return replace(self, given_names=dict(names), given_colors=dict(colors))

    def with_unclassified(self, least: float | None) -> "Target":
        own, value = self.completed(), int(self.values[-1]) + 1
        if least is None:
            return own
        names = own.given_names | {value: UNCLASSIFIED}
        colors = own.given_colors | {value: _UNCLASSIFIED_COLOR}
        return Target(np.r_[self.values, value], names, colors, least)

    def unless_unsure(self, indices: np.ndarray, confidence: np.ndarray) -> np.ndarray:
        """Of a map's plane."""
        if self.least is None:
            return indices
        is_unsure = confidence.astype(float) < self.least
        return np.where(is_unsure, len(self), indices.astype(self.index_type))

    def check(self, source: str) -> None:
        """Refuse classes that are too few or too many to classify."""
        if len(self) < 2:
            has = f"only one class ({self.values[0]})" if len(self) else "no valid labelled pixel"
            raise DataError(
                f"The labels of {source} have {has}, and classifying needs two or more. "
                "Note that 0 means unlabelled."
            )
        if len(self) > MAX_CLASSES:
            raise DataError(
                f"The labels of {source} have {len(self)} different values, and at most "
                f"{MAX_CLASSES} classes are supported. Is that file a label map?"
            )


def label_dtype(largest: int) -> np.dtype:
    return np.dtype(np.uint8 if largest < 2**8 else np.uint16 if largest < 2**16 else np.int32)
