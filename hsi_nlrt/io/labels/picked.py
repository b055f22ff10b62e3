"""The fields of the points that `suggest` and `sample` write, and what they tell a reader."""

import numpy as np

from .class_field import tidy
from .drawn import Drawn

CLASS, CHOICES, PICKED_BY, WHY = "class", "choices", "picked_by", "why"
# A sample's mark goes on with the checksum and the sizes of its strata, and may end in WITHIN.
SUGGEST, SAMPLE, WITHIN = "suggest", "sample", "within"
# A click on a pixel that a larger shape covers. It outranks that shape.
CORRECTION = "correction"
BETWEEN_CHOICES = " | "


def marks(drawn: Drawn) -> np.ndarray:
    """Who picked each feature; empty for those of the user's own choosing."""
    return np.array([tidy(mark) for mark in drawn.fields.get(PICKED_BY, [""] * len(drawn.shapes))])


def choices_text(names: list[str]) -> str:
    return BETWEEN_CHOICES.join(names)


def choices_in(drawn: Drawn) -> list[str]:
    texts = dict.fromkeys(map(tidy, drawn.fields.get(CHOICES, ())))
    return [name for text in texts for name in text.split(BETWEEN_CHOICES) if name]
