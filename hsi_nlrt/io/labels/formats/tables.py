"""Points, or shapes as WKT, in a table: a CSV file, a spreadsheet or a DataFrame."""

import csv
import io
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from ....base.errors import DataError, FileError
from ....base.events import note, warn
from ....base.text import read_text
from ....core.crs import LONGITUDE_LATITUDE
from ....core.grid import Grid, describe_shape
from ...containers.container import plain
from ...safe_files import members_of, read_member
from ..drawn import MOST_FEATURES, Drawn, in_pixels, too_many_features
from .numbers import is_ambiguous, mark_roles, parse_number
from .vectors import pick_layer, reading_vectors

# Header patterns for each way of giving a position: the downward or northward one first.
_POSITIONS = {
    "pixel": (
        "(pixel|image)?(rows?|line|zeile)(index)?",
        "(pixel|image)?(col(umn)?s?|sample|spalte)(index)?",
    ),
    "map": ("(map|point|utm)?(y|north(ing)?)(coord)?", "(map|point|utm)?(x|east(ing)?)(coord)?"),
    "degrees": ("lat(itude)?", "lon(g|gitude)?|lng"),
    "shapes": ("wkt(geom|geometry)?|(the)?geom|geometry",),
}
# Those of Collect Earth, SEPAL and GPS units. They count only where none of the above is there.
_OTHER_POSITIONS = {
    "map": (
        "(location|coord|center|centre)y|ycoordinate",
        "(location|coord|center|centre)x|xcoordinate",
    ),
    "degrees": (
        "(center|centre|sample|plot|decimal|gps)lat(itude)?|latdd",
        "(center|centre|sample|plot|decimal|gps)lon(g|gitude)?|long?dd",
    ),
}
TITLE_LINES = 30
DELIMITERS = ",;\t| "
_NAME_THEM = (
    "Name the columns row, column, class; or x, y, class; or longitude, latitude, class. "
    "A table of spectra needs wavelengths instead, as its headings or as its first column."
)
_SAME_PLACE = 1.5  # pixels
_TEXT_MARK = re.compile(r"^'(?=[=+\-@])")  # keeps a spreadsheet from running the cell

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    """`rows` have their line numbers, and the `header` has its own."""

    source: Path
    header: list[str]
    rows: list[Row]
    header_line: int = 0
    files: tuple[Path, ...] = ()


def read_csv(path: Path) -> Sheet:
    return replace(parse_csv(read_text(path), path)[0], files=(path,))


def parse_csv(text: str, path: Path) -> tuple[Sheet, list[Row], str]:
    """The table; every row of the file, as it stands; and the delimiter."""
    if text.count("\n") - text.count("\n\n") > MOST_FEATURES + TITLE_LINES:
        raise too_many_features(path)
    for delimiter in DELIMITERS:
        rows = split_rows(text, delimiter)
        if table := below_header(rows, path):
            return table, rows, delimiter
    raise FileError(f"{path} has no header line that names a position and a class. {_NAME_THEM}")


def split_rows(text: str, delimiter: str) -> list[Row]:
    """Empty if the text is no table with this delimiter."""
    csv.field_size_limit(2**30)  # a polygon's WKT can be long
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, cells) for cells in reader]
    except csv.Error:
        return []


def read_sheets(path: Path, sheet: str | None) -> Sheet:
    found = {name: below_header(rows, path) for name, rows in sheet_rows(path).items()}
    if not (tables := {name: table for name, table in found.items() if table}):
        raise FileError(f"{path} has no sheet that names a position and a class. {_NAME_THEM}")
    return replace(tables[pick_layer(list(tables), sheet, path)], files=(path,))


def sheet_rows(path: Path) -> dict[str, list[Row]]:
    import pyogrio
    from pyogrio import raw

    for member in members_of(path):
        if member.endswith(".xml") and b"<!ENTITY" in read_member(path, member):
            raise FileError(f"{path} defines XML entities, which are not read. Save it again.")
    sheets = {}
    with reading_vectors(path):
        for name, _ in pyogrio.list_layers(path.resolve()):
            columns = raw.read(path.resolve(), name, HEADERS="DISABLE", FIELD_TYPES="STRING")[3]
            cells = ([str(cell or "") for cell in row] for row in zip(*columns, strict=True))
            sheets[name] = list(enumerate(cells, 1))
    return sheets


