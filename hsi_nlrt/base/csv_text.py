"""Rows as the text of a CSV file. Text that came from a user's file stays text."""

import csv
import io
from typing import Any

from .text import as_cell


def to_csv(rows: list[dict[str, Any]]) -> str:
    names = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(names)
    writer.writerows([as_cell(row.get(name)) for name in names] for row in rows)
    return text.getvalue()


def with_mark(text: str) -> str:
    """Excel reads UTF-8 right only after a byte-order mark."""
    return text if text.isascii() else "\ufeff" + text
