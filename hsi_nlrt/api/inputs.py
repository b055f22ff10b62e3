"""The inputs of a run: the files that it must not replace, and their names in its report."""

from pathlib import Path
from typing import Any

from ..base.options import declared_in
from ..io.loading import lists_files
from ..io.options import ReadOptions
from ..io.sets.label_files import label_paths


def given_files(*sources: Any, read: ReadOptions) -> list[Path]:
    """Those that the caller named. They are inputs even if no scene comes to use them."""
    named = (getattr(read, n) for n, e in declared_in(ReadOptions).items() if e.metavar == "FILE")
    return [path for each in (*sources, *named) for path in label_paths(each)]


def named_inputs(read: ReadOptions, **files: Any) -> dict[str, str]:
    """Reports get passed on, so they name files without the folders that hold them."""

    def shown(value: Any) -> str:
        if lists_files(value):
            return ", ".join(map(shown, value))
        if isinstance(value, Path) or (isinstance(value, str) and Path(value[:250]).exists()):
            return Path(value).name
        return str(value) if isinstance(value, str | int | float) else f"<{type(value).__name__}>"

    return {key: shown(value) for key, value in (files | vars(read)).items() if value is not None}
