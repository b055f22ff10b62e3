"""The errors that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file or option, the cause and the remedy."""


class OptionError(InputError):
    """An option, argument or recipe key has a value that cannot be used."""


class DataError(InputError):
    """An array or its labels cannot be used as they are."""


class NothingLeftError(DataError):
    """A mask leaves no pixel of a scene. In a set, that scene is passed over."""


class FileError(InputError):
    """A file cannot be found, read or written."""


class WriteError(FileError):
    """An output cannot be written. In a set, that stops the run: the disk may be full."""


class TooLargeError(InputError):
    """The job needs more memory than it may use."""


def unknown(what: str, value: object, valid: Iterable[str]) -> OptionError:
    """The error for a name that is not among `valid`, with the nearest one that is."""
    names = list(valid)
    nearest = get_close_matches(str(value).lower(), names, n=1, cutoff=0.4)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return OptionError(f"Unknown {what} {value!r}.{hint} Choose from: {', '.join(names)}.")


def later_format(path: object, written_as: object, version: int) -> FileError:
    """The error for a stored file whose format this release does not know."""
    return FileError(
        f"{path} has format {written_as!r}, and this release reads up to {version}. "
        "Upgrade hsi-nlrt."
    )


def one_line(error: BaseException) -> str:
    """An error from outside code, short enough to end a message."""
    return " ".join(f"{type(error).__name__}: {error}".split())[:400]
