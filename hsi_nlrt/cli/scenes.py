from . import options as o
from .console import execute


def command(as_json: o.Json = False) -> None:
    """List the named scenes."""
    from ..pipeline.describing import list_scenes

    execute(list_scenes, as_json)
