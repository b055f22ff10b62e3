"""Maps from hyperspectral cubes and labels, each with an estimate of its accuracy.

The names in ``__all__`` are the public interface. Every submodule is private.
"""

from importlib import import_module as _import_module
from typing import Any

__version__ = "1.0.0"

# Each is imported on first use, so that the command line starts at once.
_HOMES = {
    "NLRT": ".tensor.estimator",
    "Approximation": ".tensor.approximation",
    "InputError": ".base.errors",
    "Result": ".result",
    "Scene": ".core.scene",
    "SpectralClassifier": ".learning.classifiers.spectral",
    "approximate": ".api.functions",
    "assess": ".api.surveys",
    "classify": ".api.functions",
    "compare": ".api.functions",
    "load_approximation": ".tensor.approximation",
    "load_result": ".result",
    "load_scene": ".api.functions",
    "predict": ".api.functions",
    "rank_features": ".api.functions",
    "run": ".api.functions",
    "sample": ".api.surveys",
    "suggest": ".api.surveys",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hsi_nlrt' has no attribute {name!r}")
    return getattr(_import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
