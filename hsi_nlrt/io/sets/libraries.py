"""The spectral libraries of a set of scenes, with one numbering of the classes for all."""

from dataclasses import replace

import numpy as np

from ..labels.label_map import LabelMap
from ..labels.merging import Numbering
from ..libraries.library import Library
from .members import SceneSet


def with_libraries(scenes: SceneSet, libraries: list[Library]) -> SceneSet:
    if not libraries:
        return scenes
    legend, first = None, scenes.members[0].outline
    if present := [np.unique(member.labels()) for member in scenes.members if member.labels]:
        legend = LabelMap(np.unique(np.concatenate(present)), first.class_names, first.class_colors)
    files = tuple(file for each in libraries for file in each.labels.files)
    return replace(scenes, libraries=renumbered(libraries, legend), files=scenes.files + files)


def renumbered(libraries: list[Library], legend: LabelMap | None) -> list[Library]:
    """The classes in the `legend` of the labels on the scenes keep their numbers.

    Where both have names, a library's classes match those by name.
    """
    maps = [each.labels for each in libraries]
    if legend is not None:
        if legend.names:
            maps = [replace(each, numbered_here=bool(each.names)) for each in maps]
        maps.insert(0, replace(legend, numbered_here=False, zero=0))
    one, found = Numbering.of(maps), []
    for library, table in zip(libraries, one.tables[legend is not None :], strict=True):
        values = np.array([table.get(value, value) for value in library.labels.values.tolist()])
        labels = LabelMap(values, one.names, one.colors, library.labels.files)
        found.append(replace(library, labels=labels))
    return found
