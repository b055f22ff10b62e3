from pathlib import Path
from typing import Annotated, Any

import typer

from . import options as o
from .console import execute

Model = Annotated[Path | None, typer.Option(help="Save the model, for `predict`.")]


@o.with_options(o.METHOD | o.PIPELINE)
def command(
    scene: o.Scene,
    out: o.Map,
    recipe: o.Recipe = "best",
    confidence: o.Confidence = None,
    areas: o.Areas = None,
    save_model: Model = None,
    as_json: o.Json = False,
    **options: Any,
) -> None:
    """Train on all the labels, and map every valid pixel."""
    from ..api import classify

    files = {"out": out, "confidence": confidence, "areas": areas, "save_model": save_model}
    options |= files
    execute(lambda: classify(scene, recipe=recipe, **options), as_json, *files.values())
