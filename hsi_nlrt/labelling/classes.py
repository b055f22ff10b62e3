"""The classes that the page lists, and their colours."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..base.arrays.colors import Color, class_colors
from ..base.errors import DataError
from ..core.target import MAX_CLASSES
from ..io.labels.class_field import tidy
from ..io.labels.label_map import LabelMap
from ..io.sets.members import SceneSet
from .files.color_file import read_colors, write_colors

Colors = dict[str, Color]

_PALETTE = class_colors({}, np.arange(MAX_CLASSES))


class Classes:
    """Case makes no other class. The file at `path` is written once a user has chosen a colour."""

    def __init__(self, path: Path) -> None:
        self.colors: Colors = {}
        self._path, self._stored = path, read_colors(path)
        for name, color in self._stored.items():
            self.add(name, color)

    def spelling(self, name: str) -> str:
        """As the class is listed."""
        return next((own for own in self.colors if own.casefold() == name.casefold()), name)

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
            free = (each for each in (color, *_PALETTE) if each and each not in used)
            self.colors = self.colors | {name: next(free)}
        return name

    def add_all(self, labels: LabelMap) -> dict[int, str]:
        """The class of each number in `labels`, added with its colour if it is new."""
        return {
            value: self.add(labels.names.get(value, str(value)), labels.colors.get(value))
            for value in np.unique(labels.values[labels.values > 0]).tolist()
        }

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
        if self._path.exists() and list(self.colors.items()) != list(self._stored.items()):
            write_colors(self._path, self.colors)
            self._stored = self.colors


def usable_name(typed: str) -> str:
    if not (name := tidy(typed)):
        raise DataError(f"{typed!r} would be read as an empty cell. Choose another name.")
    return name


def with_colors(scenes: SceneSet, colors: Colors) -> SceneSet:
    """A class with no name goes by its number."""
    by_name = {name.casefold(): color for name, color in colors.items()}
    found = {int(name): color for name, color in colors.items() if name.isdecimal()}
    for value, name in scenes.target.given_names.items():
        if name.casefold() in by_name:
            found[value] = by_name[name.casefold()]
    return replace(scenes, target=replace(scenes.target, given_colors=found))
