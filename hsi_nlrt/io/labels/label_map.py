"""Labels on a scene's grid."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...base.arrays.colors import Color
from ...base.errors import DataError
from ...base.events import warn

_ZERO = "Class 0"


@dataclass(frozen=True, eq=False)
class LabelMap:
    """`numbered_here` says that the file had only names or colours, not class numbers.

    `suggested` are the flat indices of the labels that `suggest` asked for. `zero` is the number
    that the file's class 0 got, if it has one. `disputed` are the flat indices of the pixels that
    have no label because two classes claim them.
    """

    values: np.ndarray
    names: dict[int, str] = field(default_factory=dict)
    colors: dict[int, Color] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    numbered_here: bool = False
    suggested: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    zero: int = 0
    disputed: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))


def class_key(name: str) -> str:
    """Alike for all the names of one class. A class with no name goes by its number."""
    return "0" if name == _ZERO else name.casefold()


def renumber(labels: LabelMap, names: dict[int, str]) -> LabelMap:
    """Give classes that came without numbers the numbers that the same names already have."""
    known = {name.casefold(): value for value, name in names.items()}
    if not labels.numbered_here:
        return labels
    if not known.keys() & {name.casefold() for name in labels.names.values()}:
        raise DataError(
            f"The test labels name their classes ({', '.join(labels.names.values())}), and the "
            "training labels have none of those names. Use the same classes in both."
        )
    table = np.zeros(max(labels.names) + 1, np.int32)
    for value, name in labels.names.items():
        table[value] = known.setdefault(name.casefold(), max(known.values()) + 1)
    renamed = {int(table[value]): name for value, name in labels.names.items()}
    return LabelMap(table[labels.values], renamed, {}, labels.files)


def renumber_zero(names: dict[int, str], largest: int, source: str) -> int:
    """The number that a class 0 gets, since 0 is nodata in a map. Its name moves with it."""
    names[largest + 1] = names.pop(0, _ZERO)
    warn(
        f"{source}: 0 is treated as a class. In the map it is {largest + 1}, because 0 is nodata "
        "there. If 0 means unlabelled, give `unlabelled=0`."
    )
    return largest + 1


def warn_of_lost(names: Iterable[str], source: str, cause: str) -> None:
    if lost := list(names):
        warn(f"{source}: these classes lose all their labels {cause}: {', '.join(lost)}.")
