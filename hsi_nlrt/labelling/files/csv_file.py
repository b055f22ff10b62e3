"""A CSV file, edited in place. Its title lines, comments and delimiter stay."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...base.text import decode, read_text
from ...io.georeference import LONGITUDE_LATITUDE
from ...io.labels.drawn import Drawn
from ...io.labels.tables import Row, Sheet, located, parse_csv, positions_in, table_shapes
from ...report.text_files import as_cell, with_mark
from ...scene import Scene
from .records import OWN, Change, Record, fields_of, like_the_others, places
from .rewriting import rewrite, stored_bytes

_NEW = "WKT,class\n"


@dataclass(frozen=True, eq=False)
class CsvFile:
    path: Path
    scene: Scene
    crs: str | None

    def read(self) -> tuple[list[Record], Drawn]:
        sheet = self._load()[0]
        if sheet.rows:
            return _records(sheet), table_shapes(sheet, self.scene, self.crs)
        taken = {column for _, columns in positions_in(sheet.header) for column in columns}
        names = [name for index, name in enumerate(sheet.header) if index not in taken]
        return [], Drawn(self.path, np.empty(0, object), fields_of([], names))

    def holds_polygons(self) -> bool:
        return all(kind == "shapes" for kind, _ in positions_in(self._load()[0].header))

    def numeric_fields(self) -> set[str]:
        """A GIS takes the columns' types from a .csvt file."""
        types = self.path.with_suffix(".csvt")
        kinds = next(csv.reader(read_text(types).splitlines()), []) if types.exists() else []
        pairs = zip(self._load()[0].header, kinds, strict=False)
        return {name for name, kind in pairs if re.match(r"\s*(integer|real)", kind, re.I)}

    def placed(self, shape: Any) -> Record:
        """In each of the ways that the file gives a position."""
        sheet, record = self._load()[0], Record()
        for kind, columns in positions_in(sheet.header):
            crs = LONGITUDE_LATITUDE if kind == "degrees" else self.crs
            cells: list[Any]
            if kind == "pixel":
                cells = [int(shape.y), int(shape.x)]
            else:
                others = Drawn(self.path, np.empty(0, object), {})
                if sheet.rows:
                    others = located(sheet, kind, columns, self.scene, crs)
                moved = like_the_others(shape, others, self.scene, crs)
                cells = [moved.wkt] if kind == "shapes" else [moved.y, moved.x]
            record |= {_keys(sheet)[at]: cell for at, cell in zip(columns, cells, strict=True)}
        return record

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

    def _load(self) -> tuple[Sheet, list[Row], str]:
        return self._parse(stored_bytes(self.path))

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
