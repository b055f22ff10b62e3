"""Result rows laid out as tables of text, for the terminal, HTML and LaTeX alike."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from ..base.plain import Spread, as_plain
from ..learning.validation.doubts import Doubt
from ..learning.validation.estimate import Estimate
from ..learning.validation.scenes import NewSceneEstimate
from ..pipeline.evaluate.score import CONTROLS
from ..pipeline.findings import (
    Accuracy,
    Difference,
    Evaluation,
    FeatureStudy,
    FitSummary,
    FittedValue,
    LabelClass,
    Mapped,
    MappedScene,
    Score,
)

T = TypeVar("T")


@dataclass(frozen=True)
class Table:
    """The first `labels` columns name the row, and `muted` rows are for reference.

    The other columns align right, unless their cells are `ragged` at that end.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1
    muted: frozenset[int] = frozenset()
    ragged: bool = False

    def is_left(self, column: int) -> bool:
        return self.ragged or column < self.labels


def number(value: float | None, spec: str = ".2f") -> str:
    return "-" if value is None else format(value, spec)


def size_name(row: Score | Difference) -> str:
    if row.samples is not None:
        return f"s = {row.samples}"
    return "all labels" if row.fraction is None else f"{100 * row.fraction:g} %"


def with_interval(spread: Spread, spec: str = ".1f") -> str:
    bare = spec.lstrip("+")
    interval = "" if spread.low is None else f" [{spread.low:{bare}}, {spread.high:{bare}}]"
    return number(spread.mean, spec) + interval


def of_classes(estimate: Estimate | NewSceneEstimate) -> str:
    """A large class must not hide the others."""
    return (
        f"The mean of the classes is {number(estimate.aa, '.1f')} %. The weakest is "
        f"{estimate.weakest_class}, of which {number(estimate.weakest_accuracy, '.1f')} % is found."
    )


def weakest_class(data: Evaluation, row: Accuracy) -> str:
    scores = zip(row.classes, data.classes, strict=True)
    least, name = min((s.producer.mean, c.name) for s, c in scores if s.producer.mean is not None)
    return f"The weakest class is {name}, at {least:.1f} %."


def series(rows: Iterable[T], *names: str) -> dict[tuple[Any, ...], list[T]]:
    """The rows, grouped by these attributes."""
    grouped: dict[tuple[Any, ...], list[T]] = {}
    for row in rows:
        grouped.setdefault(tuple(getattr(row, name) for name in names), []).append(row)
    return grouped


def headline(data: Evaluation) -> Accuracy:
    """The row that the maps and per-class figures show: the first series, at its last size."""
    return next(iter(series(data.results, "method", "classifier").values()))[-1]


def accuracy_table(data: Evaluation) -> Table:
    def cell(row: Accuracy) -> str:
        spread = f" ± {row.oa.std:.1f}" if row.trials > 1 else ""
        return f"{row.oa.mean:.2f}{spread}" + (f" ({row.paper_oa:.2f})" if row.paper_oa else "")

    grouped = series(data.results, "method", "classifier")
    first = next(iter(grouped.values()))
    trials, split = first[0].trials, first[0].split
    title = "Overall accuracy (%), "
    title += (
        (f"mean ± deviation over {trials} {split} splits" if trials > 1 else f"one {split} split")
        .replace("scenes splits", "splits by scene")
        .replace("scenes split", "split by scene")
    )
    if any(row.paper_oa for row in data.results):
        title += " (the paper's in brackets)"
    lines = [[*names, *map(cell, rows)] for names, rows in grouped.items()]
    muted = frozenset(index for index, (method, _) in enumerate(grouped) if method in CONTROLS)
    lines.append(["labels", "in all", *(f"{row.training_pixels:.0f}" for row in first)])
    header = ["Method", "Model", *map(size_name, first)]
    return Table(title, header, lines, 2, muted | {len(grouped)}, ragged=True)


