"""The versioned container of cache entries, saved approximations and models.

An archive is an .npz file: a JSON tree under ``header``, and the arrays that the tree refers
to. Opening one calls only what is marked `@record` or `@migration`, so it can never run
other code.
"""

import dataclasses
import json
import tokenize
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .errors import FileError, later_format
from .files import staged

T = TypeVar("T")

# What numpy and zipfile raise on a damaged file.
DAMAGE = (
    ArithmeticError,
    EOFError,
    LookupError,
    MemoryError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)

_BUILDERS: dict[str, Callable[..., Any]] = {}
_TAGS: dict[type, str] = {}


def record(tag: str) -> Callable[[type[T]], type[T]]:
    """Let a dataclass be stored. The tag and the field names are part of the stored format."""

    def register(cls: type[T]) -> type[T]:
        _BUILDERS[tag], _TAGS[cls] = cls, tag
        return cls

    return register


def migration(tag: str) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Read a record that is no longer written. The function builds today's value from it."""

    def register(function: Callable[..., T]) -> Callable[..., T]:
        _BUILDERS[tag] = function
        return function

    return register


def write_archive(path: Path, kind: str, version: int, content: Any) -> None:
    arrays: dict[str, Any] = {}
    header = {"kind": kind, "format": version, "content": _encode(content, arrays)}
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    with staged(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)


def read_archive(path: Path, kind: str, version: int) -> Any:
    """The content of an archive of this `kind`, in format `version` or an earlier one."""
    if not path.is_file():
        raise FileError(f"{path}: no such file.")
    try:
        with zipfile.ZipFile(path) as file:
            header = json.loads(_member(file, "header").tobytes())
            found, written_as = header["kind"], int(header["format"])
            if found == kind and written_as <= version:
                return _decode(header["content"], file)
    except DAMAGE as error:
        raise FileError(
            f"{path} is damaged, or is not a saved {kind} ({type(error).__name__}: {error}). "
            "Save it again."
        ) from error
    if found != kind:
        raise FileError(f"{path} holds a saved {found}, where a saved {kind} is needed.")
    raise later_format(path, written_as, version)


def archive_kind(path: Path) -> str | None:
    """What an archive holds, or None for any other file."""
    try:
        with zipfile.ZipFile(path) as file:
            return str(json.loads(_member(file, "header").tobytes())["kind"])
    except DAMAGE:
        return None


def _member(file: zipfile.ZipFile, name: str) -> np.ndarray:
    with file.open(name + ".npy") as stream:
        array = np.lib.format.read_array(stream, allow_pickle=False)
        # zipfile checks the CRC only on reaching the member's end.
        if stream.read(1):
            raise ValueError(f"array {name} is longer than it declares")
    return array


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray):
        name = f"array{len(arrays)}"
        arrays[name] = value
        return {"array": name}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, dict):
        return {"map": [[_encode(k, arrays), _encode(v, arrays)] for k, v in value.items()]}
    if isinstance(value, tuple):
        return {"tuple": [_encode(item, arrays) for item in value]}
    if isinstance(value, list):
        return [_encode(item, arrays) for item in value]
    if dataclasses.is_dataclass(value):
        fields = {
            field.name: _encode(getattr(value, field.name), arrays)
            for field in dataclasses.fields(value)
            if field.metadata.get("stored", True)
        }
        return {"record": _TAGS[type(value)], "fields": fields}
    return value


def _decode(node: Any, file: zipfile.ZipFile) -> Any:
    if isinstance(node, list):
        return [_decode(item, file) for item in node]
    if not isinstance(node, dict):
        return node
    if "array" in node:
        return _member(file, node["array"])
    if "map" in node:
        return {_decode(key, file): _decode(item, file) for key, item in node["map"]}
    if "tuple" in node:
        return tuple(_decode(node["tuple"], file))
    fields = dict(node["fields"])
    return _BUILDERS[node["record"]](**{name: _decode(fields[name], file) for name in fields})
