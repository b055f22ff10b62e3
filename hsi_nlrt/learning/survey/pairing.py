"""Which class of the map each class of the reference is."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ...base.digest import some_of
from ...base.errors import DataError
from ...base.events import note, warn
from ...core.target import MAX_CLASSES
from ...io.labels.reference import Reference, Said
from ...io.maps.strata import Strata

BY_NAME, BY_NUMBER, NOT_PAIRED = "name", "number", "none"
# A column that agrees with the map this often may be a copy of it.
_COPIED = 0.99
# Another column is a rival if it holds the map's classes, and agrees with it better than chance.
_LEAST_KNOWN, _LEAST_KAPPA = 0.7, 0.2


@dataclass(frozen=True)
class Pair:
    """A class as the reference gives it, and the class of the result that it counts as."""

    reference_value: int | None
    reference_name: str | None
    value: int
    name: str
    by: str
    points: int


def numeric_names(classes: Strata) -> dict[int, str]:
    """The map's names that read as whole numbers, by those numbers."""
    names = classes.maps.class_names.values()
    return {int(name): name for name in names if re.fullmatch(r"[+-]?\d{1,30}", name)}


def with_numeric_names(reference: Reference, classes: Strata) -> Reference:
    """Of one file. Its numbers become the map's names, unless the map's numbers fit it better."""
    by_name, numeric, legend = _by_name(classes), numeric_names(classes), _legend(classes)
    used = [reference.said[index] for index in np.unique(reference.classes)]
    bare = [each for each in used if each.number is not None and not each.name]
    names = {
        each: name
        for each in bare
        if (name := each.text if _key(each.text) in by_name else numeric.get(each.number or 0))
    }
    # A class with no name goes by its number in both readings.
    unnamed = [each for each in bare if legend.get(each.number or 0) == f"Class {each.number}"]
    words = [each for each in used if each.number is None and _key(each.name) in by_name]
    as_names = len({*names, *unnamed, *words})
    as_numbers = sum(each.number in legend for each in bare)
    is_tie = as_names == as_numbers
    are_names = not any(each.by_number for each in bare) if is_tie else as_names > as_numbers
    if doubtful := [name for each, name in names.items() if by_name[_key(name)] != each.number]:
        is_clear = not is_tie and (not are_names or {*names, *unnamed} == set(bare))
        taken = "names" if are_names else "numbers"
        advice = " If they are its numbers, name their field with `class_field`."
        (note if is_clear else warn)(
            f"{reference.name}: the map has classes that are named by a number "
            f"({some_of(doubtful)}). The reference's numbers are taken as the map's {taken}."
            + advice
            * (is_tie and are_names)
        )
    said = [
        Said(None, names[each]) if doubtful and are_names and each in names else each
        for each in reference.said
    ]
    return replace(reference, said=[each._replace(text="") for each in said])


def pair_classes(reference: Reference, classes: Strata) -> tuple[list[Pair], np.ndarray]:
    """The pairs, and each label's class. A class that the map lacks gets a number of its own."""
    legend, by_name = _legend(classes), _by_name(classes)
    used, index, counts = np.unique(reference.classes, return_inverse=True, return_counts=True)
    said, pairs = [reference.said[each] for each in used], []
    by_number = [
        e for e in said if e.number is not None and (e.by_number or _key(e.name) not in by_name)
    ]
    _check_names(
        by_number, {by_name.get(_key(e.name)) for e in said if e not in by_number}, classes
    )
    for each, count in zip(said, counts.tolist(), strict=True):
        how, value = (BY_NUMBER, each.number) if each in by_number else (BY_NAME, None)
        if value is None:
            unused = max([*legend, *(e.number or 0 for e in by_number)]) + 1
            value = by_name.setdefault(_key(each.name), unused)
        name = legend.setdefault(value, each.name or f"Class {value}")
        how = how if value in classes.values else NOT_PAIRED
        pairs.append(Pair(each.number, each.name or None, value, name, how, count))
    _check_pairs(pairs, classes)
    return pairs, np.array([pair.value for pair in pairs])[index]


