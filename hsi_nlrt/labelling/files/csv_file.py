"""A CSV file, edited in place. Its title lines, comments and delimiter stay."""

import csv
import io
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.csv_text import with_mark
from ...base.text import as_cell, decode, read_text
from ...core.crs import LONGITUDE_LATITUDE
from ...core.grid import Grid
from ...io.labels.drawn import Drawn
from ...io.labels.formats.tables import Row, Sheet, located, parse_csv, positions_in, unmarked
from .records import OWN, Change, Contents, Record, like_the_others, places
from .rewriting import copy_into, rewrite, stored_bytes

_NEW = "WKT,class\n"


@dataclass(frozen=True, eq=False)
class CsvFile:
    path: Path
    crs: str | None

    def read(self) -> Contents:
        sheet = self._parse(stored_bytes(self.path))[0]
        positions = positions_in(sheet.header)
        taken = {column for _, columns in positions for column in columns}
        fields = {
            name: [unmarked(cells[index]) for _, cells in sheet.rows]
            for index, name in enumerate(_keys(sheet))
            if index not in taken and not name.startswith(OWN)
        }
        holds_polygons = all(kind == "shapes" for kind, _ in positions)
        return Contents(_records(sheet), sheet, fields, holds_polygons, self._numeric(sheet))

    def placed(self, shapes: list[Any], grid: Grid, others: Sheet | Drawn) -> list[Record]:
        """In each of the ways that the file gives a position."""
        assert isinstance(others, Sheet)
        records, keys = [Record() for _ in shapes], _keys(others)
        for kind, columns in positions_in(others.header):
            crs = LONGITUDE_LATITUDE if kind == "degrees" else self.crs
            rows: list[list[Any]]
            if kind == "pixel":
                rows = [[int(shape.y), int(shape.x)] for shape in shapes]
            else:
                drawn = Drawn(self.path, np.empty(0, object), {})
                if others.rows:
                    drawn = located(others, kind, columns, grid, crs)
                moved = like_the_others(shapes, drawn, grid, crs)
                rows = [[each.wkt] if kind == "shapes" else [each.y, each.x] for each in moved]
            for record, cells in zip(records, rows, strict=True):
                record |= {keys[at]: cell for at, cell in zip(columns, cells, strict=True)}
        return records

    def copied(self, folder: Path) -> "CsvFile":
        copy_into(folder, self.path.with_suffix(".csvt"))
        return replace(self, path=copy_into(folder, self.path))

    def apply(self, changes: list[Change]) -> list[Change]:
        sheet, rows, delimiter = self._parse(data := stored_bytes(self.path))
        changes = [(old, new and self._as_text(new, old or {})) for old, new in changes]
        keys, lines = _keys(sheet), dict[int, list[str] | None](rows)
        added = list(dict.fromkeys(k for _, new in changes for k in new or () if k not in keys))
        lines[sheet.header_line] = sheet.header + added
        for (_, new), at in zip(changes, places(_records(sheet), changes, self.path), strict=True):
            line = max(lines) + 1 if at is None else sheet.rows[at][0]
            lines[line] = None if new is None else [new.get(key, "") for key in keys + added]
        text, body = io.StringIO(), {line for line, _ in sheet.rows}
        csv.writer(text, delimiter=delimiter).writerows(
            cells + [""] * (len(keys + added) - len(cells)) * (line in body)
            for line, cells in lines.items()
            if cells is not None
        )
        rewrite(self.path, data, with_mark(text.getvalue()).encode())
        return changes

    def _as_text(self, new: Record, old: Record) -> Record:
        """A cell that is unchanged, or is a number such as a negative coordinate, gets no mark."""
        return {
            key: str(value if value == old.get(key) or _is_number(value) else as_cell(value))
            for key, value in new.items()
        }

    def _numeric(self, sheet: Sheet) -> set[str]:
        """A GIS takes the columns' types from a .csvt file."""
        types = self.path.with_suffix(".csvt")
        kinds = next(csv.reader(read_text(types).splitlines()), []) if types.exists() else []
        pairs = zip(sheet.header, kinds, strict=False)
        return {name for name, kind in pairs if re.match(r"\s*(integer|real)", kind, re.I)}

    def _parse(self, data: bytes | None) -> tuple[Sheet, list[Row], str]:
        text = decode(data or b"", self.path)
        return parse_csv(text if text.strip() else _NEW, self.path)


def _keys(sheet: Sheet) -> list[str]:
    """A column with no name, or with another's, goes by its number."""
    header = sheet.header
    return [
        name if name and header.index(name) == i else f"{OWN}{i}" for i, name in enumerate(header)
    ]


def _records(sheet: Sheet) -> list[Record]:
    keys = _keys(sheet)
    return [dict(zip(keys, cells, strict=False)) for _, cells in sheet.rows]


def _is_number(value: Any) -> bool:
    return bool(re.fullmatch(r"[-+\d.,eE ]*", str(value)))
