"""Notes, warnings and progress. The library announces them; only the command line prints."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, TypeVar

T = TypeVar("T")
Level = Literal["note", "warning", "unconverged"]
Message = tuple[Level, str]


class Listener:
    """Where events go by default: notes to `logging`, warnings to `warnings`."""

    # A program gets the whole result. The command line shows a part, and the rest can be skipped.
    keeps_result = True

    def phrase(self, text: str) -> str:
        """A message in this listener's terms. As written, messages name Python's keywords."""
        return text

    def message(self, level: Level, text: str) -> None:
        if level == "note":
            logging.getLogger("hsi_nlrt").info(text)
        elif level == "warning":
            warnings.warn(text, UserWarning, stacklevel=4)
        else:
            from sklearn.exceptions import ConvergenceWarning

            warnings.warn(text, ConvergenceWarning, stacklevel=4)

    def track(self, items: Iterable[T], label: str, total: int | None) -> Iterator[T]:
        yield from items


_DEFAULT = Listener()
_listener: ContextVar[Listener] = ContextVar("listener", default=_DEFAULT)
_records: ContextVar[tuple[list[Message], ...]] = ContextVar("records", default=())


def announce(level: Level, text: str) -> None:
    records = _records.get()
    is_new = not records or (level, text) not in records[0]
    for record in records:
        if (level, text) not in record:
            record.append((level, text))
    if is_new:
        _listener.get().message(level, text)


def note(text: str) -> None:
    announce("note", text)


def warn(text: str) -> None:
    announce("warning", text)


def phrased(text: str) -> str:
    return _listener.get().phrase(text)


def track(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    return _listener.get().track(items, label, total)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def recording() -> Iterator[list[Message]]:
    """Collect the messages announced inside; a message repeated inside is passed on once."""
    record: list[Message] = []
    token = _records.set((*_records.get(), record))
    try:
        yield record
    finally:
        _records.reset(token)


@contextmanager
def working(label: str) -> Iterator[None]:
    """Show that one step of unknown length is under way."""
    for _ in track([label], label, None):
        yield


class Deaf(Listener):
    def message(self, level: Level, text: str) -> None:
        pass


class _ProgressOnly(Deaf):
    def __init__(self, outer: Listener) -> None:
        self._outer = outer

    def track(self, items: Iterable[T], label: str, total: int | None) -> Iterator[T]:
        return self._outer.track(items, label, total)


@contextmanager
def silenced(*, progress: bool = False) -> Iterator[list[Message]]:
    """Collect the messages announced inside, and pass none on. The `progress` may still show."""
    record: list[Message] = []
    token = _records.set((record,))
    try:
        with listening(_ProgressOnly(_listener.get()) if progress else Deaf()):
            yield record
    finally:
        _records.reset(token)


def result_is_kept() -> bool:
    return _listener.get().keeps_result
