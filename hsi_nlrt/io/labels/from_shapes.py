"""A label map, or a mask, from drawn shapes."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays.windows import Window, window_shape
from ...base.errors import DataError
from ...base.events import warn
from ...base.memory import require_memory
from ...core.grid import Grid
from ..options import ReadOptions
from .burning import burn, pixels_of
from .class_field import find_class_fields, tidy, whole_number
from .drawn import Drawn, in_pixels
from .label_map import LabelMap, renumber_zero, warn_of_lost
from .picked import CHOICES, CLASS, CORRECTION, PICKED_BY, SAMPLE, SUGGEST, WHY, marks


def labels_from_shapes(drawn: Drawn, grid: Grid, options: ReadOptions) -> LabelMap:
    shapes, burner = in_pixels(drawn, grid), Burner(drawn, options)
    labels, suggested = burner.burn(shapes, np.arange(len(shapes)), grid.window)
    if burner.missed_all:
        raise nothing_inside(drawn, grid)
    return replace(burner.legend(), values=labels, suggested=suggested)


class Burner:
    """Burns one file's shapes onto any number of grids, and then tells what was lost."""

    def __init__(self, drawn: Drawn, options: ReadOptions) -> None:
        columns = [drawn.fields[name] for name in class_fields(drawn, options.class_field)]
        self._drawn, self._numbers = drawn, numbered(columns, drawn.source, options)
        self._marks = marks(drawn)
        self._reached, self._conflicts = np.zeros(len(drawn.shapes), bool), 0
        self._present = np.zeros(1, int)
        self.disputed = np.empty(0, np.int64)  # in the last window

    @property
    def missed_all(self) -> bool:
        return bool(self._numbers.values.any() and not self._reached.any())

    def burn(
        self, shapes: np.ndarray, rows: np.ndarray, window: Window
    ) -> tuple[np.ndarray, np.ndarray]:
        """A window's labels, and the flat indices in it of those that `suggest` asked for.

        `shapes` are the file's `rows`, in the pixels of the scene.
        """
        import shapely

        shape, values = window_shape(window), self._numbers.values[rows]
        require_memory(2 * shape[0] * shape[1], "The label map", "Work on a part of the scene.")
        shapes, rows = shapes[values > 0], rows[values > 0]
        if any(corner := [window[1].start, window[0].start]):
            shapes = shapely.transform(shapes, lambda points: points - corner)
        corrects = self._marks[rows] == CORRECTION
        labels, disputed = self._burned(shapes[~corrects], rows[~corrects], shape)
        if corrects.any():
            corrected, others = self._burned(shapes[corrects], rows[corrects], shape)
            labels, disputed = (
                np.where(corrected > 0, corrected, labels),
                np.union1d(disputed, others),
            )
        self.disputed = disputed[labels.flat[disputed] == 0]
        self._conflicts += len(self.disputed)
        self._present = np.union1d(self._present, labels[labels > 0])
        return labels, pixels_of(shapes[self._marks[rows] == SUGGEST], shape)[0]

    def _burned(
        self, shapes: np.ndarray, rows: np.ndarray, shape: tuple[int, int]
    ) -> tuple[np.ndarray, np.ndarray]:
        labels, reached, disputed = burn(shapes, self._numbers.values[rows], shape)
        self._reached[rows[reached]] = True
        return labels, disputed

    def legend(self) -> LabelMap:
        """Its `values` only list the classes."""
        drawn, name = self._drawn, self._drawn.source.name
        values, names = self._numbers.values, self._numbers.names
        if outside := np.count_nonzero(~self._reached[values > 0]):
            total = np.count_nonzero(values)
            warn(f"{name}: {outside} of {total} features cover no pixel, and are left out.")
        if self._conflicts:
            warn(f"{name}: {self._conflicts} pixels have two classes, and are left unlabelled.")
        lost = np.setdiff1d(values, self._present).tolist()
        cause = "outside the scene, or to other classes in the same pixels"
        warn_of_lost((names.get(value, f"Class {value}") for value in lost), name, cause)
        colors = {v: drawn.colors[text] for v, text in names.items() if text in drawn.colors}
        return replace(self._numbers, values=self._present, colors=colors, files=drawn.files)


def class_fields(drawn: Drawn, chosen: str | None) -> list[str]:
    """As `find_class_fields`. In a file of picked points there is nothing to guess."""
    fields = {k: v for k, v in drawn.fields.items() if k not in (CHOICES, PICKED_BY, WHY)}
    # The labelling page adds PICKED_BY to a user's own file too, whose other fields still count.
    is_picked = PICKED_BY in drawn.fields and (
        CHOICES in drawn.fields or all(mark.startswith((SAMPLE, SUGGEST)) for mark in marks(drawn))
    )
    if is_picked and CLASS in fields and chosen in (None, CLASS):
        if not any(map(tidy, fields[CLASS])):
            raise DataError(f"{drawn.source}: no point has a class yet. Fill in the class column.")
        fields, chosen = {k: v for k, v in fields.items() if k.startswith(CLASS)}, CLASS
    return find_class_fields(fields, chosen, drawn.source)


def mask_from_shapes(drawn: Drawn, grid: Grid) -> np.ndarray:
    shapes = in_pixels(drawn, grid)
    return burn(shapes, np.ones(len(shapes), int), grid.shape)[0] > 0


def numbered(columns: list[list[Any]], source: Path, options: ReadOptions) -> LabelMap:
    """With a value for each feature: its class, or 0."""
    tidied = {value: tidy(value) for value in set(columns[0])}
    texts = [tidied.get(value, "") for value in columns[0]]
    if blank := texts.count(""):
        warn(f"{source.name}: {blank} entries have no class, and are left out.")
    parsed = {text: whole_number(text, source) for text in set(texts) - {""}}
    names: dict[int, str] = {}
    if by_name := None in parsed.values():
        if any(number is not None for number in parsed.values()):
            word = next(text for text in texts if text and parsed[text] is None)
            warn(f"{source.name} mixes class numbers with names like {word!r}; all count as names.")
        spellings = {text.casefold(): text for text in reversed(texts) if text}
        order = {key: value for value, key in enumerate(sorted(spellings), 1)}
        parsed = {text: order[text.casefold()] for text in parsed}
        names = {order[key]: text for key, text in spellings.items()}
    elif len(columns) > 1:
        for text, name in dict.fromkeys(zip(texts, columns[1], strict=True)):
            if text and tidy(name):
                names.setdefault(parsed[text] or 0, tidy(name))
    values = np.array([parsed.get(text, -1) for text in texts], np.int64)
    has_class = np.array(texts) != ""
    if negative := np.count_nonzero(has_class & (values < 0) & (values != options.unlabelled)):
        warn(f"{source.name}: {negative} entries have a negative class, and are left out.")
    if not by_name:
        values[values == options.unlabelled] = -1
    zero = renumber_zero(names, int(values.max()), source.name) if (values == 0).any() else 0
    values = np.where(values == 0, zero, values.clip(0))
    used = {value: names[value] for value in np.unique(values).tolist() if value in names and value}
    return LabelMap(values, used, numbered_here=by_name, zero=zero)


def nothing_inside(drawn: Drawn, grid: Grid) -> DataError:
    return DataError(
        f"{drawn.source}: none of its {len(drawn.shapes)} features falls on a pixel of "
        f"{grid.name}, which is {grid}. If they are in another system, name it "
        "with `labels_crs`."
    )
