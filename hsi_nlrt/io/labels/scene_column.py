"""The column that says which scene each label belongs to."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from glob import escape
from typing import TypeVar

from ...base.digest import some_of
from ...base.errors import DataError
from ...base.events import note, warn
from ...core.grid import Grid
from ..sets.names import SceneFinder, longer_names, stem_of
from .class_field import tidy
from .drawn import Drawn
from .formats.tables import Sheet, positions_in, unmarked

SCENE = "scene"

Rows = TypeVar("Rows", bound=Sheet | Drawn)


class OtherScenesError(DataError):
    """A file has labels of other scenes alone."""


def scene_names(found: Sheet | Drawn) -> list[str] | None:
    """For each row. None if there is no such column, or it is empty."""
    names = found.header if isinstance(found, Sheet) else list(found.fields)
    if (column := next(filter(_is_scene, names), None)) is None:
        return None
    if isinstance(found, Sheet):
        texts = [unmarked(cells[names.index(column)]).replace("\0", "") for _, cells in found.rows]
    else:
        texts = [tidy(value) for value in found.fields[column]]
    return texts if any(texts) else None


def rows_by_scene(texts: list[str], source: str) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for index, text in enumerate(texts):
        rows.setdefault(text, []).append(index)
    if "" in rows:
        raise DataError(
            f"{source}: the column {SCENE} is empty in {len(rows[''])} entries, first in number "
            f"{rows[''][0] + 1}. Fill it in."
        )
    return rows


def own_rows(texts: list[str], grid: Grid) -> list[int]:
    """Those of a scene that is opened without the rest of its set."""
    finder = SceneFinder({grid.name: grid})
    own = {text for text in set(texts) if text and finder.called(text)}
    if grid.file is not None:  # day_2/scan.hdr is not day_1/scan.hdr
        folders = {text: re.split(r"[/\\]", text)[-2:-1] for text in own}
        here = grid.file.resolve().parent
        named = {folder for each in folders.values() for folder in each}
        others = {n for n in named if len(named) > 1 or (here.parent / n / grid.file.name).exists()}
        own = {text for text in own if not (others - {here.name, "."}) & {*folders[text]}}
    return [index for index, text in enumerate(texts) if text in own]


def of_this_scene(found: Rows, grid: Grid, *, is_renamed: bool = False) -> Rows:
    """A file that serves many scenes gives a lone one only its own rows.

    The grid `is_renamed` if it may be that of a map, whose name need not be its scene's.
    """
    if (texts := scene_names(found)) is None:
        return found
    source, names = found.source.name, [text for text in dict.fromkeys(texts) if text]
    if rows := own_rows(texts, grid):
        if len(rows) < len(texts):
            note(f"{source}: {len(rows)} of {len(texts)} labels are those of {grid.name}.")
        if blank := texts.count(""):
            warn(f"{source}: {blank} entries with an empty {SCENE} are left out. Fill it in.")
        return without_scene_column(found, rows)
    said = f"The column {SCENE} of {source} names {some_of(names)}, and not {grid.name}."
    is_unnamed = grid.file is None and len(names) == 1
    could_be_own = is_renamed or is_unnamed or _is_on_map(found, grid)
    if not (is_renamed and len(names) == 1) and (not could_be_own or _lie_beside(names, grid)):
        raise OtherScenesError(
            f"{said} Give the whole set of scenes, or label this one. If the labels are those of "
            f"{grid.name}, correct or delete that column."
        )
    (note if is_unnamed else warn)(f"{said} All its labels are used.")
    return without_scene_column(found, range(len(texts)))


def warn_of_absent(source: str, rows: dict[str, list[int]]) -> None:
    """`rows` are those of the scenes that the file names, and the set lacks."""
    if rows:
        warn(
            f"{source}: {sum(map(len, rows.values()))} labels are of scenes that are not given, "
            f"and are not used: {some_of(list(rows))}. If a scene was moved or renamed, put it "
            f"back, or correct the column {SCENE}."
        )


def without_scene_column(found: Rows, rows: Sequence[int]) -> Rows:
    """Only these `rows`."""
    if isinstance(found, Sheet):
        header = ["" if _is_scene(name) else name for name in found.header]
        return replace(found, header=header, rows=[found.rows[row] for row in rows])
    assert isinstance(found, Drawn)
    fields = {k: [v[row] for row in rows] for k, v in found.fields.items() if not _is_scene(k)}
    return replace(found, shapes=found.shapes[list(rows)], fields=fields)


def _is_on_map(found: Sheet | Drawn, grid: Grid) -> bool:
    """Such labels also hold for a mosaic or a stack that was made of their scenes."""
    kinds = {kind for kind, _ in positions_in(found.header)} if isinstance(found, Sheet) else None
    return grid.is_placed and kinds != {"pixel"}


def _lie_beside(names: Collection[str], grid: Grid) -> bool:
    """Whether a file of this scene's kind, in its folder or in a neighbouring one, has a name."""
    if grid.file is None:
        return False
    file, wanted = grid.file.resolve(), {name.casefold() for name in names}
    files = [
        *file.parent.glob(f"*{file.suffix}"),
        *file.parent.parent.glob(f"*/{escape(file.name)}"),
    ]
    called = (text for f in files if f != file for text in (f.name, stem_of(f), *longer_names(f)))
    return any(text.casefold() in wanted for text in called)


def _is_scene(name: str) -> bool:
    return name.strip().casefold() == SCENE
