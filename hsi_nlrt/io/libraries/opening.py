"""Which sources of labels are spectral libraries."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ...base.events import note
from ...base.text import reading_names
from ..labels.class_field import find_field
from ..labels.own_options import without_unused
from ..options import ReadOptions
from . import files, folders
from .classes import with_classes
from .library import Library
from .spectra import Spectra


def split_libraries(labels: Any, options: ReadOptions) -> tuple[Any, list[Library]]:
    """The labels that lie on a scene, or None; and the libraries among `labels`.

    If there are both, read the former with the options that `options_for_rest` gives.
    """
    sources = list(labels) if isinstance(labels, list | tuple) else [labels]
    rest, groups, loose, seen = [], [], [], set[tuple[Path, ...]]()
    for source in sources:
        with reading_names(options.encoding):
            parts = _open(source, options.layer)
        if not parts:
            rest.append(source)
        # A library's header, data and table may all be named.
        parts = [part for part in parts if not part.files or part.files not in seen]
        seen.update(part.files for part in parts)
        if len(parts) == 1 and len(parts[0].files) == 1 and not parts[0].fields:
            loose += parts
        else:
            groups += _with_same_fields(source, parts)
    if loose:  # as a shell lists the files of a folder
        groups.append((loose[0].source if len(loose) == 1 else Path("the files of spectra"), loose))
    if not groups:
        return labels, []
    field = options.class_field
    some_have_field = field and (
        any(find_field(parts[0].fields, field) for _, parts in groups)
        or without_unused(rest, options).class_field
    )
    libraries = []
    for source, parts in groups:
        own = options
        if field and some_have_field and not find_field(parts[0].fields, field):
            note(f"{source.name} has its own fields, so `class_field` is not used for it.")
            own = replace(options, class_field=None)
        libraries += with_classes(source, parts, own)
    return (tuple(rest) if isinstance(labels, tuple) else rest) or None, libraries


def options_for_rest(rest: Any, options: ReadOptions) -> ReadOptions:
    """For the labels beside a library: without a `class_field` or `layer` that only it has."""
    return without_unused(list(rest or ()), options)


def _open(source: Any, layer: str | None) -> list[Spectra]:
    if not isinstance(source, str | PathLike):
        found = files.read_object(source)
    elif (path := Path(source).expanduser()).is_dir():
        return folders.read(path, layer)
    else:
        found = files.read_file(path, layer) if path.is_file() else None
    return [found] if found else []


def _with_same_fields(source: Any, parts: list[Spectra]) -> list[tuple[Path, list[Spectra]]]:
    """A folder's files get their classes together, as far as they can. Each group has a name."""
    if not isinstance(source, str | PathLike) or not Path(source).expanduser().is_dir():
        return [(part.source, [part]) for part in parts]
    groups: dict[tuple[str, ...], list[Spectra]] = {}
    for part in parts:
        groups.setdefault(tuple(part.fields), []).append(part)
    return [(Path(source).expanduser().resolve(), group) for group in groups.values()]
