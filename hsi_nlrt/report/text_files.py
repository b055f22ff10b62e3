"""CSV and LaTeX. Text that came from a user's file stays text in both."""

import csv
import io
from typing import Any

from ..base.text import as_cell
from .tables import Table

_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", "±": r"$\pm$"}
    | dict.fromkeys("\r\n", " ")
)


def to_csv(rows: list[dict[str, Any]]) -> str:
    names = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(names)
    writer.writerows([as_cell(row.get(name)) for name in names] for row in rows)
    return text.getvalue()


def to_latex(table: Table) -> str:
    """A table environment that needs the booktabs package."""
    header, *body = (
        " & ".join(cell.translate(_LATEX) for cell in cells) + r" \\"
        for cells in (table.header, *table.rows)
    )
    columns = "".join("l" if table.is_left(i) else "r" for i in range(len(table.header)))
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{table.title.translate(_LATEX)}}}",
        rf"\begin{{tabular}}{{{columns}}}",
        *(r"\toprule", header, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def with_mark(text: str) -> str:
    """Excel reads UTF-8 right only after a byte-order mark."""
    return text if text.isascii() else "\ufeff" + text
