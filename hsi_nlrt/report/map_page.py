"""The page of `classify --report`."""

import numpy as np

from ..base import images
from ..pipeline.findings import Mapped, Outcome
from ..pipeline.recipe import to_toml
from . import charts, tables
from .notebook import map_image
from .page import command_line, render

_SHOWN_DOUBTS = 100
_CONFIDENCE_COLORS = {
    "under 50 %": "#b2182b",
    "50 to 70 %": "#ef8a62",
    "70 to 90 %": "#d1e5f0",
    "over 90 %": "#2166ac",
}


def render_map_page(outcome: Outcome) -> str:
    data = outcome.findings
    assert isinstance(data, Mapped)
    previews, estimate = data._previews, data.estimate
    assert previews is not None and estimate is not None
    confidence = images.thinned_plane(data._confidence)
    levels = np.where(np.isnan(confidence), 0, np.digitize(confidence, [0.5, 0.7, 0.9]) + 1)
    labelled = data.results[: len(estimate.confusion)]
    figures = {
        "false_colour": images.stretched_image(previews.false_colour, previews.false_colour),
        "labels": images.class_image(_thickened(previews.labels), [str(r.color) for r in labelled]),
        "map": map_image(data),
        "confidence": images.class_image(levels, list(_CONFIDENCE_COLORS.values())),
        "confusion": estimate.oa is not None
        and charts.confusion_chart(estimate.confusion, labelled),
    }
    return render(
        "map.html",
        data=data,
        log=outcome.log,
        estimate=estimate,
        figures=figures,
        shown=previews.caption,
        confidence_colors=_CONFIDENCE_COLORS,
        areas=tables.area_table(data.results, in_full=True),
        doubts=estimate.doubtful and tables.doubt_table(estimate.doubtful, _SHOWN_DOUBTS),
        fitted=data.fitted and tables.fitted_table(data.fitted),
        recipe=to_toml(data.recipe),
        command=command_line(data, (outcome.inputs or {}) | {"out": "map.tif"}),
    )


def _thickened(labels: np.ndarray) -> np.ndarray:
    """A lone pixel would not be seen on a large scene."""
    from scipy.ndimage import maximum_filter

    return np.where(labels > 0, labels, maximum_filter(labels, 1 + max(labels.shape) // 140))