def check_not_copied(reference: Reference, classes: Strata, mapped: np.ndarray) -> None:
    """Of one file. `mapped` is the index of the map's class at each label, or -1."""
    if not reference.columns or len(np.unique(mapped[mapped >= 0])) < 2:
        return
    by_name, by_number = _by_name(classes), {str(v): v for v in classes.values.tolist()}
    on_map, agreements, rivals = classes.values[mapped[mapped >= 0]], [], []
    for field, texts in reference.columns.items():
        kept = texts[mapped >= 0].tolist()
        keys = set(map(_key, kept))
        are_names = len(keys & by_name.keys()) >= len(keys & by_number.keys())
        by_text = by_number | by_name if are_names else by_name | by_number
        values = np.array([by_text.get(_key(text), np.nan) for text in kept])
        known = ~np.isnan(values)
        agreements.append(
            agreement := np.mean(values[known] == on_map[known]) if known.any() else 0
        )
        if known.sum() > _LEAST_KNOWN * sum(map(bool, kept)) and agreement < agreements[0]:
            chance = sum(
                np.mean(values[known] == v) * np.mean(on_map[known] == v) for v in set(on_map)
            )
            if agreement - chance > _LEAST_KAPPA * (1 - chance):
                rivals.append(field)
    if agreements[0] >= _COPIED and rivals:
        chosen = next(iter(reference.columns))
        raise DataError(
            f"{reference.name}: its field {chosen} agrees with the map at "
            f"{100 * agreements[0]:.0f} % of the points, so it may be a copy of the map. The "
            f"reference may be {' or '.join(rivals)}. Pick the right one with `class_field`."
        )


def _key(name: str) -> str:
    return " ".join(name.split()).casefold()


def _legend(classes: Strata) -> dict[int, str]:
    return classes.maps.class_names | {v: classes.name(v) for v in classes.values.tolist()}


def _by_name(classes: Strata) -> dict[str, int]:
    return {_key(name): value for value, name in _legend(classes).items()}


def _check_names(by_number: list[Said], named: set[int | None], classes: Strata) -> None:
    """Of the classes that are paired by number. `named` are the map's that are paired by name."""
    legend = _legend(classes)
    clashes = {
        each: f"{each.number} is {each.name} in the reference and {own} in the map"
        for each in by_number
        if each.name and (own := legend.get(each.number or 0)) and _key(own) != _key(each.name)
        if own != f"Class {each.number}" or each.number in named
    }
    if any(not each.by_number for each in clashes):
        raise DataError(
            f"The classes' names and numbers disagree: {some_of([*clashes.values()], 8)}. "
            "Give the reference the map's names. Or if the numbers are right, name their field "
            "with `class_field`; for a raster that is `class_field='value'`."
        )
    if clashes:
        warn(f"The classes are paired by number, although {some_of([*clashes.values()], 8)}.")


def _check_pairs(pairs: list[Pair], classes: Strata) -> None:
    lacking = list(dict.fromkeys(pair.name for pair in pairs if pair.by == NOT_PAIRED))
    if all(pair.by == NOT_PAIRED for pair in pairs) or len(lacking) > MAX_CLASSES:
        own = ", ".join(
            f"{value} ({classes.name(value)})" for value in classes.values.tolist()[:20]
        )
        raise DataError(
            f"The reference's classes ({', '.join(lacking[:20])}) are not those of "
            f"{classes.maps.name}: {own}. Give each label the map's number or name for its class."
        )
    if lacking:
        zero = " If 0 means no class yet, give `unlabelled=0`." * ("Class 0" in lacking)
        warn(
            f"The map lacks these classes of the reference, so they count as its errors: "
            f"{', '.join(lacking)}. Check their spelling.{zero}"
        )
    if moved := [p for p in pairs if p.by == BY_NAME and p.reference_value not in (None, p.value)]:
        listed = [
            f"{p.name} is {p.reference_value} in the reference and {p.value} in the map"
            for p in moved
        ]
        warn(f"The classes are paired by name, although {some_of(listed)}.")
