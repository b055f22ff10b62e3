"""Which sources of labels are spectral libraries, and which reader each gets."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ...base.errors import FileError
from ...base.events import note
from ...base.text import decode, reading_names
from ..labels import tables
from ..labels.class_field import find_field
from ..labels.own_options import without_unused
from ..options import ReadOptions
from . import envi_library
from .classes import with_classes
from .library import Library
from .spectra import Spectra


def split_libraries(labels: Any, options: ReadOptions) -> tuple[Any, list[Library]]:
    """The labels that lie on a scene, or None; and the libraries among `labels`.

    If there are both, read the former with the options that `options_for_rest` gives.
    """
    sources = list(labels) if isinstance(labels, list | tuple) else [labels]
    with reading_names(options.encoding):
        opened = [_open(source) for source in sources]
    # A library's header, data and table may all be named.
    found = list({each.files: each for each in opened if each}.values())
    if not found:
        return labels, []
    rest = [source for source, each in zip(sources, opened, strict=True) if not each]
    field = options.class_field
    some_have_field = field and (
        any(find_field(each.fields, field) for each in found)
        or without_unused(rest, options).class_field
    )
    libraries = []
    for each in found:
        own = options
        if field and some_have_field and not find_field(each.fields, field):
            note(f"{each.source.name} describes itself, so `class_field` is not used for it.")
            own = replace(options, class_field=None)
        libraries += with_classes(each.source, [each], own)
    return (tuple(rest) if isinstance(labels, tuple) else rest) or None, libraries


def options_for_rest(rest: Any, options: ReadOptions) -> ReadOptions:
    """For the labels beside a library: without a `class_field` or `layer` that only it has."""
    return without_unused(list(rest or ()), options)


def _open(source: Any) -> Spectra | None:
    if not isinstance(source, str | PathLike) or not (path := Path(source).expanduser()).is_file():
        return None
    return envi_library.read(path, path.suffix.lower() == ".csv" and _is_points(path))


def _is_points(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            head = decode(file.read(2**17))
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from error
    readings = (tables.filled(tables.split_rows(head, each)) for each in tables.DELIMITERS)
    return any(
        tables.names_a_position(cells)
        for rows in readings
        for _, cells in rows[: tables.TITLE_LINES]
    )
