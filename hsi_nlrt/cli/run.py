from typing import Any

from . import options as o
from .console import execute, report_folder


@o.with_options(o.METHOD | o.SPLIT | o.PIPELINE)
def command(
    scene: o.Scene,
    recipe: o.Recipe = "paper",
    out: o.Folder = None,
    as_json: o.Json = False,
    **options: Any,
) -> None:
    """Evaluate a recipe beside two controls, and write a report."""
    from ..api import run

    options["recipe"] = recipe
    folder = report_folder(out, "run", scene, options)
    execute(lambda: run(scene, out=folder, **options), as_json, folder / "report.html")
