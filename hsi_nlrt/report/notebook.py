"""A result as a notebook shows it."""

import numpy as np

from ..base.arrays.images import class_image, stretched_image, thinned_plane
from ..base.notebook import figure, html_table, paragraph, side_by_side
from ..pipeline.findings import Evaluation, FeatureStudy, Mapped, MappedScene, Outcome
from ..pipeline.raster import Raster
from .sections import sections_of
from .tables import doubtful_first

_SHOWN = 6
_THUMBNAIL = 300


def result_html(outcome: Outcome) -> str:
    findings, colors = outcome.findings, []
    pictures = []
    if isinstance(findings, Mapped):
        colors = [str(row.color) for row in findings.results]
        if findings._whole is not None:
            pictures = [figure(map_image(findings, findings._whole[0]), "Map")]
        else:
            pictures = [figure(image, row.scene) for row, image in contact_sheet(findings, _SHOWN)]
    elif isinstance(findings, Evaluation):
        previews, legend = findings._previews, [str(about.color) for about in findings.classes]
        method, first = next(iter(previews.maps.items()))
        pictures = [
            figure(class_image(previews.truth, legend), "Labels"),
            figure(class_image(first, legend), f"Map of the first trial ({method})"),
        ]
    elif isinstance(findings, FeatureStudy):
        leading = findings._components[
            :, :, [0, 1, 2] if findings._components.shape[2] > 2 else [0]
        ]
        pictures = [figure(stretched_image(leading, leading), "The leading components")]
    title, *parts = (
        paragraph(part)
        if isinstance(part, str)
        else html_table(
            part.title, part.header, part.rows, colors if part.title == "Classes" else ()
        )
        for part in sections_of(findings)
    )
    return title + side_by_side([*pictures, *parts[:1]]) + "".join(parts[1:])


def contact_sheet(mapped: Mapped, most: int) -> list[tuple[MappedScene, str]]:
    """Small pictures of the most doubtful scenes' maps."""
    rows = doubtful_first(mapped.scenes)[:most]
    return [(row, map_image(mapped, mapped._rasters[row.scene][0], _THUMBNAIL)) for row in rows]


def map_image(mapped: Mapped, classes: Raster, longest: int | None = None) -> str:
    values, found = [row.value for row in mapped.results], thinned_plane(classes)
    if longest is not None:
        step = -(-max(found.shape) // longest)
        found = found[::step, ::step]
    indices = np.where(found > 0, np.searchsorted(values, found) + 1, 0)
    return class_image(indices, [str(row.color) for row in mapped.results])
