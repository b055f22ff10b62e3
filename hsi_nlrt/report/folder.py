"""The files that a command leaves behind."""

import json
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from ..base.files import check_outputs, staged
from ..base.plain import as_plain, flat
from ..pipeline.findings import Evaluation, FeatureStudy, Mapped, Outcome
from ..pipeline.recipe import to_toml
from ..pipeline.runtime.job import Job
from . import tables
from .assessment import render_assessment_page
from .map_page import render_map_page
from .page import draw_figures, render_page
from .text_files import to_csv, to_latex, with_mark

_NAMES = (
    *("report.html", "results.json", "results.csv", "results.tex", "recipe.toml"),
    *("classes.csv", "approximations.csv", "differences.csv", "bands.csv", "accuracy.csv"),
    *("doubtful.csv", "matrix.csv", "scenes.csv"),
)


def check_report(folder: Path, inputs: Iterable[Path]) -> None:
    check_outputs([folder / name for name in _NAMES], inputs)


def to_json(data: dict[str, Any]) -> str:
    return json.dumps(data, indent=1, allow_nan=False)


def write_report(folder: Path, outcome: Outcome, job: Job) -> None:
    """Drawing takes longer than a cached evaluation, so it goes through the cache too."""
    findings = outcome.findings
    assert isinstance(findings, Evaluation | FeatureStudy)
    figures = job.stage("report", [findings], partial(draw_figures, findings))[0]
    data = as_plain(outcome)
    sheets = {
        f"{name}.csv": [flat(row) for row in data[name]]
        for name in ("results", "approximations", "differences", "bands", "accuracy")
        if data.get(name)
    }
    if isinstance(findings, FeatureStudy):
        latex = [tables.ranking_table(findings, 10**6)]
    else:
        sheets["classes.csv"] = _class_rows(findings)
        latex = [tables.accuracy_table(findings), tables.class_table(findings)]
    texts = {name: with_mark(to_csv(rows)) for name, rows in sheets.items()} | {
        "results.tex": "\n".join(map(to_latex, latex)),
        "recipe.toml": to_toml(findings.recipe),
        "report.html": render_page(outcome, figures),
        "results.json": to_json(data),
    }
    _write_all(folder, texts)


def write_map_report(folder: Path, outcome: Outcome) -> None:
    data = as_plain(outcome)
    sheets = {"results.csv": data["results"], "doubtful.csv": data["estimate"]["doubtful"]}
    if len(data["scenes"]) > 1:
        sheets["scenes.csv"] = [flat(row) for row in data["scenes"]]
    texts = {name: with_mark(to_csv(rows)) for name, rows in sheets.items()} | {
        "recipe.toml": to_toml(data["recipe"]),
        "report.html": render_map_page(outcome),
        "results.json": to_json(data),
    }
    _write_all(folder, texts)


def write_assessment(folder: Path, outcome: Outcome) -> None:
    data = as_plain(outcome)
    names, counts = [row["name"] for row in data["results"]], data["estimate"]["confusion"]
    cells = [
        {"mapped": mapped, "reference": true, "points": counts[j][i], "percent": shares[j]}
        for i, (mapped, shares) in enumerate(zip(names, data["shares"], strict=True))
        for j, true in enumerate(names)
    ]
    sheets = {"results.csv": data["results"], "matrix.csv": cells}
    sheets["accuracy.csv"] = [flat(data["estimate"])]
    texts = {name: with_mark(to_csv(rows)) for name, rows in sheets.items()}
    page = render_assessment_page(outcome)
    _write_all(folder, texts | {"report.html": page, "results.json": to_json(data)})


def _write_all(folder: Path, texts: dict[str, str]) -> None:
    with staged(folder / "results.json") as scratch:
        for name, text in texts.items():
            scratch.with_name(name).write_text(text, "utf-8", "replace", newline="")


def _class_rows(data: Evaluation) -> list[dict[str, Any]]:
    return [
        {key: getattr(row, key) for key in ("method", "classifier", "samples", "fraction")}
        | {"name": about.name}
        | as_plain(scores)
        for row in data.results
        for about, scores in zip(data.classes, row.classes, strict=True)
    ]


def write_areas(path: Path, mapped: Mapped) -> None:
    with staged(path) as scratch:
        scratch.write_text(with_mark(to_csv(as_plain(mapped.results))), "utf-8", newline="")


def write_summary(path: Path, mapped: Mapped) -> None:
    rows = [
        {"scene": scene.scene, "value": about.value, "name": about.name}
        | {"pixels": scene.pixels[index], "hectares": scene.hectares and scene.hectares[index]}
        | {"unfamiliar_percent": scene.unfamiliar_percent and round(scene.unfamiliar_percent, 2)}
        for scene in mapped.scenes
        for index, about in enumerate(mapped.results)
    ]
    with staged(path) as scratch:
        scratch.write_text(with_mark(to_csv(rows)), "utf-8", "replace", newline="")
