"""Reference labels for a finished map: where each lies, and what it says is there."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import DataError
from ...base.events import warn
from ...core.grid import Grid
from ..containers.container import plain
from ..options import ReadOptions
from .burning import pixels_of
from .class_field import find_field, tidy, whole_number
from .drawn import Drawn, in_pixels
from .from_raster import labels_from_raster
from .from_shapes import class_fields, nothing_inside
from .own_options import own_options
from .picked import marks
from .sources import label_sources, open_labels

_STRATUM = r"strat(um|a)(id|no|code|name|class)?"
# Fields of these names say what a map says, so they are never guessed to be the reference.
_OF_MAP = rf"{_STRATUM}|(map(ped)?|predict(ed|ion))(class|code|value|label)?"


class Said(NamedTuple):
    """A class as a file gives it. `by_number` says that the user chose its number's field.

    `text` is the number as it is written, such as 01.
    """

    number: int | None
    name: str
    by_number: bool = False
    text: str = ""


@dataclass(frozen=True, eq=False)
class Reference:
    """For each label: its flat pixel, its exact (row, column), and an index into `said`.

    `shapes` number each label's feature, and `sources` its file. `marks` are those of the files of
    `sample` and `suggest`. `columns` has each label's text in the field that was guessed to hold
    the class, and then in the others. `strata` has its text in a field of that name.
    """

    name: str
    pixels: np.ndarray
    places: np.ndarray
    classes: np.ndarray
    said: list[Said]
    files: tuple[Path, ...]
    shapes: np.ndarray | None = None
    sources: np.ndarray | None = None
    marks: frozenset[str] = frozenset()
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    strata: np.ndarray | None = None
    unfilled: int = 0
    outside: int = 0

    def subset(self, which: np.ndarray) -> "Reference":
        arrays: dict[str, Any] = {
            name: value[which]
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays, columns={k: v[which] for k, v in self.columns.items()})


def read_references(
    source: Any, grid: Grid, options: ReadOptions, negative: set[int]
) -> list[Reference]:
    """One for each file. A negative number means no class yet, unless it is among `negative`."""
    sources = label_sources(source)
    pairs = zip(sources, own_options(sources, options), strict=True)
    return [reference_of(open_labels(each, grid, own), grid, own, negative) for each, own in pairs]


def reference_of(found: Any, grid: Grid, options: ReadOptions, negative: set[int]) -> Reference:
    """Of shapes or a raster, as `open_labels` gives them."""
    if isinstance(found, Drawn):
        return _drawn(found, grid, options, negative)
    return _raster(found, grid, options)


def joined(references: list[Reference]) -> Reference:
    said = list(dict.fromkeys(each for reference in references for each in reference.said))
    index, shapes, start = {each: i for i, each in enumerate(said)}, [], 0
    for each in references:
        shapes.append(start + (np.arange(len(each.pixels)) if each.shapes is None else each.shapes))
        start = shapes[-1].max() + 1
    return Reference(
        ", ".join(each.name for each in references),
        np.concatenate([each.pixels for each in references]),
        np.concatenate([each.places for each in references]),
        np.concatenate([np.array([index[s] for s in e.said])[e.classes] for e in references]),
        said,
        tuple(file for each in references for file in each.files),
        np.concatenate(shapes) if any(each.shapes is not None for each in references) else None,
        np.repeat(np.arange(len(references)), [len(each.pixels) for each in references]),
        frozenset().union(*(each.marks for each in references)),
        unfilled=sum(each.unfilled for each in references),
        outside=sum(each.outside for each in references),
    )


def _raster(raster: Any, grid: Grid, options: ReadOptions) -> Reference:
    labels = labels_from_raster(raster, grid, options.unlabelled)
    pixels = np.flatnonzero(labels.values)
    if not len(pixels):
        raise DataError(f"{raster.name} has no labelled pixel.")
    values, classes = np.unique(labels.values.flat[pixels], return_inverse=True)
    by_number, said = (options.class_field or "").lower() == "value", []
    for value in values.tolist():
        number = None if labels.numbered_here else 0 if value == labels.zero else value
        said.append(Said(number, _own_name(labels.names.get(value, ""), number), by_number))
    places = _centres(pixels, grid)
    return Reference(
        raster.name, pixels, places, classes, said, labels.files, marks=frozenset([""])
    )


def _drawn(drawn: Any, grid: Grid, options: ReadOptions, negative: set[int]) -> Reference:
    import shapely

    shapes, source = in_pixels(drawn, grid), drawn.source
    usable = {k: v for k, v in drawn.fields.items() if not re.fullmatch(_OF_MAP, plain(k))}
    fields = class_fields(
        drawn if options.class_field else replace(drawn, fields=usable), options.class_field
    )
    entries = _entries(drawn, fields, options.class_field)
    filled = np.array(
        [
            bool(name) if n is None else n != options.unlabelled and (n >= 0 or n in negative)
            for n, name, *_ in entries
        ]
    )
    if not filled.any():
        raise DataError(f"{source}: no point has a class yet. Fill in the class column.")
    if unfilled := int(np.count_nonzero(~filled)):
        warn(
            f"{source.name}: {unfilled} of {len(filled)} entries have no class, and are left out. "
            "If they were the hard ones to judge, the accuracy below is too high."
        )
    said = {entry: index for index, entry in enumerate(dict.fromkeys(entries))}
    shapes[~filled] = None
    pixels, owners = pixels_of(shapes, grid.shape)
    if not len(pixels):
        raise nothing_inside(drawn, grid)
    if outside := int(filled.sum()) - len(np.unique(owners)):
        warn(f"{source.name}: {outside} entries cover no pixel of the map, and are left out.")
    pixels, owners = np.unique([pixels, owners], axis=1)  # a line passes a pixel many times
    exact = np.column_stack([shapely.get_y(shapes), shapely.get_x(shapes)])[owners]

    def column(name: str) -> np.ndarray:
        return np.array(list(map(tidy, drawn.fields[name])), object)[owners]

    strata = [name for name in drawn.fields if re.fullmatch(_STRATUM, plain(name))]
    others = [name for name in usable if name not in fields]
    is_guessed = options.class_field is None and len(pixels) <= 2 * len(shapes)
    return Reference(
        source.name,
        pixels,
        np.where(np.isnan(exact), _centres(pixels, grid), exact),
        np.array([said[entry] for entry in entries])[owners],
        list(said),
        drawn.files,
        owners if len(np.unique(owners)) < len(owners) else None,
        marks=frozenset(marks(drawn)[filled].tolist()),
        columns={name: column(name) for name in (fields[0], *others) if is_guessed},
        strata=column(strata[0]) if strata and strata[0] not in fields else None,
        unfilled=unfilled,
        outside=outside,
    )


def _entries(drawn: Drawn, fields: list[str], chosen: str | None) -> list[Said]:
    """`fields` are that of the class, and any that names its numbers."""
    picked = chosen and find_field(fields, chosen)
    if picked == fields[-1]:
        fields = fields[-1:]
    known: dict[tuple[str, ...], Said] = {}
    rows = list(zip(*(map(tidy, drawn.fields[name]) for name in fields), strict=True))
    for texts in set(rows):
        number = whole_number(texts[0], drawn.source)
        name = (
            ""
            if number is not None and len(texts) == 1
            else texts[-1] or texts[0] * (number is None)
        )
        by_number = bool(picked) and number is not None
        known[texts] = Said(number, _own_name(name, number), by_number, texts[0])
    return [known[texts] for texts in rows]


def _own_name(name: str, number: int | None) -> str:
    return "" if name == f"Class {number}" else name


def _centres(pixels: np.ndarray, grid: Grid) -> np.ndarray:
    return np.column_stack(np.divmod(pixels, grid.shape[1])) + 0.5
