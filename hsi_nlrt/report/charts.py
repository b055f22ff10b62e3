"""The charts of a report, as PNG data addresses."""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays.images import data_address
from ..pipeline.evaluate.score import CONTROLS
from ..pipeline.findings import (
    ClassSpectra,
    Evaluation,
    FeatureStudy,
    FitSummary,
    LabelClass,
    MapClass,
)
from .tables import series, size_name

_COLORS = (
    *("#1f5fa8", "#d9730d", "#2e8b57", "#b2182b", "#7b52ab", "#8c6d31", "#12a5b8"),
    *("#d45fa5", "#9aa800", "#23235b", "#f0a868", "#6fb7e9", "#70c090", "#e08080"),
)
_CONTROL_STYLES = {"raw": ":", "coordinates": "--", "logistic": "-."}
_HISTORY = {"nlrt": "Most negative entry / peak", "nlrt-ap": "Relative change"}
_MOST_ANNOTATED_CLASSES = 24
_MOST_SPECTRA_CHARTS = 36
_FEW_BANDS = 20


def _axes(across: str, up: str, size: tuple[float, float] = (5.2, 3.6), right: float = 0.97) -> Any:
    # Fixed margins: automatic layout would draw every chart twice.
    from matplotlib.figure import Figure

    axes = Figure(size, dpi=130).add_subplot()
    axes.figure.subplots_adjust(0.75 / size[0], 0.52 / size[1], right, 1 - 0.12 / size[1])
    axes.set(xlabel=across, ylabel=up, prop_cycle=_cycle())
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25, linewidth=0.6)
    axes.tick_params(labelsize=9)
    return axes


def _cycle() -> Any:
    from matplotlib.rcsetup import cycler

    return cycler(color=_COLORS)


def _finish(axes: Any, *, legend_beside: bool = False) -> str:
    if axes.get_legend_handles_labels()[0]:
        place = {"loc": "center left", "bbox_to_anchor": (1.01, 0.5)} if legend_beside else {}
        for text in axes.legend(frameon=False, fontsize=8.5, **place).get_texts():
            text.set_parse_math(False)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A class name in a script that the bundled font lacks is still right in the tables.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        axes.figure.savefig(buffer, format="png", metadata={"Software": None})
    return data_address(buffer.getvalue())


def _whole_ticks(axes: Any) -> None:
    axes.xaxis.get_major_locator().set_params(integer=True)


def _log_scale(axes: Any) -> None:
    """Plain tick labels: the default ones need the slow mathematical text parser."""
    from matplotlib.ticker import NullFormatter, StrMethodFormatter

    if any((np.asarray(line.get_ydata()) > 0).any() for line in axes.lines):
        axes.set_yscale("log", nonpositive="mask")
        low, high = axes.get_ylim()
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        minor = StrMethodFormatter("{x:g}") if high < 8 * low else NullFormatter()
        axes.yaxis.set_minor_formatter(minor)


def accuracy_chart(data: Evaluation) -> str:
    axes = _axes("Training labels per class", "Overall accuracy (%)", (8.4, 4.0), 0.78)
    all_classifiers, drawn = data.command == "run", set()
    for (method, classifier), rows in series(data.results, "method", "classifier").items():
        if method in drawn and (method in CONTROLS or not all_classifiers):
            continue
        drawn.add(method)
        style = (
            {"color": "#555555", "linestyle": _CONTROL_STYLES[method]} if method in CONTROLS else {}
        )
        at, mean = np.arange(len(rows)), np.array([row.oa.mean for row in rows])
        ends = np.array([(row.oa.low, row.oa.high) for row in rows], float).T
        errors = np.nan_to_num(abs(ends - mean))
        marker = {"raw": "s", "coordinates": "^", "logistic": "v"}.get(method, "o")
        line = axes.errorbar(
            at,
            mean,
            errors,
            marker=marker,
            ms=4,
            capsize=2,
            lw=1.4,
            label=f"{method}, {classifier}",
            **style,
        )[0]
        if all_classifiers and any(row.paper_oa for row in rows):
            published = [row.paper_oa or np.nan for row in rows]
            axes.plot(
                at, published, "x", color=line.get_color(), ms=7, label=f"paper, {classifier}"
            )
    axes.set_xticks(at, [size_name(row) for row in rows])
    return _finish(axes, legend_beside=True)