def from_dataframe(frame: Any) -> Sheet:
    """Its rows count from 0 in messages."""
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    header, source = [str(name) for name in frame.columns], Path("the DataFrame")
    if not positions_in(header):
        raise DataError(f"{source} has no columns that name a position. {_NAME_THEM}")
    cells = frame.astype(object).where(frame.notna(), "").to_numpy()
    rows = [(index, [str(cell) for cell in row]) for index, row in enumerate(cells)]
    return Sheet(source, header, rows)


def below_header(rows: list[Row], path: Path) -> Sheet | None:
    rows = filled(rows)
    for at, (_, header) in enumerate(rows[:TITLE_LINES]):
        if names_a_position(header):
            return headed(rows[at:], path)
    return None


def filled(rows: list[Row]) -> list[Row]:
    """Without empty rows, and without the spaces around each cell."""
    rows = [(line, [cell.strip() for cell in cells]) for line, cells in rows]
    return [row for row in rows if any(row[1])]


def headed(rows: list[Row], path: Path) -> Sheet:
    """The table whose header is the first row."""
    line, header = rows[0]
    body = [row for row in rows[1:] if row[1] != header and not is_comment(row[1])]
    return Sheet(path, header, [padded(row, len(header), path) for row in body], line)


def names_a_position(header: list[str]) -> bool:
    return any(len(header) > len(columns) for _, columns in positions_in(header))


def positions_in(header: list[str]) -> list[tuple[str, list[int]]]:
    names = [plain(re.sub(r"[(\[].*", "", name)) for name in header]  # without a unit in brackets
    found: list[tuple[str, list[int]]] = []
    for table in (_POSITIONS, _OTHER_POSITIONS):
        for kind, patterns in table.items():
            matches = ([i for i, n in enumerate(names) if re.fullmatch(p, n)] for p in patterns)
            found += [(kind, list(columns)) for columns in zip(*matches, strict=False)]
        if found:
            break
    return found


def table_shapes(table: Sheet, grid: Grid, crs: str | None) -> Drawn:
    if len(positions := positions_in(table.header)) == 1:
        return _with_fields(table, partial(located, table, *positions[0], grid, crs))
    return _with_fields(table, partial(_agreed, table, positions, grid, crs))


def map_shapes(table: Sheet, crs: str | None) -> Drawn | None:
    """For any scene that has a georeference. None if the table gives only rows and columns."""
    positions = dict(positions_in(table.header))
    kind = next((kind for kind in ("degrees", "shapes", "map") if kind in positions), None)
    if kind is None:
        return None
    crs = None if kind == "degrees" and len(positions) > 1 else crs
    return _with_fields(table, partial(_on_map, table, kind, positions[kind], crs))


def unmarked(cell: str) -> str:
    return _TEXT_MARK.sub("", cell)


def _with_fields(table: Sheet, find_shapes: Callable[[], Drawn]) -> Drawn:
    if not table.rows:
        raise DataError(f"{table.source} has a header, but no points.")
    taken = {column for _, columns in positions_in(table.header) for column in columns}
    return replace(find_shapes(), fields=fields_of(table, taken), files=table.files)


def fields_of(table: Sheet, taken: Collection[int] = ()) -> dict[str, list[str]]:
    """The columns that are not `taken`. Of two with one heading, the first counts."""
    fields = {
        name: [unmarked(cells[i]) for _, cells in table.rows]
        for i, name in reversed(list(enumerate(table.header)))
        if name and i not in taken
    }
    return dict(reversed(fields.items()))


def _agreed(
    table: Sheet, positions: list[tuple[str, list[int]]], grid: Grid, crs: str | None
) -> Drawn:
    """Several ways to give a position are fine if they agree, or if only one meets the scene."""
    import shapely

    usable, failure = {}, None
    for kind, columns in positions:
        try:
            drawn = located(table, kind, columns, grid, crs if kind != "degrees" else None)
            shapes = in_pixels(drawn, grid)
        except DataError as error:
            failure = failure or error
            continue
        if shapely.intersects(shapes, shapely.box(0, 0, *grid.shape[::-1])).any():
            usable[" and ".join(table.header[i] for i in columns)] = shapes
    if not usable:
        raise failure or DataError(f"{table.source}: no position in it falls on {grid.name}.")
    for one, other in combinations(usable, 2):
        if (apart := shapely.distance(usable[one], usable[other]) > _SAME_PLACE).any():
            raise DataError(
                f"{table.source} gives two positions that disagree, first on line "
                f"{table.rows[apart.argmax()][0]}: {one}; and {other}. Correct that line, or "
                "rename or delete the columns that are not positions on this scene."
            )
    name = list(usable)[-1]
    if len(usable) < len(positions):
        note(f"{table.source.name}: the positions are {name}; the others do not fit the scene.")
    return Drawn(table.source, usable[name], {}, in_pixels=True)