def measures_table(data: Evaluation) -> Table:
    """One classifier for each method; the files have the others."""
    firsts = {row.method: row.classifier for row in reversed(data.results)}
    rows = [row for row in data.results if firsts[row.method] == row.classifier]
    lines = [
        [
            row.method,
            row.classifier,
            size_name(row),
            with_interval(row.oa),
            with_interval(row.aa),
            with_interval(row.kappa, ".3f"),
            f"{row.training_pixels:.0f}",
            f"{row.test_pixels:.0f}",
        ]
        for row in rows
    ]
    header = ["Method", "Model", "Labels", "OA (%)", "AA (%)", "Kappa", "Training", "Test"]
    muted = frozenset(i for i, row in enumerate(rows) if row.method in CONTROLS)
    return Table("OA, AA and kappa, with 95 % intervals of the mean", header, lines, 3, muted)


def class_table(data: Evaluation) -> Table:
    row = headline(data)
    lines = [
        [
            about.name,
            str(about.value),
            str(about.pixels),
            *map(with_interval, (scores.producer, scores.user, scores.f1)),
        ]
        for about, scores in zip(data.classes, row.classes, strict=True)
    ]
    title = f"Per class: {row.method}, {row.classifier}, {size_name(row)}, with 95 % intervals"
    return Table(
        title, ["Class", "Value", "Pixels", "Producer's (%)", "User's (%)", "F1 (%)"], lines
    )


def approximation_table(fits: list[FitSummary]) -> Table:
    def figures(fit: FitSummary) -> dict[str, str]:
        cells = {"Error": number(fit.relative_error, ".5f"), "Seconds": number(fit.seconds)}
        if fit.quality is not None:
            return cells | {
                "PSNR": number(fit.quality.psnr),
                "SSIM": number(fit.quality.ssim, ".3f"),
                "Angle": number(fit.quality.spectral_angle),
            }
        small = {"Negativity": fit.negativity, "Off rank": fit.rank_distance}
        return cells | {name: "0" if x == 0 else number(x, ".0e") for name, x in small.items()}

    lines = [
        [
            fit.method,
            str(fit.rank).strip("[]").replace(" ", ""),
            *figures(fit).values(),
            number(fit.n_iter, "d") + ("*" if fit.converged is False else ""),
        ]
        for fit in fits
    ]
    title = "Fit" + (" (* stopped unconverged)" if any("*" in line[-1] for line in lines) else "")
    return Table(title, ["Method", "Rank", *figures(fits[0]), "Steps"], lines, 2)


