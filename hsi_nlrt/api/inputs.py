"""How a report names the inputs of its run."""

from pathlib import Path
from typing import Any

from ..io.loading import lists_files
from ..io.options import ReadOptions


def named_inputs(read: ReadOptions, **files: Any) -> dict[str, str]:
    """Reports get passed on, so they name files without the folders that hold them."""

    def shown(value: Any) -> str:
        if lists_files(value):
            return ", ".join(map(shown, value))
        if isinstance(value, Path) or (isinstance(value, str) and Path(value[:250]).exists()):
            return Path(value).name
        return str(value) if isinstance(value, str | int | float) else f"<{type(value).__name__}>"

    return {key: shown(value) for key, value in (files | vars(read)).items() if value is not None}
