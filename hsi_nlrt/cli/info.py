from typing import Any

from . import options as o
from .console import execute


@o.with_options(o.LABELS | o.CUBE | o.BANDS | o.RUNNING)
def command(scene: o.Scene, as_json: o.Json = False, **options: Any) -> None:
    """Show what a file holds, and what would be dropped."""
    from ..api import describe_file

    execute(lambda: describe_file(scene, **options), as_json)
