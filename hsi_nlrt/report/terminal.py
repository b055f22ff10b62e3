"""Results on standard output."""

import sys
from collections.abc import Callable
from typing import Literal

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from ..base.memory import format_size
from ..scene import describe_shape
from . import tables
from .tables import Row, Table, number

_TERMINAL_RANKS = 16
_TERMINAL_BANDS = 8


def show(data: Row) -> None:
    console = Console(highlight=False)
    if not console.is_terminal:  # a file or a pipe has no edge to wrap at
        console.width = 200
    for part in _SECTIONS[data["command"]](data):
        if isinstance(part, Table):
            console.print(Text("\n" + part.title, "bold"))
            for index, columns in enumerate(_fitting_columns(part, console.width)):
                console.print(*[""] * (index > 0), _rich(part, columns))
        else:
            console.print(_text(part), soft_wrap=not console.is_terminal)


def _text(text: str) -> Text:
    """Names from files may hold control codes, or characters that this terminal lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    shown = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    return Text(shown.encode(encoding, "replace").decode(encoding))


def _fitting_columns(table: Table, width: int) -> list[list[int]]:
    """A table too wide for the terminal continues below itself, with its labels repeated."""
    widths = [2 + max(map(len, cells)) for cells in zip(table.header, *table.rows, strict=True)]
    labels = list(range(table.labels))
    parts = [[*labels]]
    for column in range(table.labels, len(widths)):
        if parts[-1] != labels and sum(widths[i] for i in (*parts[-1], column)) - 2 > width:
            parts.append([*labels])
        parts[-1].append(column)
    return parts


def _rich(table: Table, columns: list[int]) -> RichTable:
    laid_out = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for i in columns:
        side: Literal["left", "right"] = "left" if table.is_left(i) else "right"
        laid_out.add_column(table.header[i], justify=side, overflow="fold")
    for index, cells in enumerate(table.rows):
        style = "dim" if index in table.muted else None
        laid_out.add_row(*(_text(cells[i]) for i in columns), style=style)
    return laid_out


def _scene_line(data: Row) -> str:
    scene = data["scene"]
    used = f", {scene['bands_used']} bands used" if "bands_used" in scene else ""
    return f"{scene['name']}: {describe_shape(scene['shape'])}{used}"


def _evaluation(data: Row) -> list[Table | str]:
    best = tables.headline(data)
    parts: list[Table | str] = [
        _scene_line(data),
        tables.approximation_table(data["approximations"]),
        tables.accuracy_table(data),
    ]
    if data["command"] == "compare":
        parts.append(tables.difference_table(data))
    parts += [
        "\nControls: raw is k-NN on the spectra, coordinates on row and column alone.",
        f"{best['method']}, {best['classifier']}, {tables.size_name(best)}: OA "
        f"{tables.with_interval(best, 'oa')}, AA {tables.with_interval(best, 'aa')}, kappa "
        f"{tables.with_interval(best, 'kappa', '.3f')}.",
    ]
    return parts + ([f"\n{data['caution']}"] if data["caution"] else [])


def _features(data: Row) -> list[Table | str]:
    parts: list[Table | str] = [
        _scene_line(data),
        tables.ranking_table(data, _TERMINAL_RANKS),
        tables.band_table(data, _TERMINAL_BANDS),
    ]
    return parts + ([tables.feature_accuracy_table(data)] if data["accuracy"] else [])


def _map(data: Row) -> list[Table | str]:
    parts: list[Table | str] = [_scene_line(data), tables.area_table(data)]
    if estimate := data.get("estimate"):
        parts += [
            f"\nEstimated accuracy: OA {number(estimate['oa'], '.1f')} %, AA "
            f"{number(estimate['aa'], '.1f')} %, kappa {number(estimate['kappa'], '.3f')}.",
            estimate["how"],
        ]
    return parts


def _info(data: Row) -> list[Table | str]:
    scene = data["scene"]
    facts = {
        "Type": scene["dtype"],
        "Range": scene["range"] and "{:g} to {:g}".format(*scene["range"]),
    }
    if centres := scene.get("wavelengths"):
        facts["Wavelengths"] = f"{min(centres):g} to {max(centres):g} nm"
    if scale := scene.get("scale"):
        facts["Scale factor"] = f"{scale[0]:g}" if len(set(scale)) == 1 else "one for each band"
    if grid := scene.get("transform"):
        facts["Transform"] = ", ".join(f"{term + 0:.10g}" for term in grid)
    for key in ("crs", "nodata", "valid_pixels", "negative_values", "credit"):
        facts["CRS" if key == "crs" else key.capitalize().replace("_", " ")] = scene.get(key)
    parts: list[Table | str] = [_scene_line(data)]
    parts += [
        f"  {name + ':':17}{value}" for name, value in facts.items() if value not in (None, "")
    ]
    parts += [
        f"  Would drop:      {d['bands']} ({d['reason']})" for d in scene.get("bands_dropped", ())
    ]
    return parts + ([tables.area_table(data)] if data["results"] else [])


def _scenes(data: Row) -> list[Table | str]:
    lines = [
        [
            r["name"],
            r["title"],
            "x".join(map(str, r["shape"])),
            str(r["classes"] or "-"),
            "yes" if r["ready"] else "no",
        ]
        for r in data["results"]
    ]
    table = Table("Named scenes", ["Name", "Scene", "Shape", "Classes", "Here"], lines, 2)
    return [table, f"\nOthers are downloaded on first use, into {data['folder']}"]


def _cache(data: Row) -> list[Table | str]:
    removed = f"Removed {data['removed']} entries.\n" if data["removed"] else ""
    size = f"{format_size(data['bytes'])} of at most {format_size(data['limit_bytes'])}"
    return [f"{removed}{data['folder']}: {data['entries']} entries, {size}"]


_SECTIONS: dict[str, Callable[[Row], list[Table | str]]] = {
    "run": _evaluation,
    "compare": _evaluation,
    "features": _features,
    "classify": _map,
    "predict": _map,
    "approximate": lambda data: [_scene_line(data), tables.approximation_table(data["results"])],
    "info": _info,
    "scenes": _scenes,
    "cache": _cache,
}
