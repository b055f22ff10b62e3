"""Sizes in bytes: as people type them, as they are shown, and what the machine allows."""

import ctypes
import os
import re
import sys

from .errors import OptionError, TooLargeError

_UNITS = {"": 0, "k": 1, "m": 2, "g": 3, "t": 4}


def parse_size(value: object, option: str) -> int:
    """Bytes in a size such as ``512MB``, ``1.5 GiB`` or ``2G``. A bare number counts bytes."""
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*([kmgt]?)(i?)b?", str(value).strip().lower())
    if not match:
        raise OptionError(f"{option}: {value!r} is not a size. Write it like 512MB or 4GB.")
    number, unit, binary = match.groups()
    return int(float(number) * (1024 if binary else 1000) ** _UNITS[unit])


def format_size(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def machine_memory() -> float:
    """Physical memory, or the process's address-space limit if that is lower."""
    if sys.platform == "win32":
        return float("inf")
    import resource

    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return physical if limit == resource.RLIM_INFINITY else min(physical, limit)


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse an allocation that cannot succeed, before the system kills the process for it."""
    if size > 0.8 * machine_memory():
        raise TooLargeError(
            f"{what} needs {format_size(size)} of memory at once, and this machine allows "
            f"{format_size(machine_memory())}. {remedy}"
        )


def keep_freed_memory() -> None:
    """For the rest of the process. It may add 150 MB to the peak.

    glibc hands each window's arrays back to the system, which then clears them anew for the next.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, top_pad, mmap_threshold = -1, -2, -3
        for setting, size in ((trim_threshold, 2**28), (top_pad, 2**26), (mmap_threshold, 2**25)):
            mallopt(setting, size)
