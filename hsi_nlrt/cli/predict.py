from pathlib import Path
from typing import Annotated, Any

import typer

from . import options as o
from .console import execute

Model = Annotated[Path, typer.Argument(help="A file written by `classify --save-model`.")]


@o.with_options(o.CUBE | o.RUNNING)
def command(
    model: Model,
    scene: o.Scene,
    out: o.Map,
    confidence: o.Confidence = None,
    areas: o.Areas = None,
    as_json: o.Json = False,
    **options: Any,
) -> None:
    """Map another scene from the same sensor with a saved model."""
    from ..api import predict

    files = {"out": out, "confidence": confidence, "areas": areas}
    options |= files
    execute(lambda: predict(model, scene, **options), as_json, *files.values())
