"""The messages of many scenes or files, with each kind said once."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from .events import Level, Message, announce, silenced

_SHOWN = 4


def some_of(names: Sequence[str], most: int = _SHOWN) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


class General(str):
    """A message that needs no subject. It is then said once, however many stages come upon it."""


class Digest:
    """Messages are of one kind if they differ only in their subject's name and in numbers."""

    def __init__(self, *, names_subjects: bool = True) -> None:
        self._names_subjects = names_subjects
        self._kinds: dict[Message, tuple[str, dict[str, None]]] = {}

    def add(self, name: str, messages: Iterable[Message]) -> None:
        for level, text in messages:
            kind = level, re.sub(r"\d[\d.,\- ]*", "", re.sub(_pattern(name), "", text))
            self._kinds.setdefault(kind, (text, {}))[1][name] = None

    @contextmanager
    def of(self, name: str) -> Iterator[None]:
        with silenced() as messages:
            yield
        self.add(name, messages)

    def announce(self) -> None:
        level: Level
        for (level, _), (text, names) in self._kinds.items():
            if isinstance(text, General):
                announce(level, text)
                continue
            first, *others = names
            if self._names_subjects and not re.search(_pattern(first), text):
                text = f"{first}: {text}"
            announce(level, f"{text} Likewise for {some_of(others)}." if others else text)
        self._kinds.clear()


def _pattern(name: str) -> str:
    """The name as a word of its own, with any suffix of a file."""
    return rf"(?<!\w){re.escape(name)}(\.\w+)*(?!\w)"
