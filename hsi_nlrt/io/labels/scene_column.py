"""The column that says which scene each label belongs to."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from ...base.errors import DataError
from ...base.events import note, warn
from ...core.grid import Grid
from ..sets.names import SceneFinder
from .class_field import tidy
from .drawn import Drawn
from .formats.tables import Sheet, unmarked

SCENE = "scene"

Rows = TypeVar("Rows", bound=Sheet | Drawn)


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


def of_this_scene(found: Rows, grid: Grid) -> Rows:
    """A file that serves many scenes gives a lone one only its own rows."""
    if len(set(texts := scene_names(found) or [])) < 2:
        return found
    finder = SceneFinder({grid.name: grid})
    own = {text for text in set(texts) if finder.called(text)}
    if not own:
        warn(
            f"{found.source.name} has a column {SCENE} with several values, and none is "
            f"{grid.name}. All its labels are used."
        )
        return found
    rows = [index for index, text in enumerate(texts) if text in own]
    note(f"{found.source.name}: {len(rows)} of {len(texts)} labels are those of {grid.name}.")
    return without_scene_column(found, rows)


def without_scene_column(found: Rows, rows: Sequence[int]) -> Rows:
    """Only these `rows`."""
    if isinstance(found, Sheet):
        header = ["" if _is_scene(name) else name for name in found.header]
        return replace(found, header=header, rows=[found.rows[row] for row in rows])
    assert isinstance(found, Drawn)
    fields = {k: [v[row] for row in rows] for k, v in found.fields.items() if not _is_scene(k)}
    return replace(found, shapes=found.shapes[list(rows)], fields=fields)


def _is_scene(name: str) -> bool:
    return name.strip().casefold() == SCENE
