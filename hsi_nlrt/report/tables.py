"""Result rows laid out as tables of text, for the terminal, HTML and LaTeX alike."""

from dataclasses import dataclass
from typing import Any

from ..pipeline.evaluating import CONTROLS

Row = dict[str, Any]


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


def size_name(row: Row) -> str:
    if row["samples"] is not None:
        return f"s = {row['samples']}"
    return "all labels" if row["fraction"] is None else f"{100 * row['fraction']:g} %"


def with_interval(row: Row, name: str, spec: str = ".1f") -> str:
    mean, low, high = (row[name + end] for end in ("", "_low", "_high"))
    bare = spec.lstrip("+")
    return number(mean, spec) + ("" if low is None else f" [{low:{bare}}, {high:{bare}}]")


def series(rows: list[Row], *keys: str) -> dict[tuple[Any, ...], list[Row]]:
    grouped: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        grouped.setdefault(tuple(row[key] for key in keys), []).append(row)
    return grouped


def headline(data: Row) -> Row:
    """The row that the maps and per-class figures show: the first series, at its last size."""
    return next(iter(series(data["results"], "method", "classifier").values()))[-1]


def accuracy_table(data: Row) -> Table:
    def cell(row: Row) -> str:
        spread = f" ± {row['oa_std']:.1f}" if row["trials"] > 1 else ""
        return f"{row['oa']:.2f}{spread}" + (f" ({row['paper_oa']:.2f})" if row["paper_oa"] else "")

    grouped = series(data["results"], "method", "classifier")
    first = next(iter(grouped.values()))
    trials, split = first[0]["trials"], first[0]["split"]
    title = "Overall accuracy (%), "
    title += (
        f"mean ± deviation over {trials} {split} splits" if trials > 1 else f"one {split} split"
    )
    if any(row["paper_oa"] for row in data["results"]):
        title += " (the paper's in brackets)"
    lines = [[*names, *map(cell, rows)] for names, rows in grouped.items()]
    muted = frozenset(index for index, (method, _) in enumerate(grouped) if method in CONTROLS)
    header = ["Method", "Model", *map(size_name, first)]
    return Table(title, header, lines, 2, muted, ragged=True)


def measures_table(data: Row) -> Table:
    """One classifier for each method; the files have the others."""
    firsts = {row["method"]: row["classifier"] for row in reversed(data["results"])}
    rows = [row for row in data["results"] if firsts[row["method"]] == row["classifier"]]
    lines = [
        [
            row["method"],
            row["classifier"],
            size_name(row),
            *(with_interval(row, name) for name in ("oa", "aa")),
            with_interval(row, "kappa", ".3f"),
            f"{row['training_pixels']:.0f}",
            f"{row['test_pixels']:.0f}",
        ]
        for row in rows
    ]
    header = ["Method", "Model", "Labels", "OA (%)", "AA (%)", "Kappa", "Training", "Test"]
    muted = frozenset(i for i, row in enumerate(rows) if row["method"] in CONTROLS)
    return Table("OA, AA and kappa, with 95 % intervals of the mean", header, lines, 3, muted)


def class_table(data: Row) -> Table:
    row = headline(data)
    lines = [
        [
            about["name"],
            str(about["value"]),
            str(about["pixels"]),
            *(with_interval(scores, name) for name in ("producer", "user", "f1")),
        ]
        for about, scores in zip(data["classes"], row["classes"], strict=True)
    ]
    title = (
        f"Per class: {row['method']}, {row['classifier']}, {size_name(row)}, with 95 % intervals"
    )
    return Table(
        title, ["Class", "Value", "Pixels", "Producer's (%)", "User's (%)", "F1 (%)"], lines
    )


