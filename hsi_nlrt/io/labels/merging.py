"""Several files of labels as one."""

import re

import numpy as np

from ...base.colors import Color
from ...base.errors import DataError
from ...base.events import note
from ...scene import label_dtype
from .label_map import LabelMap


def merged(maps: list[LabelMap]) -> LabelMap:
    """Classes match by number, or by name where a file has no numbers. A later file wins."""
    if len(maps) == 1:
        return maps[0]
    names = _numbered_names([each for each in maps if not each.numbered_here])
    largest = max((int(each.values.max()) for each in maps if not each.numbered_here), default=0)
    known = {name.casefold(): value for value, name in names.items()}
    spoken = [name for each in maps if each.numbered_here for name in each.names.values()]
    if largest:  # beside numbered classes, "3" or "Class 3" means class 3
        stated = {name: re.fullmatch(r"(?:class )?([1-9]\d{0,8})", name, re.I) for name in spoken}
        known = {name.casefold(): int(found[1]) for name, found in stated.items() if found} | known
    for name in sorted(spoken, key=str.casefold):
        if name.casefold() not in known:
            known[name.casefold()] = max([largest, *known.values()]) + 1
            names[known[name.casefold()]] = name

    values = np.zeros(maps[0].values.shape, label_dtype(max([largest, *known.values()])))
    colors, changed = dict[int, Color](), 0
    for each in maps:
        table = {v: known[name.casefold()] for v, name in each.names.items() if each.numbered_here}
        at = np.flatnonzero(each.values)
        present, index = np.unique(each.values.flat[at], return_inverse=True)
        found = np.array([table.get(v, v) for v in present.tolist()], values.dtype)[index]
        changed += int(np.sum((values.flat[at] > 0) & (values.flat[at] != found)))
        values.flat[at] = found
        colors |= {table.get(value, value): color for value, color in each.colors.items()}
    if changed:
        note(f"{changed} pixels have another class in a later file of labels, which is kept.")
    files = tuple(file for each in maps for file in each.files)
    suggested = np.concatenate([each.suggested for each in maps])
    return LabelMap(values, names, colors, files, not largest, suggested)


def _numbered_names(maps: list[LabelMap]) -> dict[int, str]:
    names: dict[int, str] = {}
    for each in maps:
        for value, name in each.names.items():
            if names.setdefault(value, name).casefold() != name.casefold():
                raise DataError(
                    f"Class {value} is {names[value]} in one file of labels, and {name} in "
                    "another. Number the classes alike in all of them."
                )
    return names
