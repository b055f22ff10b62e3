"""The CSV files that go with maps: the classes' areas, and a folder's summary."""

from pathlib import Path
from typing import Any

from ...base.csv_text import to_csv, with_mark
from ...base.files import head_of, staged
from ...base.plain import as_plain
from ..findings import Mapped
from ..postprocess.areas import rounded

SUMMARY = "summary.csv"
_COLUMNS = ("scene", "value", "name", "pixels", "hectares", "unfamiliar_percent")


def write_areas(path: Path, mapped: Mapped) -> None:
    _write(path, as_plain(mapped.results))


def write_summary(path: Path, mapped: Mapped) -> None:
    rows = []
    for scene in mapped.scenes:
        unfamiliar = scene.unfamiliar_percent and round(scene.unfamiliar_percent, 2)
        for index, about in enumerate(mapped.results):
            area = scene.pixels[index], scene.hectares and rounded(scene.hectares[index])
            cells = scene.scene, about.value, about.name, *area, unfamiliar
            rows.append(dict(zip(_COLUMNS, cells, strict=True)))
    _write(path, rows)


def is_summary(path: Path) -> bool:
    """By its columns, so one that the user added a column to is theirs."""
    return head_of(path, 100).decode("utf-8-sig", "replace").splitlines()[:1] == [
        ",".join(_COLUMNS)
    ]


def _write(path: Path, rows: list[dict[str, Any]]) -> None:
    with staged(path) as scratch:
        scratch.write_text(with_mark(to_csv(rows)), "utf-8", "replace", newline="")