def approximation_table(rows: list[Row]) -> Table:
    columns = {"relative_error": ("Error", ".5f"), "seconds": ("Seconds", ".2f")}
    if "psnr" in rows[0]:
        columns |= {
            "psnr": ("PSNR", ".2f"),
            "ssim": ("SSIM", ".3f"),
            "spectral_angle": ("Angle", ".2f"),
        }
    else:
        columns |= {"negativity": ("Negativity", ".0e"), "rank_distance": ("Off rank", ".0e")}
    lines = [
        [
            row["method"],
            str(row["rank"]).strip("[]").replace(" ", ""),
            *(number(row[key], spec).replace("0e+00", "0") for key, (_, spec) in columns.items()),
            number(row["n_iter"], "d") + ("*" if row["converged"] is False else ""),
        ]
        for row in rows
    ]
    title = "Fit" + (" (* stopped unconverged)" if any("*" in line[-1] for line in lines) else "")
    return Table(
        title, ["Method", "Rank", *(name for name, _ in columns.values()), "Steps"], lines, 2
    )


def difference_table(data: Row) -> Table:
    grouped = series(data["differences"], "method", "classifier")
    firsts = {method: rows for (method, _), rows in reversed(grouped.items())}
    # Intervals are wide to print, so at most three sizes are shown.
    picked = sorted({0, (count := len(next(iter(grouped.values())))) // 2, count - 1})
    lines = [
        [
            method,
            rows[0]["classifier"],
            *(with_interval(rows[i], "difference", "+.1f") for i in picked),
        ]
        for method, rows in reversed(firsts.items())
    ]
    first = next(iter(grouped.values()))
    title = f"Accuracy minus {first[0]['against']}'s on the same splits, with 95 % intervals"
    return Table(title, ["Method", "Model", *(size_name(first[i]) for i in picked)], lines, 2)


def ranking_table(data: Row, most: int) -> Table:
    rows = [row for row in data["results"] if row["rank"] == data["results"][0]["rank"]]
    modes = {mode: found for (mode,), found in series(rows, "mode").items()}
    lines = [
        [str(index + 1)]
        + [
            format(found[index][key], spec) if index < len(found) else ""
            for found in modes.values()
            for key, spec in (("weight", ".4g"), ("residual", ".4f"))
        ]
        for index in range(min(most, max(map(len, modes.values()))))
    ]
    header = ["No.", *(name for mode in modes for name in (mode.capitalize(), "Residual"))]
    title = "Each component's weight, and the residual up to it ({method}, rank {rank})"
    return Table(title.format(**rows[0]), header, lines)


def band_table(data: Row, most: int) -> Table:
    best = sorted(data["bands"], key=lambda row: -row["importance"])[:most]
    lines = [
        [str(r["band"]), number(r["wavelength"], ".1f"), f"{100 * r['importance']:.2f}"]
        for r in best
    ]
    return Table("The bands that matter most", ["Band", "nm", "Share (%)"], lines)


def feature_accuracy_table(data: Row) -> Table:
    grouped = series(data["accuracy"], "method", "features")
    lines = [
        [str(count or method), *(number(r["oa"]) for r in rows)]
        for (method, count), rows in grouped.items()
    ]
    first = next(iter(grouped.values()))
    title = f"Overall accuracy (%) of {first[0]['classifier']} by number of features"
    muted = frozenset(index for index, (method, _) in enumerate(grouped) if method in CONTROLS)
    return Table(title, ["Features", *map(size_name, first)], lines, 1, muted)


def area_table(data: Row) -> Table:
    columns = {
        "value": ("Value", "d"),
        "pixels": ("Pixels", "d"),
        "percent": ("%", ".1f"),
        "hectares": ("Hectares", ".2f"),
        "training_pixels": ("Labels", "d"),
        "f1": ("F1 (%)", ".1f"),
    }
    shown = {k: v for k, v in columns.items() if any(r.get(k) is not None for r in data["results"])}
    lines = [
        [r["name"], *(number(r[k], spec) for k, (_, spec) in shown.items())]
        for r in data["results"]
    ]
    return Table("Classes", ["Class", *(name for name, _ in shown.values())], lines)
