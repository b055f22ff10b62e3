from typing import Annotated

import typer

from . import options as o
from .console import execute

Clear = Annotated[bool, typer.Option("--clear", help="Delete every entry.")]


def command(clear: Clear = False, as_json: o.Json = False) -> None:
    """Show the cache's folder and size, or clear it."""
    from ..pipeline.describing import describe_cache

    execute(lambda: describe_cache(clear=clear), as_json)
