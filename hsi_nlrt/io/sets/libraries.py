"""The spectral libraries of a set of scenes, with one numbering of the classes for all."""

from dataclasses import replace

import numpy as np

from ...core.target import Target
from ..labels.label_map import LabelMap
from ..labels.merging import Numbering
from ..libraries.library import Library
from .members import SceneSet


def with_libraries(scenes: SceneSet, libraries: list[Library]) -> SceneSet:
    """The classes of the labels on the scenes keep their numbers.

    Where both have names, a library's classes match those by name.
    """
    if not libraries:
        return scenes
    own, maps = scenes.target, [each.labels for each in libraries]
    if len(own):
        if own.given_names:
            maps = [replace(each, numbered_here=bool(each.names)) for each in maps]
        maps.insert(0, LabelMap(own.values, own.given_names, own.given_colors))
    one, found = Numbering.of(maps), []
    for library, table in zip(libraries, one.tables[-len(libraries) :], strict=True):
        values = np.array([table.get(value, value) for value in library.labels.values.tolist()])
        labels = LabelMap(values, one.names, one.colors, library.labels.files)
        found.append(replace(library, labels=labels))
    target = Target(own.values, one.names, one.colors | own.given_colors)
    target = target.with_values(own.values, *(each.labels.values for each in found))
    return replace(scenes, libraries=found, target=target, files=scenes.files + one.files)
