"""Text as people save and type it."""

import codecs
import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from .errors import FileError, later_format, unknown
from .events import note
from .memory import format_size

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LARGEST_TEXT = 500e6
_LIKELY_PAGES = ("cp1251", "gbk", "big5", "cp932", "cp949", "cp1250", "cp1252")
_WESTERN_SIGNS = "°²±·€\u2013\u2014\u2018\u2019“”„«»"
# None outside `reading_names`; inside, the code page that the user named, or "".
_code_page: ContextVar[str | None] = ContextVar("code_page", default=None)


def decode(data: bytes, source: Path | None = None) -> str:
    """UTF-8, -16 or -32, else a code page; with plain line ends and spaces."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:200]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8", "replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = data.decode("utf-8", "replace")
        # Where most other characters are sound, it is UTF-8 with a stray byte.
        stray = 4 * text.count("\ufffd") < len(re.findall(r"[^\x00-\x7f]", text))
        if _code_page.get() or not stray:
            text = _from_code_page(data.removeprefix(codecs.BOM_UTF8), source)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a").replace("\xa0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def reading_names(encoding: str | None) -> Iterator[None]:
    """Inside, text holds class names, which must not be garbled: no code page is guessed."""
    token = _code_page.set(encoding or "")
    try:
        yield
    finally:
        _code_page.reset(token)


def _from_code_page(data: bytes, source: Path | None) -> str:
    named, text = _code_page.get(), data.decode("cp1252", "replace")
    if source is None:
        return text
    if named:
        try:
            return data.decode(named)
        except UnicodeError as error:
            raise FileError(f"{source} is not in the `encoding` {named} ({error}).") from error
    if named is not None and not _looks_western(text):
        word = max(
            re.findall(rb"[^\x00-\x3f]*[\x80-\xff][^\x00-\x3f]*", data[: 10**6]) or [b""], key=len
        )
        readings = (f"{word[:24].decode(page, 'ignore')} ({page})" for page in _LIKELY_PAGES)
        raise FileError(
            f"{source} is not UTF-8, and its code page cannot be told. Name it with `encoding`. "
            f"One of its words would read: {', '.join(readings)}."
        )
    note(f"{source.name} is not UTF-8, so it is read as Windows-1252. Check its names.")
    return text


def _looks_western(text: str) -> bool:
    """Western words have an accent here and there. Other scripts come out as runs of them."""
    words = re.findall(r"[^\x00-\x3f]+", text.replace("\xa0", " "))
    letters = "".join(word for word in words if not word.isascii() and len(word) > 1)
    foreign = [letter for letter in letters if not letter.isascii()]
    usual = all(letter.isalpha() or letter in _WESTERN_SIGNS for letter in foreign)
    return usual and 2 * len(foreign) <= len(letters)


def printable(text: str) -> str:
    """Names from files may hold control codes, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def as_cell(value: Any) -> Any:
    """A spreadsheet would run these as formulas; the apostrophe marks them as text."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + value if is_formula else value


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def read_bytes(path: Path) -> bytes:
    """Of a text file."""
    try:
        if (size := path.stat().st_size) > _LARGEST_TEXT:
            raise FileError(f"{path} is {format_size(size)}, too large to be read as text.")
        return path.read_bytes()
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from error


def read_toml(path: Path, version: int) -> dict[str, Any]:
    """A recipe or manifest, without its `format` key, which must be `version` or lower."""
    try:
        table = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise FileError(f"{path} is not valid TOML: {error}.") from error
    written_as = table.pop("format", 1)
    if written_as not in range(1, version + 1):
        raise later_format(path, written_as, version)
    return table


def check_keys(table: Iterable[str], valid: Iterable[str], what: str) -> None:
    names = list(valid)
    for key in table:
        if key not in names:
            raise unknown(what, key, names)
