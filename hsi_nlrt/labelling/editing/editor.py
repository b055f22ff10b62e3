"""The page's edits, as changes to the file and to the list of classes. Each is one undo."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.errors import DataError
from ...core.mask import Mask
from ...io.labels.formats.color_file import parse_color
from ...io.labels.picked import SAMPLE, SUGGEST
from ..classes import Classes, Colors, usable_name
from . import edits
from .ledger import Ledger
from .regions import clipped, outline_of_pixels, pixels_in

_MOST_PIXELS = 4 * 10**6


@dataclass(frozen=True, eq=False)
class _Step:
    """The list of classes before and after it, and whether the ledger has a step for it."""

    before: Colors
    after: Colors
    is_in_file: bool


class Editor:
    """The `fixed` classes are those of files that are only read.

    `valid` and `suggested` give a member's valid pixels, and the flat indices of its suggestions.
    """

    def __init__(
        self,
        ledger: Ledger,
        classes: Classes,
        fixed: set[str],
        valid: Callable[[int], Mask],
        suggested: Callable[[int], Collection[int]],
    ) -> None:
        self._ledger, self._classes, self.fixed = ledger, classes, fixed
        self._valid, self._suggested = valid, suggested
        # A reference sample must be judged with no map in sight.
        self.is_blind = any(entry.picked_by.startswith(SAMPLE) for entry in ledger.features)
        self.done: list[_Step] = []
        self.undone: list[_Step] = []

    def apply(self, edit: edits.Edit) -> None:
        ledger, classes = self._ledger, self._classes
        if self.is_blind and not isinstance(
            edit, edits.Assign | edits.AddClass | edits.Recolor | edits.Step
        ):
            raise DataError("A random sample keeps its points. Only each point's class can change.")
        if isinstance(edit, edits.Step):
            return self._undo() if edit.kind == "undo" else self._redo()
        before, steps = classes.colors, len(ledger.done)
        try:
            self._change(edit)
        except BaseException:
            classes.colors = before
            raise
        is_in_file = len(ledger.done) > steps
        if isinstance(edit, edits.LabelEdit | edits.AddClass):  # a new class stays after an undo
            before = classes.colors
        if is_in_file or before != classes.colors:
            self.done.append(_Step(before, classes.colors, is_in_file))
            self.undone.clear()
            ledger.undone.clear()
        return None

    def _change(self, edit: edits.Edit) -> None:
        ledger, classes = self._ledger, self._classes
        match edit:
            case edits.AddClass():
                classes.add(edit.name)
            case edits.AddPoint():
                point, mark = self._point(edit)
                ledger.add(point, classes.add(edit.name), mark, edit.scene)
            case edits.AddPolygon():
                ledger.add(self._polygon(edit), classes.add(edit.name), "", edit.scene)
            case edits.AddPixels():
                ledger.add(self._region(edit), classes.add(edit.name), "", edit.scene)
            case edits.ErasePixels():
                ledger.erase(self._region(edit), edit.scene)
            case edits.Assign():
                ledger.assign(edit.id, classes.add(edit.name))
            case edits.Remove():
                ledger.remove(edit.id)
            case edits.Rename():
                old, new = self._changeable(edit.old), usable_name(edit.name)
                if classes.spelling(new) != old:  # otherwise only its case changes
                    new = classes.spelling(new)
                ledger.rename(old, new)
                if ledger.count_elsewhere(old) and old.casefold() != new.casefold():
                    classes.add(new)
                else:
                    classes.rename(old, new)
            case edits.RemoveClass():
                ledger.remove_class(name := self._changeable(edit.name))
                if not ledger.count_elsewhere(name):
                    classes.remove(name)
            case edits.Recolor():
                classes.recolor(classes.listed(edit.name), parse_color(edit.color))

    def _undo(self) -> None:
        if self.done:
            if (step := self.done[-1]).is_in_file:
                self._ledger.undo()
            self._classes.restore(step.before, step.after)
            self.undone.append(self.done.pop())

    def _redo(self) -> None:
        if self.undone:
            if (step := self.undone[-1]).is_in_file:
                self._ledger.redo()
            self._classes.restore(step.after, step.before)
            self.done.append(self.undone.pop())

    def _changeable(self, name: str) -> str:
        if (name := self._classes.listed(name)) in self.fixed:
            raise DataError(f"{name} is a class of a file that is only read, so it must stay.")
        return name

    def _point(self, edit: edits.AddPoint) -> tuple[Any, str]:
        """And who picked it."""
        import shapely

        valid = self._valid(edit.scene)
        if not (0 <= edit.row < len(valid.bits) and 0 <= edit.column < valid.columns):
            raise DataError("That point lies outside the scene.")
        pixel = edit.row * valid.columns + edit.column
        if not valid.at(np.array([pixel]))[0]:
            raise DataError("The scene has no data there.")
        mark = SUGGEST if pixel in self._suggested(edit.scene) else ""
        return shapely.Point(edit.column + 0.5, edit.row + 0.5), mark

    def _polygon(self, edit: edits.AddPolygon) -> Any:
        import shapely

        shape, valid = shapely.Polygon(edit.corners), self._valid(edit.scene)
        if not shape.is_valid:
            raise DataError("That outline crosses itself. Draw it again.")
        if (shape := clipped(shape, (len(valid.bits), valid.columns))).is_empty:
            raise DataError("That outline holds no pixel's centre. Draw it larger, on the scene.")
        return shape

    def _region(self, edit: edits.AddPixels | edits.ErasePixels) -> Any:
        runs, valid = np.array(edit.runs), self._valid(edit.scene)
        if (runs[:, 2] - runs[:, 1]).clip(0, valid.columns).sum() > _MOST_PIXELS:
            raise DataError("That stroke is too large. Use a polygon, or a smaller brush.")
        pixels = pixels_in(runs, (len(valid.bits), valid.columns))
        if isinstance(edit, edits.AddPixels):
            pixels = pixels[valid.at(pixels)]
        if not len(pixels):
            raise DataError("The scene has no data there.")
        return outline_of_pixels(pixels, valid.columns)
