"""Several files of labels as one."""

import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np

from ...base.arrays.colors import Color
from ...base.digest import some_of
from ...base.errors import DataError
from ...base.events import note, warn
from ...core.target import label_dtype
from .label_map import LabelMap
from .palettes import matched_by_color


@dataclass(frozen=True, eq=False)
class Numbering:
    """One for several files. `tables` say, for each, which of its numbers change, and to what."""

    tables: list[dict[int, int]]
    names: dict[int, str]
    colors: dict[int, Color]
    files: tuple[Path, ...]
    largest: int
    numbered_here: bool

    @classmethod
    def of(cls, maps: list[LabelMap]) -> "Numbering":
        """Classes match by number, or by name where a file has no numbers."""
        maps = matched_by_color(maps)
        numbered = [each for each in maps if not each.numbered_here]
        largest = max((m.zero - 1 if m.zero else int(m.values.max()) for m in numbered), default=0)
        zero = largest + 1 if any(each.zero for each in numbered) else 0
        if any(each.zero not in (0, zero) for each in numbered):
            warn(f"With all the files of labels together, class 0 is {zero} in the map.")
        names = _numbered_names(numbered, zero)
        names = _of_earlier_map(maps, names) | names
        largest = max([largest, zero, *names])
        known = {name.casefold(): value for value, name in names.items()}
        spoken = [name for each in maps if each.numbered_here for name in each.names.values()]
        if largest:  # beside numbered classes, "3" or "Class 3" means class 3
            stated = {n: re.fullmatch(r"(?:class )?([1-9]\d{0,8})", n, re.I) for n in spoken}
            known = {n.casefold(): int(found[1]) for n, found in stated.items() if found} | known
        for name in sorted(spoken, key=str.casefold):
            if name.casefold() not in known:
                known[name.casefold()] = max([largest, *known.values()]) + 1
                names[known[name.casefold()]] = name
        tables, colors = [], dict[int, Color]()
        for each in maps:
            by_name = {v: known[n.casefold()] for v, n in each.names.items() if each.numbered_here}
            tables.append(table := {each.zero: zero} if each.zero else by_name)
            colors |= {table.get(value, value): color for value, color in each.colors.items()}
        files = tuple(file for each in maps for file in each.files)
        return cls(tables, names, colors, files, max([largest, *known.values()]), not largest)

    def paint(self, labels: np.ndarray, values: np.ndarray, source: int) -> None:
        """Write the `values` of the file of this index over earlier `labels`."""
        at, table = values > 0, self.tables[source]
        present, index = np.unique(values[at], return_inverse=True)
        found = np.array([table.get(v, v) for v in present.tolist()], labels.dtype)[index]
        if changed := np.count_nonzero((labels[at] > 0) & (labels[at] != found)):
            note(f"{changed} pixels have another class in a later file of labels, which is kept.")
        labels[at] = found


def merged(maps: list[LabelMap]) -> LabelMap:
    """A later file wins."""
    if len(maps) == 1:
        return maps[0]
    one = Numbering.of(maps)
    values = np.zeros(maps[0].values.shape, label_dtype(one.largest))
    for index, each in enumerate(maps):
        one.paint(values, each.values, index)
    suggested = np.concatenate([each.suggested for each in maps])
    return LabelMap(values, one.names, one.colors, one.files, one.numbered_here, suggested)


def follows_numbering(earlier: dict[int, str], later: dict[int, str]) -> bool:
    """Whether the `later` classes fit a map of the `earlier` ones. A name is empty if unknown."""
    numbers = {name.casefold(): value for value, name in earlier.items()}
    return all(
        numbers.get(name.casefold()) == (value if value in earlier else None)
        if name
        else value in earlier
        for value, name in later.items()
    )


def _of_earlier_map(maps: list[LabelMap], names: dict[int, str]) -> dict[int, str]:
    """Names for bare numbers, where those were read off a map of the files before them."""
    first = list(takewhile(lambda each: each.numbered_here, maps))
    numbered = [each for each in maps if not each.numbered_here]
    if not numbered or len(numbered) == len(maps):
        return {}
    earlier = Numbering.of(first).names if first else {}
    values = np.unique(np.concatenate([np.unique(each.values) for each in numbered]))
    later = {value: names.get(value, "") for value in values[values > 0].tolist()}
    if not (bare := [value for value, name in later.items() if not name]):
        return {}
    if not follows_numbering(earlier, later):
        note(
            "Some labels have class numbers with no name, and others have names. They count as "
            "different classes. If they are the same, use numbers in all files, or names in all."
        )
        return {}
    warn(
        "One file of labels has names, and a later one has numbers. The numbers are assumed to "
        f"be those of the map: {some_of([f'{value} is {earlier[value]}' for value in bare], 8)}. "
        "If they are other classes, give them names."
    )
    return earlier


def _numbered_names(maps: list[LabelMap], zero: int) -> dict[int, str]:
    names: dict[int, str] = {}
    for each in maps:
        for own, name in each.names.items():
            value = zero if own and own == each.zero else own
            if names.setdefault(value, name).casefold() != name.casefold():
                raise DataError(
                    f"Class {value} is {names[value]} in one file of labels, and {name} in "
                    "another. Number the classes alike in all of them."
                )
    return names
