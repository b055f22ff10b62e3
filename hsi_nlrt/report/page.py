"""The self-contained HTML report."""

from typing import Any

from ..base.arrays import images
from ..pipeline.evaluate.ranking import MODES
from ..pipeline.findings import Evaluation, FeatureStudy, Outcome
from ..pipeline.recipe import to_toml
from . import charts, tables
from .next_steps import next_steps

Figures = dict[str, Any]

_SHOWN_RANKS = 32
_SHOWN_BANDS = 10
_SPLIT_COLORS = {"not used": "#f3d9a4", "test": "#a9c4de", "training": "#b2182b"}


def draw_figures(data: Evaluation | FeatureStudy) -> Figures:
    """Every image of the page, by name."""
    return _evaluation_figures(data) if isinstance(data, Evaluation) else _feature_figures(data)


def _evaluation_figures(data: Evaluation) -> Figures:
    previews, summary = data._previews, data.approximations[0]
    colors, original = [str(about.color) for about in data.classes], previews.false_colour
    return {
        "false_colour": images.stretched_image(original, original),
        "truth": images.class_image(previews.truth, colors),
        "split": images.class_image(previews.split, list(_SPLIT_COLORS.values())),
        "maps": {name: images.class_image(found, colors) for name, found in previews.maps.items()},
        "images": {
            name: images.stretched_image(found, original) for name, found in previews.images.items()
        },
        "accuracy": charts.accuracy_chart(data),
        "confusion": charts.confusion_chart(tables.headline(data).confusion, data.classes),
        "singular_values": charts.singular_value_chart(summary),
        "convergence": charts.convergence_chart(summary) if any(summary.history) else None,
    }


def _feature_figures(data: FeatureStudy) -> Figures:
    planes, importance = data._components, [band.importance for band in data.bands]
    spectra = zip(*(band.loadings.values() for band in data.bands), strict=True)
    return {
        "residuals": [charts.residual_chart(data, mode) for mode in MODES],
        "accuracy": charts.feature_accuracy_chart(data) if data.accuracy else None,
        "importance": charts.band_chart(data, importance, "Share of the features", (8.4, 3.0)),
        "components": [
            {
                "image": images.stretched_image(planes[:, :, [k]], planes[:, :, [k]]),
                "spectrum": charts.band_chart(data, list(spectrum), "", (4.0, 2.4)),
            }
            for k, spectrum in enumerate(spectra)
        ],
    }


def render_page(outcome: Outcome, figures: Figures) -> str:
    data = outcome.findings
    assert isinstance(data, Evaluation | FeatureStudy)
    context: dict[str, Any] = {"approximation": tables.approximation_table(data.approximations)}
    if isinstance(data, FeatureStudy):
        template = "features.html"
        context |= {
            "ranking": tables.ranking_table(data, _SHOWN_RANKS),
            "bands": tables.band_table(data, _SHOWN_BANDS),
            "accuracy": tables.feature_accuracy_table(data) if data.accuracy else None,
        }
    else:
        template, best = "evaluation.html", tables.headline(data)
        context |= {
            "headline": best,
            "shown": data._previews.caption,
            "size": tables.size_name(best),
            "accuracy": tables.accuracy_table(data),
            "measures": tables.measures_table(data),
            "classes": tables.class_table(data),
            "differences": tables.difference_table(data),
            "split_colors": _SPLIT_COLORS,
        }
    context |= {"recipe": to_toml(data.recipe), "command": outcome._command}
    context |= {"steps": next_steps(outcome)}
    return render(template, data=data, log=outcome.log, figures=figures, **context)


def render(template: str, **context: Any) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("hsi_nlrt.report"), autoescape=True, undefined=StrictUndefined
    )
    return environment.get_template(template).render(number=tables.number, **context)
