from pathlib import Path
from typing import Annotated, Any

import typer

from . import options as o
from .console import execute

File = Annotated[str, typer.Argument(help="A scene, .y4m or .yuv video, or an array of any order.")]
Rank = Annotated[str, typer.Option(help="16,16,16; full,full,20; auto; or an error like 0.05.")]
Out = Annotated[Path, typer.Option(help=".hdr, .tif, .mat or .npy; or .npz for the factors alone.")]


@o.with_options(o.METHOD | o.SOLVER | o.CUBE | o.BANDS | o.RUNNING)
def command(
    file: File,
    rank: Rank,
    out: Out,
    as_json: o.Json = False,
    **options: Any,
) -> None:
    """Denoise or compress a cube, video or array, in its own units."""
    from ..api import approximate_file

    execute(lambda: approximate_file(file, out, rank=rank, **options), as_json, out)
