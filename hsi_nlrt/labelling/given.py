"""The labels that are only read: those of all the files but the last, and any libraries."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..base.errors import InputError
from ..base.events import silenced
from ..core.target import Target
from ..io.labels.formats.color_file import color_path
from ..io.labels.label_map import LabelMap
from ..io.labels.own_options import is_projected, own_options
from ..io.labels.sources import labels_on_grid
from ..io.libraries.library import Library
from ..io.libraries.opening import options_for_rest, split_libraries
from ..io.options import ReadOptions
from ..io.sets.members import SceneSet
from ..io.sets.names import stem_of
from ..io.sets.opening import open_scenes


@dataclass(frozen=True, eq=False)
class Given:
    """The members of `scenes` have these labels. The `values` of the `legend` list their classes.

    The `libraries` are numbered as their files are.
    """

    scenes: SceneSet
    legend: LabelMap | None
    libraries: list[Library]


def open_given(
    source: Any, others: list[str], edited: Path, read: ReadOptions
) -> tuple[Given, ReadOptions]:
    """And the options that hold for the `edited` file."""
    rest, libraries = split_libraries([*others, *[str(edited)] * edited.exists()], read)
    others = [each for each in rest or [] if each != str(edited)]
    for_rest = options_for_rest(rest, read) if libraries and rest else read
    *theirs, own = own_options([*others, edited], for_rest)
    is_new_geojson = edited.suffix.lower().endswith("json") and not edited.exists()
    if is_new_geojson and own.labels_crs and (others or is_projected(own)):
        own = replace(own, labels_crs=None)  # GeoJSON is in degrees
    names = ("class_field", "layer", "labels_crs", *["encoding"] * (not others))
    unused: dict[str, Any] = {n: None for n in names if not any(getattr(e, n) for e in theirs)}
    scenes = open_scenes(source, others or None, replace(read, **unused), labelled=False)
    if not others:  # a scene that was passed as an object may hold labels
        members = [replace(each, labels=None) for each in scenes.members]
        scenes = replace(scenes, members=members, target=Target())
    files = tuple(file for each in libraries for file in each.labels.files)
    failed = [each for each in scenes.failed if each.scene not in map(stem_of, files)]
    # a.csv and a.geojson share their colours, and the page writes those.
    colors = color_path(edited).resolve()
    files = tuple(file for file in scenes.files + files if file.resolve() != colors)
    scenes = replace(scenes, files=files, failed=failed)
    return Given(scenes, _legend(scenes, list(zip(others, theirs, strict=True))), libraries), own


def _legend(scenes: SceneSet, files: list[tuple[str, ReadOptions]]) -> LabelMap | None:
    if not len(target := scenes.target):
        return None
    given = target.given_names
    names = [given.get(value, "") for value in range(1, len(given) + 1)]
    # A set does not say whether its files had numbers. If they had none, the names are in order.
    is_in_order = bool(names) and all(names) and names == sorted(names, key=str.casefold)
    by_name = is_in_order and all(_has_only_names(scenes, *each) for each in files)
    return LabelMap(target.values, given, target.given_colors, numbered_here=by_name)


def _has_only_names(scenes: SceneSet, source: str, options: ReadOptions) -> bool:
    for part in (part for member in scenes.labelled for part in member.parts):
        with silenced(), suppress(InputError):  # it is the file of another scene
            return labels_on_grid(source, scenes.grids[part.name], options).numbered_here
    return False
