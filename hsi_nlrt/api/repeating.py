"""The command that repeats a call, as a report prints it."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..base.errors import OptionError
from ..base.options import Option, declared_in
from ..base.shell import command_line
from ..learning.classifiers.estimator_text import parse_estimator, write_estimator
from ..pipeline.options import Recipe, options_of


def repeating_command(command: str, scene: Any, labels: Any, options: Mapping[str, Any]) -> str:
    """With every option that was given, to be run in the same folder.

    If the command line cannot say one of them, a comment that tells which.
    """
    words = given_words(command, scene, labels, options)
    if lacking := [name for name, own in words.items() if own is None]:
        return (
            "# No command repeats this run: it was given arrays or other Python objects, as "
            f"{' and '.join(lacking)}. Repeat the call in Python."
        )
    return command_line(command, *(word for own in words.values() for word in own or ()))


def given_words(
    command: str, scene: Any, labels: Any, options: Mapping[str, Any]
) -> dict[str, list[str] | None]:
    """By the arguments' names. None for one that the command line cannot say."""
    words = {"scene": _positional(_texts(scene)), "labels": _flagged("--labels", _texts(labels))}
    for name, option in options_of(command).items():
        if options.get(name) is not None:
            words[name] = _words(option, options[name])
    return words


def _words(option: Option, value: Any) -> list[str] | None:
    if option.kind is bool:
        if option.check(value):
            return [option.flag]
        return ["--no-" + option.flag[2:]] * (option.name in declared_in(Recipe))
    if option.name == "scheduler" and not isinstance(value, str):
        return []  # a client of one's own changes no result
    if option.metavar.endswith(("FILE", "FOLDER")):
        return _flagged(option.flag, _texts(value) if option.repeats else _all([_path(value)]))
    return _flagged(option.flag, _all([_setting(option.check(value))]))


def _setting(value: Any) -> str | None:
    if isinstance(value, str | int | float | np.number):
        return str(value)
    if isinstance(value, list | tuple):
        items = _all(map(_setting, value))
        return None if items is None else ",".join(items)
    with suppress(OptionError):
        parse_estimator(text := write_estimator(value))
        return text
    return None


def _texts(files: Any) -> list[str] | None:
    if files is None:
        return []
    return _all(map(_path, files if isinstance(files, list | tuple) else [files]))


def _path(value: Any) -> str | None:
    """Reports get passed on, so a path starts at the working folder."""
    if not isinstance(value, str | os.PathLike):
        return None
    if os.path.isabs(text := os.fspath(value)):  # noqa: PTH117
        with suppress(ValueError, OSError):  # it is on another drive
            folder, name = os.path.split(text)
            return os.path.relpath(os.sep.join([os.path.realpath(folder), name]))  # noqa: PTH118
    return str(text)


def _all(texts: Iterable[str | None]) -> list[str] | None:
    found = list(texts)
    return None if None in found else [text for text in found if text is not None]


def _positional(texts: list[str] | None) -> list[str] | None:
    return texts and ["./" + text if text.startswith("-") else text for text in texts]


def _flagged(flag: str, texts: list[str] | None) -> list[str] | None:
    return texts and [word for text in texts for word in (flag, text)]
