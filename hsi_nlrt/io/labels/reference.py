"""Reference labels for a finished map: where each lies, and what it says is there."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import DataError
from ...base.events import warn
from ...scene import Scene
from ..options import ReadOptions
from .burning import pixels_of
from .class_field import tidy, whole_number
from .drawn import Drawn, in_pixels
from .from_raster import labels_from_raster
from .from_shapes import class_fields, nothing_inside
from .picked import marks
from .sources import open_labels

# A class as a file gives it: its number, its name, or both.
Said = tuple[int | None, str]


@dataclass(frozen=True, eq=False)
class Reference:
    """For each flat position, an index into `said`; and its polygon or line, if it has one.

    `marks` are those of the files of `sample` and `suggest`.
    """

    pixels: np.ndarray
    classes: np.ndarray
    said: list[Said]
    shapes: np.ndarray | None
    marks: set[str]
    unfilled: int
    outside: int
    files: tuple[Path, ...]

    def subset(self, which: np.ndarray) -> "Reference":
        shapes = None if self.shapes is None else self.shapes[which]
        return replace(self, pixels=self.pixels[which], classes=self.classes[which], shapes=shapes)


def read_reference(source: Any, scene: Scene, options: ReadOptions) -> Reference:
    found = open_labels(source, scene, options)
    return (_drawn if isinstance(found, Drawn) else _raster)(found, scene, options)


def _raster(raster: Any, scene: Scene, options: ReadOptions) -> Reference:
    labels = labels_from_raster(raster, scene, options.unlabelled)
    pixels = np.flatnonzero(labels.values)
    if not len(pixels):
        raise DataError(f"{raster.name} has no labelled pixel.")
    values, classes = np.unique(labels.values.flat[pixels], return_inverse=True)
    said: list[Said] = []
    for value in values.tolist():
        name = labels.names.get(value, "")
        moved = not (np.asarray(raster.cube) == value).any()  # a class 0 gets the next number
        said.append((None if labels.numbered_here else 0 if moved else value, name))
    return Reference(pixels, classes, said, None, set(), 0, 0, labels.files)


def _drawn(drawn: Any, scene: Scene, options: ReadOptions) -> Reference:
    shapes, source = in_pixels(drawn, scene), drawn.source
    columns = [map(tidy, drawn.fields[name]) for name in class_fields(drawn, options.class_field)]
    entries = [_said(texts[0], texts[-1], drawn) for texts in zip(*columns, strict=True)]
    filled = np.array([bool(name) if n is None else n != options.unlabelled for n, name in entries])
    if not filled.any():
        raise DataError(f"{source}: no point has a class yet. Fill in the class column.")
    if unfilled := int(np.count_nonzero(~filled)):
        warn(
            f"{source.name}: {unfilled} of {len(filled)} entries have no class, and are left out. "
            "If they were the hard ones to judge, the accuracy below is too high."
        )
    said = {entry: index for index, entry in enumerate(dict.fromkeys(entries))}
    shapes[~filled] = None
    pixels, owners = pixels_of(shapes, scene.cube.shape)
    if not len(pixels):
        raise nothing_inside(drawn, scene)
    if outside := int(filled.sum()) - len(np.unique(owners)):
        warn(f"{source.name}: {outside} entries cover no pixel of the map, and are left out.")
    pixels, owners = np.unique([pixels, owners], axis=1)  # a line passes a pixel many times
    classes = np.array([said[entry] for entry in entries])[owners]
    spread = owners if len(np.unique(owners)) < len(owners) else None
    picked = set(marks(drawn)[filled].tolist())
    return Reference(pixels, classes, list(said), spread, picked, unfilled, outside, drawn.files)


def _said(first: str, last: str, drawn: Drawn) -> Said:
    """`last` is the field of names, where there is one beside that of numbers."""
    number = whole_number(first, drawn.source)
    return number, "" if number is not None and last == first else last
