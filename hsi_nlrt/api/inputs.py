"""The inputs of a run: the files that it must not replace, and their names in its report."""

from pathlib import Path
from typing import Any

from ..base.options import declared_in
from ..io.labels.layer_names import split_layer, with_layer
from ..io.loading import lists_files
from ..io.options import ReadOptions
from ..io.sets.label_files import named_layers


def given_files(*sources: Any, read: ReadOptions) -> list[Path]:
    """Those that the caller named. They are inputs even if no scene comes to use them.

    A layer that is named is listed too, after its file.
    """
    named = (getattr(read, n) for n, e in declared_in(ReadOptions).items() if e.metavar == "FILE")
    files = []
    for file, layer in (pair for each in (*sources, *named) for pair in named_layers(each)):
        layer = layer or read.layer
        files += [file, Path(with_layer(file, layer))] if layer else [file]
    return files


def named_inputs(read: ReadOptions, **files: Any) -> dict[str, str]:
    """Reports get passed on, so they name files without the folders that hold them."""

    def shown(value: Any) -> str:
        if lists_files(value):
            return ", ".join(map(shown, value))
        if isinstance(value, Path) or (
            isinstance(value, str) and split_layer(value[:250])[0].exists()
        ):
            return Path(value).name
        return str(value) if isinstance(value, str | int | float) else f"<{type(value).__name__}>"

    return {key: shown(value) for key, value in (files | vars(read)).items() if value is not None}
