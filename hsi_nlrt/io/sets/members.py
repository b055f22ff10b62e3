"""A set of scenes, which holds no cube in memory."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from sys import intern
from typing import Any

import numpy as np

from ...base.arrays.colors import Color
from ...base.arrays.windows import Window
from ...base.errors import DataError
from ...core.bands import BandSet
from ...core.grid import Grid
from ...core.scene import Scene
from ...core.target import Target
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

    It tells all about the cube but its values, which `open` gives. `is_map` says that this program
    wrote it. `suggested` are the flat indices of the labels that `suggest` asked for.
    """

    name: str
    grid: Grid
    bands: BandSet
    dtype: np.dtype
    nodata: float | None
    files: tuple[Path, ...]
    is_map: bool
    open: Callable[[], Scene]
    parts: list[Part]
    labels: Callable[[], np.ndarray] | None = None
    suggested: Any = ()

    @classmethod
    def of(cls, name: str, scene: Scene, reopen: Callable[[], Scene] | None = None) -> "Member":
        """Without a way to `reopen` it, the scene is held."""
        grid, opener = scene._grid, reopen or partial(_held, replace(scene, labels=None))
        bands = replace(scene._bands, names=tuple(map(intern, scene._band_names)))
        about = scene.cube.dtype, scene.nodata, scene._files, bool(scene._tag)
        return cls(name, grid, bands, *about, opener, [Part(name, grid.window, grid.window)])

    @property
    def shape(self) -> tuple[int, int, int]:
        return (*self.grid.shape, self.bands.count)

    def with_labels(
        self, labels: np.ndarray, suggested: Any = (), *, compressed: bool = True
    ) -> "Member":
        read = Compressed(labels).read if compressed else partial(_held, labels)
        return replace(self, labels=read, suggested=suggested)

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
    """`grids` are those of the scenes as the user gave them, by name. `files` are all inputs.

    The `target` has the classes of all the labels and `libraries`.
    """

    members: list[Member]
    grids: dict[str, Grid]
    files: tuple[Path, ...]
    failed: list[Failure] = field(default_factory=list)
    has_references: bool = False
    libraries: list[Library] = field(default_factory=list)
    target: Target = field(default_factory=Target)

    @classmethod
    def of(cls, scene: Scene, name: str | None = None) -> "SceneSet":
        """A set of one."""
        member = Member.of(name or Path(scene.name).stem, scene)
        if scene.labels is not None:
            member = member.with_labels(scene.labels, scene._suggested, compressed=False)
        scenes = cls([member], {member.name: member.grid}, scene._files)
        return scenes.with_classes(scene.class_names, scene.class_colors)

    @property
    def labelled(self) -> list[Member]:
        return [member for member in self.members if member.labels is not None]

    @property
    def name(self) -> str:
        first, *others = self.grids.values()
        return f"{1 + len(others)} scenes" if others else first.name

    def with_classes(self, names: dict[int, str], colors: dict[int, Color]) -> "SceneSet":
        """Those that its members' labels have."""
        planes = (member.labels() for member in self.members if member.labels)
        present = (np.unique(plane[plane > 0]) for plane in planes)
        target = Target(given_names=names, given_colors=colors)
        return replace(self, target=target.with_values(target.values, *present))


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


def only_scene(scenes: SceneSet) -> Scene:
    """Of a set with one member: opened, with its labels and their legend."""
    if scenes.failed:
        raise DataError(scenes.failed[0].error)
    (member,) = scenes.members
    return replace(
        member.open(),
        labels=member.labels and member.labels(),
        class_names=scenes.target.given_names,
        class_colors=scenes.target.given_colors,
        _files=member.files,
        _suggested=member.suggested,
    )


def _held(value: Any) -> Any:
    return value