def confusion_chart(confusion: list[list[int]], classes: Sequence[LabelClass]) -> str:
    counts = np.array(confusion)
    shares = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    side = float(np.clip(0.33 * len(counts), 3, 7))
    axes = _axes("Predicted class", "", (side + 2.7, side + 0.65))
    axes.figure.subplots_adjust(left=2.55 / (side + 2.7))
    axes.grid(False)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=100)
    if len(counts) <= _MOST_ANNOTATED_CLASSES:
        names = [f"{about.name[:30]}  {about.value}" for about in classes]
        axes.set_xticks(range(len(names)), [str(about.value) for about in classes])
        axes.set_yticks(range(len(names)), names, parse_math=False)
        for row, column in np.argwhere(shares >= 0.5):
            color = "white" if shares[row, column] > 55 else "#222222"
            axes.text(
                column,
                row,
                f"{shares[row, column]:.0f}",
                ha="center",
                va="center",
                size=7.5,
                color=color,
            )
    return _finish(axes)


def spectra_charts(spectra: ClassSpectra, classes: Sequence[MapClass]) -> list[tuple[str, str]]:
    """A caption and a chart for each class of the library, the largest in the map first."""
    order = np.argsort(spectra.axis)
    steps = np.diff(spectra.axis[order])
    is_dense = len(order) > _FEW_BANDS
    gaps = np.flatnonzero(steps > (4 * np.median(steps) if is_dense else np.inf)) + 1

    def broken(values: np.ndarray) -> np.ndarray:  # so that no line crosses the water bands
        return np.insert(values[..., order].astype(float), gaps, np.nan, axis=-1).T

    top = max(np.quantile(own, 0.99) for own in spectra.library.values())
    rows = sorted((r for r in classes if r.value in spectra.library), key=lambda r: -r.pixels)
    charts, across = [], broken(spectra.axis)
    for row in rows[:_MOST_SPECTRA_CHARTS]:
        own, mapped = spectra.library[row.value], spectra.mapped[row.value]
        axes = _axes(spectra.unit, "Value", (3.4, 2.4), 0.94)
        axes.plot(across, broken(own[:: 1 + len(own) // 40]), color=row.color, linewidth=0.7)
        if len(mapped):
            low, middle, high = map(broken, np.quantile(mapped, [0.1, 0.5, 0.9], axis=0))
            axes.fill_between(across, low, high, color="black", alpha=0.18, linewidth=0, zorder=3)
            axes.plot(across, middle, color="black", linewidth=1.5, zorder=4)
        axes.set_ylim(0, max(1.05 * top, axes.get_ylim()[1]))
        caption = f"{row.name}: {len(own)} in the library, {row.percent:.0f} % of the map"
        charts.append((caption, _finish(axes)))
    return charts


def singular_value_chart(summary: FitSummary) -> str:
    axes = _axes("Component", "Singular value")
    for mode, values in (summary.singular_values or {}).items():
        axes.plot(range(1, len(values) + 1), values, marker="o", ms=3, label=mode)
    _whole_ticks(axes)
    _log_scale(axes)
    return _finish(axes)


def convergence_chart(summary: FitSummary) -> str:
    axes = _axes("Iteration", _HISTORY.get(summary.method, "Relative error"))
    history = summary.history
    axes.plot(range(1, len(history) + 1), history, marker="o" if len(history) < 60 else None, ms=3)
    _whole_ticks(axes)
    if summary.method in _HISTORY:
        _log_scale(axes)
    return _finish(axes)


def residual_chart(data: FeatureStudy, mode: str) -> str:
    axes = _axes(f"Components kept along {mode}", "Relative residual", (4.0, 3.2))
    for (rank,), rows in series([r for r in data.results if r.mode == mode], "rank").items():
        axes.plot(
            [r.component for r in rows],
            [r.residual for r in rows],
            marker=".",
            label=f"rank {rank}",
        )
    _whole_ticks(axes)
    return _finish(axes)


def feature_accuracy_chart(data: FeatureStudy) -> str:
    axes = _axes("Number of features", "Overall accuracy (%)", (8.4, 3.6), 0.84)
    rows = [row for row in data.accuracy if row.features]
    for found in series(rows, "samples", "fraction").values():
        axes.plot(
            [r.features for r in found],
            [r.oa.mean for r in found],
            marker="o",
            ms=3,
            label=size_name(found[0]),
        )
    _whole_ticks(axes)
    return _finish(axes, legend_beside=True)


def band_chart(
    data: FeatureStudy, values: list[float], label: str, size: tuple[float, float]
) -> str:
    """A value for each band over wavelength, with the line broken where bands are missing."""
    rows = data.bands
    known = rows[0].wavelength is not None
    axes = _axes("Wavelength (nm)" if known else "Band", label, size)
    points = np.column_stack([[row.wavelength or row.band for row in rows], values])
    steps = np.diff(points[:, 0])
    gaps = np.flatnonzero(steps > (1.9 * np.median(steps) if len(rows) >= 30 else np.inf)) + 1
    axes.plot(
        *np.insert(points, gaps, np.nan, axis=0).T, lw=1.2, marker="." if len(rows) < 30 else None
    )
    return _finish(axes)
