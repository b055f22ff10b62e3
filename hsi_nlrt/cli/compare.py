from typing import Annotated, Any

import typer

from . import options as o
from .console import execute, report_folder

Methods = Annotated[str | None, typer.Option(metavar="LIST", help="By default the paper's eleven.")]


@o.with_options(o.SPLIT | o.PIPELINE)
def command(
    scene: o.Scene,
    methods: Methods = None,
    recipe: o.Recipe = "paper",
    out: o.Folder = None,
    as_json: o.Json = False,
    **options: Any,
) -> None:
    """Evaluate several methods on the same splits."""
    from ..api import compare

    options |= {"recipe": recipe, "methods": methods}
    folder = report_folder(out, "compare", scene, options)
    execute(lambda: compare(scene, out=folder, **options), as_json, folder / "report.html")
