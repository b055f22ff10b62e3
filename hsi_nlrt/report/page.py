"""The self-contained HTML report."""

import shlex
import warnings
from typing import Any

from ..pipeline.feature_study import MODES
from ..pipeline.recipe import to_toml
from . import charts, images, tables
from .tables import Row

_SHOWN_RANKS = 32
_SHOWN_BANDS = 10


def draw_figures(data: Row, pictures: Row) -> Row:
    """Every image of the page, by name."""
    with warnings.catch_warnings():
        # A class name in a script that the bundled font lacks is still right in the tables.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw = _feature_figures if data["command"] == "features" else _evaluation_figures
        return draw(data, pictures)


def _evaluation_figures(data: Row, pictures: Row) -> Row:
    colors, original = [about["color"] for about in data["classes"]], pictures["false_colour"]
    summary = data["approximations"][0]
    return {
        "false_colour": images.stretched_image(original, original),
        "truth": images.class_image(pictures["truth"], colors),
        "split": images.class_image(pictures["split"], list(images.SPLIT_COLORS.values())),
        "maps": {
            name: images.class_image(found, colors) for name, found in pictures["maps"].items()
        },
        "images": {
            name: images.stretched_image(found, original)
            for name, found in pictures["images"].items()
        },
        "accuracy": charts.accuracy_chart(data),
        "confusion": charts.confusion_chart(data),
        "singular_values": charts.singular_value_chart(summary),
        "convergence": charts.convergence_chart(summary) if any(summary["history"]) else None,
    }


def _feature_figures(data: Row, pictures: Row) -> Row:
    planes = pictures["components"]
    return {
        "residuals": [charts.residual_chart(data, mode) for mode in MODES],
        "accuracy": charts.feature_accuracy_chart(data) if data["accuracy"] else None,
        "importance": charts.band_chart(data, "importance", "Share of the features", (8.4, 3.0)),
        "components": [
            {
                "image": images.stretched_image(planes[:, :, [k]], planes[:, :, [k]]),
                "spectrum": charts.band_chart(data, f"component_{k + 1}", "", (4.0, 2.4)),
            }
            for k in range(planes.shape[2])
        ],
    }


def render_page(data: Row, pictures: Row, figures: Row) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    context: dict[str, Any] = {"approximation": tables.approximation_table(data["approximations"])}
    if data["command"] == "features":
        template = "features.html"
        context |= {
            "ranking": tables.ranking_table(data, _SHOWN_RANKS),
            "bands": tables.band_table(data, _SHOWN_BANDS),
            "accuracy": tables.feature_accuracy_table(data) if data["accuracy"] else None,
        }
    else:
        template, best = "evaluation.html", tables.headline(data)
        context |= {
            "headline": best,
            "size": tables.size_name(best),
            "accuracy": tables.accuracy_table(data),
            "measures": tables.measures_table(data),
            "classes": tables.class_table(data),
            "differences": tables.difference_table(data),
            "split_colors": images.SPLIT_COLORS,
        }
    environment = Environment(
        loader=PackageLoader("hsi_nlrt.report"), autoescape=True, undefined=StrictUndefined
    )
    context |= {"recipe": to_toml(data["recipe"]), "command": _command(data)}
    return environment.get_template(template).render(
        data=data, pictures=pictures, figures=figures, number=tables.number, **context
    )


def _command(data: Row) -> str:
    flags = dict(data["inputs"])
    words = ["hsi-nlrt", data["command"], flags.pop("scene")]
    if data["command"] == "compare":
        flags["methods"] = ",".join(summary["method"] for summary in data["approximations"])
    for name, value in (flags | {"recipe": "recipe.toml"}).items():
        words += ["--" + name.replace("_", "-"), value]
    return shlex.join(words)
