"""Hyperspectral land-cover maps by nonnegative low-rank Tucker approximation.

The names in ``__all__`` are the public interface. Every submodule is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import approximate, classify, compare, predict, rank_features, run
    from .base.errors import InputError
    from .io.loading import load_scene
    from .pipeline.result import Result, load_result
    from .scene import Scene
    from .tensor.approximation import Approximation, load_approximation
    from .tensor.estimator import NLRT

__version__ = "1.0.0"

__all__ = [
    "NLRT",
    "Approximation",
    "InputError",
    "Result",
    "Scene",
    "approximate",
    "classify",
    "compare",
    "load_approximation",
    "load_result",
    "load_scene",
    "predict",
    "rank_features",
    "run",
]

_HOMES = {
    "NLRT": ".tensor.estimator",
    "Approximation": ".tensor.approximation",
    "InputError": ".base.errors",
    "Result": ".pipeline.result",
    "Scene": ".scene",
    "load_approximation": ".tensor.approximation",
    "load_result": ".pipeline.result",
    "load_scene": ".io.loading",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'hsi_nlrt' has no attribute {name!r}")
    return getattr(_import_module(_HOMES.get(name, ".api"), __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
