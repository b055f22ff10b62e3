"""Which field of a table or layer holds the class, and which holds its name."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import DataError
from ...base.events import note
from ..containers.container import plain

# Patterns for a field's plain name, most telling first. Within one, none outranks another.
_LIKELY = (
    r"(class|label)(id|value|number|code|no|num|names?|es|s)?|klasse|classe|clase",
    r"(land)?(cover|use)(id|code|class|type|name)?|lulc|lc|categor(y|ie|ia)|c(id|name)",
    r"mc(id|name)",  # the macroclasses of QGIS's classification plugin
    r"(crop|veg|vegetation|tree)?type|crop|species|habitat|vegetation|material",
    r"name|folder",
    r"value|code|gridcode|dn",
    r"ref(erence)?(class|code|label)?|(ground)?truth|trueclass",
)
# A field of these names is a class only if nothing else could be, and its values repeat.
_IDENTIFIER = r"(o?f?id|objectid|gid|no|nr|index|point|plot|site)(id|no|nr)?|unnamed\d*"
_SAMPLE = 20000


def find_class_fields(fields: dict[str, list[Any]], chosen: str | None, source: Path) -> list[str]:
    """The field with the class; then, if that holds numbers, any that names them."""
    texts = {
        name: [tidy(v) for v in values[:: 1 + len(values) // _SAMPLE]]
        for name, values in fields.items()
    }
    if chosen is not None:
        if (main := find_field(fields, chosen)) is None:
            raise DataError(f"{source} has no field {chosen!r}. {_pick_one(fields)}")
    else:
        main = _likeliest({name: values for name, values in texts.items() if any(values)}, source)
    partners = [name for name in texts if _pairs(texts[main], texts[name]) and name != main]
    # Where no value repeats, any two fields pair up, so their names must fit as well.
    related = [name for name in partners if _stem(name) == _stem(main)]
    partners = related or [name for name in partners if _rank(name) < len(_LIKELY)]
    if _are_numbers(texts[main]):
        # The labelling page names a class "2" if another class has that number.
        own = [n for n in partners if n == field_for_names(main) and texts[n] != texts[main]]
        used = [main, *[n for n in partners if n in own or not _are_numbers(texts[n])][:1]]
    else:
        used = [*[name for name in related if _are_numbers(texts[name])][:1], main]
    if chosen is None and len(fields) > 1:
        named = f", and its name is {used[1]}" if len(used) > 1 else ""
        rivals = [name for name in fields if name not in used and _rank(name) < len(_LIKELY)]
        such = f", such as {' or '.join(rivals)}" if rivals else ""
        note(
            f"{source.name}: the class is the field {used[0]}{named}. "
            f"`class_field` picks another{such}."
        )
    return used


def find_field(fields: Iterable[str], typed: str) -> str | None:
    return next((f for f in fields if f.strip().casefold() == typed.strip().casefold()), None)


def _likeliest(texts: dict[str, list[str]], source: Path) -> str:
    running = {name for name, values in texts.items() if len(set(values)) == len(values) > 1}
    names = [name for name in texts if not re.fullmatch(_IDENTIFIER, plain(name))]
    names = names or [name for name in texts if name not in running]
    # A field that is plainly the class may be half filled in, with one class so far.
    begun = {name for name in names if _rank(name) == 0 and "" in texts[name]}
    names = [name for name in names if name in begun or len(set(texts[name]) - {""}) > 1] or names
    best = [name for name in names if _rank(name) == min(map(_rank, names))]
    # A number and a name for the same classes are one choice, not two.
    if best and all(_pairs(texts[best[0]], texts[name]) for name in best):
        repeats = len(set(texts[best[0]])) < len(texts[best[0]])
        if len(best) == 1 or repeats or len({_stem(name) for name in best}) == 1:
            return next((name for name in best if _are_numbers(texts[name])), best[0])
    cause = f"has several fields that could be the class ({', '.join(best)})"
    raise DataError(
        f"{source} {cause if best else 'has no field for the class'}. {_pick_one(texts)}"
    )


def likeliest_empty(fields: Iterable[str]) -> str | None:
    """In a file with no class filled in yet, the field that is named like one."""
    return min((name for name in fields if _rank(name) < 4), key=_rank, default=None)


def field_for_names(numbers: str) -> str:
    """What to call a new field, so that it is taken for the names of this field's classes."""
    return f"{_stem(numbers)}_name"


def _pick_one(fields: Iterable[str]) -> str:
    return f"Its fields are: {', '.join(fields) or 'none'}. Pick the class's with `class_field`."


def _rank(name: str) -> int:
    ranks = (rank for rank, pattern in enumerate(_LIKELY) if re.fullmatch(pattern, plain(name)))
    return next(ranks, len(_LIKELY))


def _stem(name: str) -> str:
    return re.sub(r"(id|value|number|code|no|num|names?)$", "", plain(name)) or name


def _pairs(one: list[str], other: list[str]) -> bool:
    """Whether each value of one goes with exactly one of the other."""
    pairs = {(a.casefold(), b.casefold()) for a, b in zip(one, other, strict=True) if a and b}
    return 0 < len(pairs) == len({a for a, _ in pairs}) == len({b for _, b in pairs})


def _are_numbers(texts: list[str]) -> bool:
    return all(re.fullmatch(r"[+-]?\d+([.,]0*)?", text) for text in set(texts) - {""})


def tidy(value: object) -> str:
    if isinstance(value, float):
        value = None if np.isnan(value) else int(value) if value.is_integer() else value
    text = "" if value is None else unicodedata.normalize("NFC", str(value))
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return "" if re.fullmatch(r"\?+|N/?A|n/a|NaN|nan|NULL|null|#N/A|#[A-Z/0]+[!?]", text) else text


def whole_number(text: str, source: Path) -> int | None:
    if not re.fullmatch(r"[+-]?\d{1,30}([.,]\d*)?", text):
        return None
    number = float(text.replace(",", "."))
    if not number.is_integer():
        return None  # a code such as 3.1 serves as a name
    if number >= 2**31:
        raise DataError(f"{source}: {text} is too large for a class number.")
    return int(number)
