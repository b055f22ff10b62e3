"""The files that a command leaves behind."""

import json
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from ..base.files import check_outputs, staged
from ..pipeline.recipe import to_toml
from ..pipeline.result import Result, flat
from . import tables
from .page import draw_figures, render_page
from .tables import Row
from .text_files import to_csv, to_latex

_NAMES = (
    *("report.html", "results.json", "results.csv", "results.tex", "recipe.toml"),
    *("classes.csv", "approximations.csv", "differences.csv", "bands.csv", "accuracy.csv"),
)


def check_report(folder: Path, inputs: Iterable[Path]) -> None:
    check_outputs([folder / name for name in _NAMES], inputs)


def to_json(data: Row) -> str:
    return json.dumps(data, indent=1, allow_nan=False)


def write_report(folder: Path, result: Result, stage: Callable[..., tuple[Any, Any]]) -> None:
    """`stage` runs a step through the cache: drawing takes longer than a cached evaluation."""
    data, pictures = result._data, result._pictures
    drawn = {
        key: value for key, value in data.items() if key not in ("stages", "notes", "warnings")
    }
    figures = stage("report", [drawn, pictures], partial(draw_figures, data, pictures))[0]
    sheets = {
        f"{name}.csv": [flat(row) for row in data[name]]
        for name in ("results", "approximations", "differences", "bands", "accuracy")
        if data.get(name)
    }
    if data["command"] == "features":
        latex = [tables.ranking_table(data, 10**6)]
    else:
        sheets["classes.csv"] = _class_rows(data)
        latex = [tables.accuracy_table(data), tables.class_table(data)]
    texts = {name: _with_mark(to_csv(rows)) for name, rows in sheets.items()} | {
        "results.tex": "\n".join(map(to_latex, latex)),
        "recipe.toml": to_toml(data["recipe"]),
        "report.html": render_page(data, pictures, figures),
        "results.json": to_json(data),
    }
    with staged(folder / "results.json") as scratch:
        for name, text in texts.items():
            scratch.with_name(name).write_text(text, "utf-8", "replace", newline="")


def _with_mark(text: str) -> str:
    """Excel reads UTF-8 right only after a byte-order mark."""
    return text if text.isascii() else "\ufeff" + text


def _class_rows(data: Row) -> list[Row]:
    return [
        {key: row[key] for key in ("method", "classifier", "samples", "fraction")}
        | {"name": about["name"]}
        | scores
        for row in data["results"]
        for about, scores in zip(data["classes"], row["classes"], strict=True)
    ]


def write_areas(path: Path, result: Result) -> None:
    with staged(path) as scratch:
        scratch.write_text(_with_mark(to_csv(result._data["results"])), "utf-8", newline="")
