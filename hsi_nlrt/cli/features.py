from typing import Annotated, Any

import typer

from . import options as o
from .console import execute, report_folder

Ranks = Annotated[str | None, typer.Option(metavar="LIST", help="More ranks to show residuals of.")]


@o.with_options(o.METHOD | o.SPLIT | o.PIPELINE)
def command(
    scene: o.Scene,
    ranks: Ranks = None,
    recipe: o.Recipe = "paper",
    out: o.Folder = None,
    as_json: o.Json = False,
    **options: Any,
) -> None:
    """Rank the components of each mode, and show what each one adds."""
    from ..api import rank_features

    options |= {"recipe": recipe, "ranks": ranks}
    folder = report_folder(out, "features", scene, options)
    execute(lambda: rank_features(scene, out=folder, **options), as_json, folder / "report.html")
