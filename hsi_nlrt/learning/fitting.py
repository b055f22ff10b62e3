"""Minimising a smooth loss."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.parallel.threads import one_blas_thread


def minimised(loss: Callable[[np.ndarray], Any], start: np.ndarray, **settings: Any) -> np.ndarray:
    """By SciPy's L-BFGS-B."""
    from scipy.optimize import minimize

    with one_blas_thread():
        return np.asarray(minimize(loss, start, method="L-BFGS-B", **settings).x)
