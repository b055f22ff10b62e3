"""An assessment as tables, and as a page."""

import numpy as np

from ..base.arrays import images
from ..learning.survey.pairing import NOT_PAIRED
from ..pipeline.findings import AssessedClass, Assessment, Outcome
from .next_steps import next_steps
from .page import render
from .tables import Table, number


def paired_classes(data: Assessment) -> Table:
    lines = [
        [
            " ".join(
                str(part) for part in (p.reference_value, p.reference_name) if part is not None
            ),
            "Not in the map" if p.by == NOT_PAIRED else f"{p.value} {p.name}",
            "" if p.by == NOT_PAIRED else p.by,
            str(p.points),
        ]
        for p in sorted(data.pairs, key=lambda pair: pair.value)
    ]
    return Table("How the classes were paired", ["Reference", "Map", "By", "Points"], lines, 3)


def area_estimates(data: Assessment) -> Table:
    """In hectares; or in percent, for a map with no place on the Earth."""
    key = "percent" if data.results[0].mapped_hectares is None else "hectares"
    mapped = [getattr(row, f"mapped_{key}") for row in data.results]
    spec = ",.0f" if max(mapped) >= 1000 else ".1f" if max(mapped) >= 10 else ".3g"
    lines = [
        [row.name, number(area, spec), *_with_interval(row, key, spec)]
        for row, area in zip(data.results, mapped, strict=True)
    ]
    unit = "hectares" if key == "hectares" else "percent of the map"
    return Table(f"Areas in {unit}", ["Class", "Mapped", "Corrected", "95 % interval"], lines)


def class_accuracies(data: Assessment) -> Table:
    lines = [
        [
            row.name,
            str(row.points),
            *_with_interval(row, "user", ".1f"),
            *_with_interval(row, "producer", ".1f"),
        ]
        for row in data.results
    ]
    header = ["Class", "Points", "User's", "95 % interval", "Producer's", "95 % interval"]
    return Table("Accuracy by class (%)", header, lines)


def error_matrix(data: Assessment) -> Table:
    counts = np.array(data.estimate.confusion).T.tolist()
    lines = [
        [f"{row.value} {row.name}", *(str(count or "") for count in found)]
        for row, found in zip(data.results, counts, strict=True)
    ]
    title = "Reference pixels, by their class on the map (rows) and in the reference (columns)"
    return Table(title, ["Mapped as", *(str(row.value) for row in data.results)], lines)


def render_assessment_page(outcome: Outcome) -> str:
    data = outcome.findings
    assert isinstance(data, Assessment)
    stored = images.thinned_plane(data._map.cube, 0)
    indices = np.zeros(stored.shape, int)
    for index, row in enumerate(data.results, 1):
        indices[(stored == row.value) & (row.mapped_pixels > 0)] = index
    return render(
        "assessment.html",
        data=data,
        log=outcome.log,
        estimate=data.estimate,
        picture_of_map=images.class_image(indices, [row.color for row in data.results]),
        pairs=paired_classes(data),
        areas=area_estimates(data),
        accuracies=class_accuracies(data),
        matrix=error_matrix(data),
        inputs=outcome.inputs or {},
        steps=next_steps(outcome),
    )


def _with_interval(row: AssessedClass, key: str, spec: str) -> list[str]:
    value, low, high = (getattr(row, key + end) for end in ("", "_low", "_high"))
    return [number(value, spec), "" if value is None else f"{low:{spec}} to {high:{spec}}"]