def located(table: Sheet, kind: str, columns: list[int], grid: Grid, crs: str | None) -> Drawn:
    import shapely

    if kind != "pixel":
        counts_pixels = kind == "map" and not grid.is_placed
        return _on_map(table, kind, columns, crs, grid.shape if counts_pixels else None)
    path, rows = table.source, table.rows
    down, across = _numbers(table, columns, grid.shape)
    height, width = grid.shape
    inside = (down >= 0) & (down < height) & (across >= 0) & (across < width)
    if not inside.all():
        at = int(inside.argmin())
        raise DataError(
            f"{path}, line {rows[at][0]}: row {down[at]:g}, column {across[at]:g} is outside the "
            f"{describe_shape((height, width))} pixels of {grid.name}. Both count from 0."
        )
    return Drawn(path, shapely.points(across // 1 + 0.5, down // 1 + 0.5), {}, in_pixels=True)


def _on_map(
    table: Sheet,
    kind: str,
    columns: list[int],
    crs: str | None,
    shape: tuple[int, ...] | None = None,
) -> Drawn:
    import shapely

    path, rows = table.source, table.rows
    if kind != "shapes":
        north, east = _numbers(table, columns, shape)
        crs = crs or (LONGITUDE_LATITUDE if kind == "degrees" else None)
        return Drawn(path, shapely.points(east, north), {}, crs)
    shapes = shapely.from_wkt([cells[columns[0]] or None for _, cells in rows], "ignore")
    for (line, cells), parsed in zip(rows, shapes, strict=True):
        if parsed is None and cells[columns[0]]:
            raise DataError(f"{path}, line {line}: {cells[columns[0]][:60]!r} is not WKT.")
    return Drawn(path, shapely.force_2d(shapes), {}, crs)


def _numbers(table: Sheet, columns: list[int], shape: tuple[int, ...] | None = None) -> np.ndarray:
    """A row for each of the two columns. Positions that count pixels lie within a `shape`."""
    path, header = table.source, table.header
    texts = np.array([[cells[i] for _, cells in table.rows] for i in columns], object)
    values = np.array(
        [[parse_number(cells[i], path, n, header[i]) for n, cells in table.rows] for i in columns]
    )
    if not (ambiguous := np.vectorize(is_ambiguous)(texts)).any():
        return values
    decimals, thousands = mark_roles(texts.flat)
    for mark in {".", ","} - decimals:
        marked = ambiguous & np.array([[mark in text for text in column] for column in texts])
        larger = np.where(marked, np.round(1000 * values), values)
        if mark in thousands:
            values = larger
        elif shape is not None and marked.any():
            fits = np.less(larger.T, shape[:2]).all()
            column, at = np.argwhere(marked)[0]
            text, where = texts[column, at], f"{path}, line {table.rows[at][0]}"
            if fits and marked.all():
                raise DataError(
                    f"{where}: {text} could be {larger[column, at]:g} or {values[column, at]:g}. "
                    "Save the positions with no mark between the thousands, or as whole pixels."
                )
            values = larger if fits else values
            if not marked.all():
                (note if fits else warn)(f"{where}: {text} is read as {values[column, at]:g}.")
    return values


def is_comment(cells: list[str]) -> bool:
    """A spreadsheet's #REF! is no comment."""
    return cells[0].startswith("#") and (cells[0][1:2] in ("", " ") or not any(cells[1:]))


def padded(row: Row, width: int, path: Path) -> Row:
    line, cells = row
    if any(cells[width:]):
        raise DataError(
            f"{path}, line {line}: {len(cells)} values under {width} headings. "
            "Put a value that contains the separator in quotes."
        )
    return line, cells + [""] * (width - len(cells))
