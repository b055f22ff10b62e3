"""A set of scenes, which holds no cube in memory."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from sys import intern
from typing import Any

import numpy as np

from ...base.errors import DataError
from ...base.lazy import Blank
from ...base.windows import Window, whole_window
from ...core.grid import Grid
from ...core.scene import Scene
from ..libraries.library import Library


@dataclass(frozen=True)
class Part:
    """The `window` of the scene of this `name` lies at `place` in a member."""

    name: str
    window: Window
    place: Window


@dataclass(frozen=True, eq=False)
class Member:
    """What is mapped in one piece: a scene, adjacent tiles, or one plot of a sparse mosaic.

    `outline` has all but the values of the cube and the labels.
    """

    name: str
    outline: Scene
    open: Callable[[], Scene]
    parts: list[Part]
    labels: Callable[[], np.ndarray] | None = None

    @classmethod
    def of(cls, name: str, scene: Scene, reopen: Callable[[], Scene] | None = None) -> "Member":
        """Without a way to `reopen` it, the scene is held."""
        whole = whole_window(scene.cube)
        opener = reopen or partial(_held, replace(scene, labels=None))
        return cls(name, outline_of(scene), opener, [Part(name, whole, whole)])

    @property
    def grid(self) -> Grid:
        return self.outline._grid

    def with_labels(self, labels: np.ndarray, *, compressed: bool = True) -> "Member":
        if not compressed:
            return replace(self, labels=partial(_held, labels))
        return replace(self, labels=Compressed(labels).read)

    def locate(self, row: int, column: int) -> tuple[str, int, int]:
        """A pixel's scene as the user gave it, and its row and column there."""
        for part in self.parts:
            (rows, columns), (down, across) = part.place, part.window
            if rows.start <= row < rows.stop and columns.start <= column < columns.stop:
                top, left = down.start - rows.start, across.start - columns.start
                return part.name, row + top, column + left
        raise IndexError(f"({row}, {column}) lies in no part of {self.name}")


@dataclass(frozen=True)
class Failure:
    scene: str
    error: str


@dataclass(frozen=True, eq=False)
class SceneSet:
    """`grids` are those of the scenes as the user gave them, by name. `files` are all inputs."""

    members: list[Member]
    grids: dict[str, Grid]
    files: tuple[Path, ...]
    failed: list[Failure] = field(default_factory=list)
    has_references: bool = False
    libraries: list[Library] = field(default_factory=list)

    @classmethod
    def of(cls, scene: Scene, name: str | None = None) -> "SceneSet":
        """A set of one."""
        member = Member.of(name or Path(scene.name).stem, scene)
        if scene.labels is not None:
            member = member.with_labels(scene.labels, compressed=False)
        return cls([member], {member.name: member.grid}, scene._files)

    @property
    def labelled(self) -> list[Member]:
        return [member for member in self.members if member.labels is not None]

    @property
    def name(self) -> str:
        first, *others = self.grids.values()
        return f"{1 + len(others)} scenes" if others else first.name


class Compressed:
    """A plane of labels. Those are sparse or in large patches, so it takes almost no room."""

    def __init__(self, plane: np.ndarray) -> None:
        self.shape, self.dtype = plane.shape, plane.dtype
        self.data = zlib.compress(np.ascontiguousarray(plane).data, 1)

    def read(self) -> np.ndarray:
        return np.frombuffer(zlib.decompress(self.data), self.dtype).reshape(self.shape)


def none_left(failed: list[Failure]) -> DataError:
    if not failed:
        return DataError("No scene is left to map.")
    many = f"All {len(failed)} scenes fail. The first: " * (len(failed) > 1)
    return DataError(many + failed[0].error)


def outline_of(scene: Scene) -> Scene:
    blank, names = Blank(scene.cube.shape, scene.cube.dtype), tuple(map(intern, scene._band_names))
    return replace(scene, cube=blank, labels=None, _band_names=names, _layers=())


def only_scene(scenes: SceneSet) -> Scene:
    """Of a set with one member: opened, with its labels and their legend."""
    if scenes.failed:
        raise DataError(scenes.failed[0].error)
    (member,) = scenes.members
    about = member.outline
    return replace(
        member.open(),
        labels=member.labels and member.labels(),
        class_names=about.class_names,
        class_colors=about.class_colors,
        _files=about._files,
        _suggested=about._suggested,
    )


def _held(value: Any) -> Any:
    return value