def difference_table(data: Evaluation) -> Table:
    grouped = series(data.differences, "method", "classifier")
    firsts = {method: rows for (method, _), rows in reversed(grouped.items())}
    # Intervals are wide to print, so at most three sizes are shown.
    picked = sorted({0, (count := len(next(iter(grouped.values())))) // 2, count - 1})
    lines = [
        [
            method,
            rows[0].classifier,
            *(with_interval(rows[i].difference, "+.1f") for i in picked),
        ]
        for method, rows in reversed(firsts.items())
    ]
    first = next(iter(grouped.values()))
    title = f"Accuracy minus {first[0].against}'s on the same splits, with 95 % intervals"
    return Table(title, ["Method", "Model", *(size_name(first[i]) for i in picked)], lines, 2)


def ranking_table(data: FeatureStudy, most: int) -> Table:
    rows = [row for row in data.results if row.rank == data.results[0].rank]
    modes = {mode: found for (mode,), found in series(rows, "mode").items()}
    lines = [
        [str(index + 1)]
        + [
            format(getattr(found[index], key), spec) if index < len(found) else ""
            for found in modes.values()
            for key, spec in (("weight", ".4g"), ("residual", ".4f"))
        ]
        for index in range(min(most, max(map(len, modes.values()))))
    ]
    header = ["No.", *(name for mode in modes for name in (mode.capitalize(), "Residual"))]
    title = "Each component's weight, and the residual up to it"
    return Table(f"{title} ({rows[0].method}, rank {rows[0].rank})", header, lines)


def band_table(data: FeatureStudy, most: int) -> Table:
    best = sorted(data.bands, key=lambda row: -row.importance)[:most]
    lines = [[str(r.band), number(r.wavelength, ".1f"), f"{100 * r.importance:.2f}"] for r in best]
    return Table("The bands that matter most", ["Band", "nm", "Share (%)"], lines)


def feature_accuracy_table(data: FeatureStudy) -> Table:
    grouped = series(data.accuracy, "method", "features")
    lines = [
        [str(count or method), *(number(r.oa.mean) for r in rows)]
        for (method, count), rows in grouped.items()
    ]
    first = next(iter(grouped.values()))
    title = f"Overall accuracy (%) of {first[0].classifier} by number of features"
    muted = frozenset(index for index, (method, _) in enumerate(grouped) if method in CONTROLS)
    return Table(title, ["Features", *map(size_name, first)], lines, 1, muted)


def area_table(classes: Sequence[LabelClass], *, in_full: bool = False) -> Table:
    """Columns that no class has a value for are left out."""
    rows = as_plain(classes)
    columns = {
        "value": ("Value", "d"),
        "pixels": ("Pixels", "d"),
        "percent": ("%", ".1f"),
        "hectares": ("Hectares", ".2f"),
        "training_pixels": ("Labels", "d"),
        "sites": ("Sites", "d"),
        "f1": ("F1 (%)", ".1f"),
    }
    if in_full:
        columns |= {"producer": ("Found (%)", ".1f"), "user": ("Right (%)", ".1f")}
    shown = {k: v for k, v in columns.items() if any(row.get(k) is not None for row in rows)}
    lines = [
        [row["name"], *(number(row.get(k), spec) for k, (_, spec) in shown.items())] for row in rows
    ]
    return Table("Classes", ["Class", *(name for name, _ in shown.values())], lines)


def doubtful_first(scenes: list[MappedScene]) -> list[MappedScene]:
    return sorted(scenes, key=lambda row: (not row.doubtful, -(row.unfamiliar_percent or 0)))


def scene_table(data: Mapped, most: int) -> Table:
    """Columns that no scene has a value for are left out."""

    def cells(row: MappedScene) -> dict[str, str]:
        largest = max(range(len(row.pixels)), key=row.pixels.__getitem__)
        share = 100 * row.pixels[largest] / max(1, sum(row.pixels))
        return {
            "Scene": row.scene,
            "Note": "doubtful" if row.doubtful else "labelled" if row.labelled else "",
            "Largest class": f"{data.results[largest].name} ({share:.0f} %)" * bool(share),
            "Pixels": str(sum(row.pixels)),
            "Hectares": "" if row.hectares is None else f"{sum(row.hectares):.2f}",
            "Unfamiliar (%)": number(row.unfamiliar_percent, ".0f").strip("-"),
            "Held out (%)": number(row.held_out_oa, ".1f").strip("-"),
        }

    rows = [cells(row) for row in doubtful_first(data.scenes)[:most]]
    header = [name for name in rows[0] if any(row[name] for row in rows)]
    more = f" (the {most} most doubtful of {len(data.scenes)})" * (len(data.scenes) > most)
    lines = [[row[name] for name in header] for row in rows]
    return Table(f"Scenes{more}", header, lines, 2 + ("Note" in header))


def fitted_table(fitted: list[FittedValue]) -> Table:
    lines = [[row.name.capitalize(), f"{row.value:.2f}", f"{row.start:.2f}"] for row in fitted]
    return Table("What was fitted", ["Setting", "Fitted", "Start"], lines)


def doubt_table(doubts: list[Doubt], most: int) -> Table:
    placed, named = all(doubt.x is not None for doubt in doubts), doubts[0].scene is not None
    lines = [
        [
            *[str(doubt.scene)] * named,
            doubt.name,
            doubt.predicted_name,
            f"{100 * doubt.confidence:.0f}",
            *map(str, (doubt.pixels, doubt.row, doubt.column)),
            *([f"{doubt.x:.10g}", f"{doubt.y:.10g}"] if placed else []),
        ]
        for doubt in doubts[:most]
    ]
    header = ["Labelled", "Looks like", "Sure (%)", "Pixels", "Row", "Column", *["x", "y"] * placed]
    header = ["Scene"] * named + header
    more = f" (the first {most} of {len(doubts)})" if len(doubts) > most else ""
    return Table(f"Doubtful labels{more}", header, lines, 2 + named)
