"""A report's folder: the files that it gets, and how an earlier report's are told."""

import json
import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from ..base.csv_text import to_csv, with_mark
from ..base.files import Output, head_of, staged
from ..base.plain import as_plain, flat
from ..io.labels.protection import check_plan
from ..pipeline.findings import Evaluation, FeatureStudy, Outcome
from ..pipeline.recipe import to_toml
from ..pipeline.runtime.job import Job
from . import tables
from .assessment import render_assessment_page
from .map_page import render_map_page
from .page import draw_figures, render_page
from .text_files import to_latex

Rows = list[dict[str, Any]]

_RESULTS, _PAGE, _LATEX, _SCENES = "results.json", "report.html", "results.tex", "scenes.csv"
_OF_ALL = (_RESULTS, _PAGE, "results.csv")
_OF_STUDIES = (*_OF_ALL, "recipe.toml", _LATEX, "approximations.csv")
_OF_EVALUATIONS = (*_OF_STUDIES, "classes.csv", "differences.csv")
_NAMES = {
    "run": _OF_EVALUATIONS,
    "compare": _OF_EVALUATIONS,
    "features": (*_OF_STUDIES, "bands.csv", "accuracy.csv"),
    "classify": (*_OF_ALL, "recipe.toml", "doubtful.csv"),
    "assess": (*_OF_ALL, "matrix.csv", "accuracy.csv"),
}
_ANY = sorted({_SCENES}.union(*_NAMES.values()))


def report_files(folder: Path, command: str, *, of_set: bool = False) -> list[Output]:
    """Those that a report may write, and those of an earlier report, which it deletes."""
    names, earlier = [*_NAMES[command], *[_SCENES] * of_set], _earlier_files(folder)
    what = "a file of an earlier report, as this program wrote it"
    files = dict.fromkeys([*(folder / name for name in names), *earlier])
    return [Output(file, earlier.__contains__, what) for file in files]


def check_report(folder: Path, inputs: Iterable[Path], command: str = "assess") -> None:
    """For a run that writes nothing else."""
    check_plan(report_files(folder, command), inputs)


def to_json(data: dict[str, Any]) -> str:
    return json.dumps(data, indent=1, allow_nan=False)


def write_report(folder: Path, outcome: Outcome, job: Job) -> None:
    """Drawing takes longer than a cached evaluation, so it goes through the cache too."""
    findings = outcome.findings
    assert isinstance(findings, Evaluation | FeatureStudy)
    figures = job.stage("report", [findings], partial(draw_figures, findings))[0]
    if isinstance(findings, FeatureStudy):
        latex = [tables.ranking_table(findings, 10**6)]
    else:
        latex = [tables.accuracy_table(findings), tables.class_table(findings)]
    pages = {_PAGE: render_page(outcome, figures), _LATEX: "\n".join(map(to_latex, latex))}
    _write_all(folder, outcome, pages)


def write_map_report(folder: Path, outcome: Outcome) -> None:
    _write_all(folder, outcome, {_PAGE: render_map_page(outcome)})


def write_assessment(folder: Path, outcome: Outcome) -> None:
    _write_all(folder, outcome, {_PAGE: render_assessment_page(outcome)})


def _write_all(folder: Path, outcome: Outcome, pages: dict[str, str]) -> None:
    data = as_plain(outcome)
    with staged(folder / _RESULTS, _earlier_files(folder), stands_alone=True) as scratch:
        for name, text in (pages | _texts(data) | {_RESULTS: to_json(data)}).items():
            scratch.with_name(name).write_text(text, "utf-8", "replace", newline="")


def _earlier_files(folder: Path) -> list[Path]:
    """A table or a recipe is ours while it says just what the results beside it do."""
    try:
        data = json.loads((folder / _RESULTS).read_bytes())
        texts = _texts(data) if "hsi-nlrt" in data["versions"] else None
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        texts = None

    def is_ours(path: Path) -> bool:
        if path.name == _PAGE:
            return bool(re.search(rb"<title>[^<]*: hsi-nlrt \w+</title>", head_of(path, 2**12)))
        if texts is None or path.name == _RESULTS:
            return texts is not None
        if path.name == _LATEX:
            is_like = head_of(path, 40).split()[:2] == [rb"\begin{table}", rb"\centering"]
            return is_like and _LATEX in _NAMES[data["command"]]
        if path.name not in texts:
            return False
        written = texts[path.name].encode("utf-8", "replace")
        return head_of(path, 2 * len(written)).splitlines() == written.splitlines()

    return [folder / name for name in _ANY if (folder / name).is_file() and is_ours(folder / name)]


def _texts(data: dict[str, Any]) -> dict[str, str]:
    """The files that follow from the JSON alone. They must stay as earlier releases wrote them."""
    texts = {f"{name}.csv": with_mark(to_csv(rows)) for name, rows in _sheets(data).items()}
    return texts | ({"recipe.toml": to_toml(data["recipe"])} if "recipe" in data else {})


def _sheets(data: dict[str, Any]) -> dict[str, Rows]:
    if data["command"] == "classify":
        sheets = {"results": data["results"], "doubtful": data["estimate"]["doubtful"]}
        scenes = [flat(row) for row in data.get("scenes", ())]
        return sheets | ({"scenes": scenes} if len(scenes) > 1 else {})
    if data["command"] == "assess":
        accuracy = [flat(data["estimate"])]
        return {"results": data["results"], "matrix": _matrix_rows(data), "accuracy": accuracy}
    stems = (name.removesuffix(".csv") for name in _NAMES[data["command"]] if ".csv" in name)
    sheets = {name: [flat(row) for row in data[name]] for name in stems if data.get(name)}
    return sheets | ({} if data["command"] == "features" else {"classes": _class_rows(data)})


def _matrix_rows(data: dict[str, Any]) -> Rows:
    names, counts = [row["name"] for row in data["results"]], data["estimate"]["confusion"]
    return [
        {"mapped": mapped, "reference": true, "points": counts[j][i], "percent": shares[j]}
        for i, (mapped, shares) in enumerate(zip(names, data["shares"], strict=True))
        for j, true in enumerate(names)
    ]


def _class_rows(data: dict[str, Any]) -> Rows:
    return [
        {key: row[key] for key in ("method", "classifier", "samples", "fraction")}
        | {"name": about["name"]}
        | scores
        for row in data["results"]
        for about, scores in zip(data["classes"], row["classes"], strict=True)
    ]
