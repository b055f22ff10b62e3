"""What other libraries warn of or log, as one plain line each and without their source code."""

import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

# Only a programmer can act on these.
_ABOUT_CODE = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)
_OWN = "hsi_nlrt"
_NAMES = {"sklearn": "scikit-learn", "PIL": "Pillow"}


class _Relay(logging.Handler):
    def __init__(self, say: Callable[[str], None]) -> None:
        super().__init__(logging.WARNING)
        self._say, self._said = say, set[str]()

    def emit(self, record: logging.LogRecord) -> None:
        self._say_once(record.name.partition(".")[0], record.getMessage())

    def show_warning(self, message: Any, category: type, filename: str, *_: Any, **__: Any) -> None:
        if not issubclass(category, _ABOUT_CODE):
            self._say_once(_package_of(filename), str(message))

    def _say_once(self, package: str | None, message: str) -> None:
        text = " ".join(message.split())
        if text not in self._said:
            self._said.add(text)
            name = _NAMES.get(package or "", package)
            self._say(text if package in (None, _OWN) else f"{name} says: {text}")


def _package_of(filename: str) -> str | None:
    packages = [each.name for each in Path(filename).parents if (each / "__init__.py").exists()]
    return packages[-1] if packages else None


@contextmanager
def relayed(say: Callable[[str], None]) -> Iterator[None]:
    """With PYTHONWARNINGS or -W, Python's own display stays, for finding where one comes from."""
    relay, last_resort = _Relay(say), logging.lastResort
    with warnings.catch_warnings():
        if not sys.warnoptions:
            warnings.showwarning, logging.lastResort = relay.show_warning, relay
        try:
            yield
        finally:
            logging.lastResort = last_resort
