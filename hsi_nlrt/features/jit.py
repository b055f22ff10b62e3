"""When the inner loops run compiled. Each also exists in NumPy, and the two agree exactly."""

from functools import cache
from types import ModuleType

# On fewer pixels than this, the compiler would take longer to start than it saves.
_COMPILE_ABOVE = 150_000


def compiled_loops(pixels: int) -> ModuleType | None:
    """The module `compiled`, if it is worth loading for so many pixels or is already loaded."""
    return _load() if pixels > _COMPILE_ABOVE or _load.cache_info().currsize else None


@cache
def _load() -> ModuleType | None:
    try:
        from . import compiled
    except ImportError:  # Numba refuses a NumPy that is newer than itself
        return None
    return compiled
