"""The classes that the page lists, and their colours."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..base.arrays.colors import Color
from ..base.errors import DataError, FileError
from ..core.target import MAX_CLASSES
from ..io.labels.class_field import tidy
from ..io.labels.formats.color_file import PALETTE, by_number, read_colors, write_colors
from ..io.labels.label_map import LabelMap, class_key
from ..io.sets.members import SceneSet

Colors = dict[str, Color]


class Classes:
    """Case makes no other class. The file at `path` keeps their order and their colours."""

    def __init__(self, path: Path) -> None:
        self.colors: Colors = {}
        self._path, self._stored = path, Colors()
        self.refresh()

    def refresh(self) -> None:
        """Take over what another label command has stored."""
        if (stored := read_colors(self._path)) and [*stored.items()] != [*self._stored.items()]:
            self.colors, own = {}, {n: c for n, c in self.colors.items() if n not in self._stored}
            for name, color in [*stored.items(), *own.items()]:
                self.add(name, color)
            self._stored = stored

    def spelling(self, name: str) -> str:
        """As the class is listed."""
        return next((own for own in self.colors if class_key(own) == class_key(name)), name)

    def listed(self, name: str) -> str:
        if (found := self.spelling(name)) not in self.colors:
            raise DataError(f"There is no class {name} any more, so nothing was done.")
        return found

    def add(self, typed: str, color: Color | None = None) -> str:
        """The class of this name, added if it is new."""
        if (name := self.spelling(usable_name(typed))) not in self.colors:
            if len(self.colors) >= MAX_CLASSES:
                raise DataError(f"There can be at most {MAX_CLASSES} classes.")
            used = set(self.colors.values())
            free = (each for each in (color, *PALETTE) if each and each not in used)
            self.colors = self.colors | {name: next(free)}
        return name

    def add_all(self, labels: LabelMap) -> dict[int, str]:
        """The class of each number in `labels`, added with its colour if it is new."""
        return {
            value: self.add(labels.names.get(value, str(value)), labels.colors.get(value))
            for value in np.unique(labels.values[labels.values > 0]).tolist()
        }

    def add_of_map(self, colors: Colors) -> None:
        """A map's classes, in the order that they had while it was labelled, if that is known.

        A map keeps no order. But a file of colours in this folder that agrees with it does.
        """
        if self.colors or not colors:
            return
        lists = []
        for path in sorted(self._path.parent.glob("*_colors.json")):
            with suppress(FileError, OSError):
                if colors.items() <= (found := read_colors(path)).items():
                    lists.append((path.stat().st_mtime, found))
        for name, color in max(lists, key=lambda each: each[0], default=(0, colors))[1].items():
            self.add(name, color)

    def recolor(self, name: str, color: Color) -> None:
        # A saved map keeps its colours only if they all differ.
        if other := [n for n, own in self.colors.items() if own == color and n != name]:
            raise DataError(f"{other[0]} has that colour already. Choose another.")
        write_colors(self._path, colors := self.colors | {name: color})
        self.colors = self._stored = colors

    def rename(self, old: str, new: str) -> None:
        """To another class's name, this merges the two."""
        if new != old and new in self.colors:
            self.remove(old)
        else:
            self.colors = {new if name == old else name: c for name, c in self.colors.items()}

    def remove(self, name: str) -> None:
        self.colors = {own: color for own, color in self.colors.items() if own != name}

    def restore(self, wanted: Colors, left: Colors) -> None:
        """Go back from the list `left` to the list `wanted`. Classes added since then stay."""
        added = {name: color for name, color in self.colors.items() if name not in left}
        self.colors = wanted
        for name, color in added.items():
            self.add(name, color)

    def store(self) -> None:
        if list(self.colors.items()) != list(self._stored.items()):
            write_colors(self._path, self.colors)
            self._stored = self.colors


def usable_name(typed: str) -> str:
    if not (name := tidy(typed)):
        raise DataError(f"{typed!r} would be read as an empty cell. Choose another name.")
    return name


def with_colors(scenes: SceneSet, colors: Colors) -> SceneSet:
    target = scenes.target
    found = by_number(colors, target.values, target.given_names, target.given_colors)
    return replace(scenes, target=replace(target, given_colors=found))
