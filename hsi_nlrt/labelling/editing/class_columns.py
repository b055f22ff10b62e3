"""How a file of labels records a class: by a name, by a number, or by both."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ...io.labels.class_field import field_for_names, tidy, whole_number
from ...io.labels.drawn import Drawn
from ...io.labels.merging import follows_numbering
from ...io.labels.picked import CHOICES
from ..files.records import Record

# What the fields hold of one feature: the class, and its name where that has a field of its own.
Texts = tuple[str, str]


@dataclass(frozen=True)
class ClassColumns:
    """`fields` are that of the class, and any that names its numbers.

    `given` are the classes of the other files, by number; a name is empty where there is none.
    """

    path: Path
    fields: list[str]
    is_numeric: bool
    texts: list[Texts]
    given: dict[int, str]

    @classmethod
    def of(
        cls, drawn: Drawn, fields: list[str], numeric: set[str], given: dict[int, str]
    ) -> "ClassColumns":
        """The declared type of the `numeric` fields cannot hold a name."""
        main, blank = fields[0], [None] * len(drawn.shapes)
        texts = list(map(tidy, drawn.fields.get(main, blank)))
        numbers = {whole_number(text, drawn.source) for text in set(texts) - {""}}
        has_names = len(fields) > 1 or field_for_names(main) in drawn.fields
        is_numeric = main in numeric or (
            None not in numbers and (has_names or (bool(numbers) and CHOICES not in drawn.fields))
        )
        names = blank
        if is_numeric and has_names:
            fields = [*fields, field_for_names(main)][:2]
            names = drawn.fields.get(fields[1], blank)
        if None not in numbers:  # 01 and 1.0 are class 1
            plain = {text: str(whole_number(text, drawn.source)) for text in set(texts) - {""}}
            texts = [plain.get(text, "") for text in texts]
        pairs = list(zip(texts, map(tidy, names), strict=True))
        return cls(drawn.source, fields, is_numeric, pairs, given)

    @cached_property
    def has_words(self) -> bool:
        """Whether any class is no number."""
        return any(text and whole_number(text, self.path) is None for text, _ in set(self.texts))

    def names(self) -> list[str]:
        """Of each feature. A class with no name goes by its number, as text."""
        named = {str(number): name for number, name in self.given.items() if name}
        named |= {text: name for text, name in self.texts if text and name}
        return [named.get(text, text) for text, _ in self.texts]

    def follows_given(self) -> bool:
        """Whether this file's numbers fit a map of the other files."""
        own = {whole_number(text, self.path): name for text, name in sorted(set(self.texts))}
        return follows_numbering(self.given, {n: name for n, name in own.items() if n is not None})

    def agrees(self, name: str, number: int) -> bool:
        """Whether the class has this number, or else both are new."""
        known, taken = self._numbers(name)
        return number in known or not (known or number in taken)

    def cells(self, name: str, number: int | None = None) -> Record:
        """A new class gets `number`, if that is free. A file of numbers keeps to them."""
        main, typed = self.fields[0], whole_number(name, self.path)
        if not self.is_numeric:
            return {main: name}
        known, taken = self._numbers(name)
        # A number that another class has is only a name.
        is_number = str(typed) == name and name[0] != "-"
        if is_number and typed is not None and self.agrees(name, typed):
            return {main: typed} | dict.fromkeys(self.fields[1:], "")
        if number is None or number in taken:
            number = max([0, *taken]) + 1
        return {main: [*known, number][0], [*self.fields, field_for_names(main)][1]: name}

    def _numbers(self, name: str) -> tuple[list[int], set[int]]:
        """Those of this class, and those of all."""
        pairs = dict.fromkeys(zip(self.texts, self.names(), strict=True))
        used = [(whole_number(text, self.path), own) for (text, _), own in pairs]
        used += [(value, own or str(value)) for value, own in self.given.items()]
        known = [v for v, own in used if v is not None and own.casefold() == name.casefold()]
        return known, {value for value, _ in used if value is not None}
