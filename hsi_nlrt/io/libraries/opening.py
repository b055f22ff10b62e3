"""Which sources of labels are spectral libraries, and which reader each gets."""

from typing import Any

from ..options import ReadOptions
from .library import Library


def split_libraries(labels: Any, options: ReadOptions) -> tuple[Any, list[Library]]:
    """The labels that lie on a scene, or None; and the libraries among `labels`."""
    return labels, []
