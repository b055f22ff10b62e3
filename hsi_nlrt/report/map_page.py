"""The page of `classify --report`."""

from typing import Any

import numpy as np

from ..base.arrays import images
from ..pipeline.findings import Mapped, Outcome
from ..pipeline.recipe import to_toml
from . import charts, tables
from .next_steps import next_steps
from .notebook import contact_sheet, map_image
from .page import render

_SHOWN_DOUBTS = 100
_SHOWN_SCENES = 120
_CONFIDENCE_COLORS = {
    "under 50 %": "#b2182b",
    "50 to 70 %": "#ef8a62",
    "70 to 90 %": "#d1e5f0",
    "over 90 %": "#2166ac",
}


def render_map_page(outcome: Outcome) -> str:
    data = outcome.findings
    assert isinstance(data, Mapped)
    previews, estimate, several = data._previews, data.estimate, len(data.scenes) > 1
    assert estimate is not None
    labelled = data.results[: len(estimate.confusion)]
    figures: dict[str, Any] = dict.fromkeys(
        ["map", "confidence", "false_colour", "labels", "confusion", "spectra"]
    )
    if data._spectra is not None:
        figures["spectra"] = charts.spectra_charts(data._spectra, data.results)
    levels_shown = _CONFIDENCE_COLORS | (
        {"unlike the library": "#000000"} if data._of_library else {}
    )
    if data._whole is not None:
        confidence = images.thinned_plane(data._whole[1])
        levels = np.where(np.isnan(confidence), 0, np.digitize(confidence, [0.5, 0.7, 0.9]) + 1)
        levels[(confidence == 0) & data._of_library] = len(levels_shown)
        figures["map"] = map_image(data, data._whole[0])
        figures["confidence"] = images.class_image(levels, list(levels_shown.values()))
    if previews is not None:
        figures["false_colour"] = images.stretched_image(*[previews.false_colour] * 2)
    if previews is not None and previews.labels is not None:
        colors = [str(row.color) for row in labelled]
        figures["labels"] = images.class_image(_thickened(previews.labels), colors)
    if estimate.oa is not None:
        figures["confusion"] = charts.confusion_chart(estimate.confusion, labelled)
    return render(
        "map.html",
        data=data,
        log=outcome.log,
        estimate=estimate,
        figures=figures,
        others=data.new_scene_estimate,
        has_labels=not data._of_library,
        has_others=not data._of_library and not all(row.labelled for row in data.scenes),
        scenes=several and tables.scene_table(data, len(data.scenes)),
        sheet=several and contact_sheet(data, _SHOWN_SCENES),
        shown=previews and previews.caption,
        confidence_colors=levels_shown,
        areas=tables.area_table(data.results, in_full=True),
        doubts=estimate.doubtful and tables.doubt_table(estimate.doubtful, _SHOWN_DOUBTS),
        fitted=data.fitted and tables.fitted_table(data.fitted),
        recipe=to_toml(data.recipe),
        command=outcome._command,
        steps=next_steps(outcome),
    )


def _thickened(labels: np.ndarray) -> np.ndarray:
    """A lone pixel would not be seen on a large scene."""
    from scipy.ndimage import maximum_filter

    return np.where(labels > 0, labels, maximum_filter(labels, 1 + max(labels.shape) // 140))
