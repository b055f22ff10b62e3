"""Numbers as people type them: with a decimal point or comma, and marks between the thousands."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ....base.errors import DataError

# Only the other cells can tell whether 1,234 is a thousand or a fraction.
_AMBIGUOUS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")


def parse_number(text: str, path: Path, line: int, heading: str) -> float:
    decimal = _decimal_mark(text)
    digits = re.sub("[.,]", lambda mark: "." if mark[0] == decimal else "", _compact(text))
    try:
        if np.isfinite(number := float(digits)):
            return number
    except ValueError:
        pass
    raise DataError(f"{path}, line {line}: {heading} is {text!r}, which is not a number.")


def is_ambiguous(text: str) -> bool:
    return bool(_AMBIGUOUS.fullmatch(_compact(text)))


def mark_roles(texts: Iterable[str]) -> tuple[set[str], set[str]]:
    """The marks that these numbers clearly use for decimals; and those between thousands."""
    decimals, thousands = set[str](), set[str]()
    for text in texts:
        if not is_ambiguous(text):
            decimals.add(decimal := _decimal_mark(text))
            thousands.update(mark for mark in ".," if mark in text and mark != decimal)
    return decimals - {""}, thousands


def _decimal_mark(text: str) -> str:
    """The last mark, unless it repeats."""
    marks = re.findall("[.,]", text)
    return marks[-1] if marks and marks.count(marks[-1]) == 1 else ""


def _compact(text: str) -> str:
    return re.sub(r"[\s'\u2019]", "", text).replace("\u2212", "-")
