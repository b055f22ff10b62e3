"""The cache of stage results: a folder of archives named by what went into them."""

import hashlib
import json
import os
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...base.archive import read_archive, write_archive
from ...base.errors import FileError
from ...base.events import warn
from ...base.memory import parse_size
from ...core.placements import ControlPoints

_KIND = "cache entry"
_ENTRY = re.compile(r"[a-z]+-[0-9a-f]{32}\.npz")
_DEFAULT_LIMIT = "2GB"


@cache
def _code_version() -> str:
    """Any change to the source, or to the numerical libraries, starts the cache afresh."""
    from importlib.metadata import version

    digest = hashlib.sha256(" ".join(map(version, ("numpy", "scipy", "scikit-learn"))).encode())
    for path in sorted(Path(__file__).parents[2].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def digest_array(array: np.ndarray) -> str:
    """Hashed in the order that it lies in memory, which spares a transposing copy."""
    axes = np.argsort([-stride for stride in array.strides], kind="stable")
    digest = hashlib.sha256(repr((array.shape, array.dtype.str, axes.tolist())).encode())
    digest.update(np.ascontiguousarray(array.transpose(axes)).reshape(-1).view(np.uint8).data)
    return digest.hexdigest()


class _OwnCodeError(Exception):
    """A user's function or estimator has no content that could be hashed."""


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return digest_array(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, slice):
        return value.start, value.stop
    if isinstance(value, ControlPoints):
        return value.crs, [(p.row, p.col, p.x, p.y, p.z) for p in value.points]
    if is_dataclass(value) and type(value).__module__.startswith("hsi_nlrt."):
        return [type(value).__name__, *(getattr(value, field.name) for field in fields(value))]
    raise _OwnCodeError


def described(value: Any, *, but: Collection[str]) -> dict[str, Any]:
    """A dataclass's fields, for a key."""
    return {each.name: getattr(value, each.name) for each in fields(value) if each.name not in but}


class Key:
    """Names a value by all that went into it. It has no text once a user's own code did."""

    def __init__(self, stage: str, *inputs: Any) -> None:
        self.text: str | None = None
        with suppress(_OwnCodeError):
            described = json.dumps([_code_version(), inputs], default=self._plain)
            self.text = f"{stage}-{hashlib.sha256(described.encode()).hexdigest()[:32]}"

    @staticmethod
    def _plain(value: Any) -> Any:
        return value.text if isinstance(value, Key) and value.text else _plain(value)


class Cache:
    def __init__(self, *, enabled: bool = True) -> None:
        from platformdirs import user_cache_path

        chosen = os.environ.get("HSI_NLRT_CACHE")
        default = user_cache_path("hsi-nlrt", appauthor=False)
        self.folder = Path(chosen).expanduser() if chosen else default
        limit = os.environ.get("HSI_NLRT_CACHE_SIZE") or _DEFAULT_LIMIT
        self.limit = parse_size(limit, "HSI_NLRT_CACHE_SIZE")
        self.readable = self.writable = enabled
        self._room = 0.0  # bytes that are known to fit, so that not every entry needs a listing

    def has(self, key: Key) -> bool:
        with suppress(OSError):
            return self.readable and key.text is not None and self._path(key).is_file()
        return False

    def get(self, key: Key) -> Any:
        """The stored value, or None if it is absent or damaged."""
        if not self.has(key):
            return None
        try:
            stored_key, value = read_archive(self._path(key), _KIND, 1)
        except FileError:
            return None
        with suppress(OSError):
            os.utime(self._path(key))  # eviction goes by last use
        return value if stored_key == key.text else None

    def put(self, key: Key, value: Any) -> None:
        if not self.writable or key.text is None:
            return
        try:
            write_archive(self._path(key), _KIND, 1, (key.text, value))
            with suppress(FileNotFoundError):  # another run may evict it at any moment
                self._room -= self._path(key).stat().st_size
            if self._room < 0:
                self._evict()
        except (FileError, OSError) as error:
            self.writable = False
            cause = getattr(error.__cause__ or error, "strerror", error)
            warn(
                f"The cache in {self.folder} cannot be written ({cause}), so this run is not "
                "cached. HSI_NLRT_CACHE names another folder."
            )

    def entries(self) -> dict[Path, os.stat_result]:
        """Only this program's own files, whatever else the folder holds."""
        found = {}
        for path in self.folder.glob("*.npz"):
            with suppress(OSError):  # another run may evict it at any moment
                if _ENTRY.fullmatch(path.name):
                    found[path] = path.stat()
        return found

    def clear(self) -> None:
        try:
            for path in self.entries():
                path.unlink(missing_ok=True)
        except OSError as error:
            raise FileError(f"Cannot clear {self.folder}: {error.strerror}.") from error

    def _path(self, key: Key) -> Path:
        return self.folder / f"{key.text}.npz"

    def _evict(self) -> None:
        entries = self.entries()
        excess = sum(status.st_size for status in entries.values()) - self.limit
        oversized_then_oldest = sorted(
            entries, key=lambda path: (entries[path].st_size <= self.limit, entries[path].st_mtime)
        )
        for path in oversized_then_oldest:
            if excess > 0:
                with suppress(OSError):
                    path.unlink()
                excess -= entries[path].st_size
        self._room = -excess
