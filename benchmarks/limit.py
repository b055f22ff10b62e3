"""The least time that the solver's own arithmetic and memory traffic could take here."""

from collections import Counter
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np

import hsi_nlrt
from hsi_nlrt.tensor import algebra, blocks, forms
from hsi_nlrt.tensor.solvers import hooi, nlrt, tangent

from .common import timed


def machine_rates() -> tuple[float, float, float]:
    """Flop/s of a large matrix product in float64 and in float32, and bytes/s of a large read."""
    rates = []
    for dtype in (np.float64, np.float32):
        matrix = np.ones((2000, 2000), dtype)
        rates.append(2 * 2000**3 / timed(lambda m=matrix: m @ m.copy(), 5)[0])
    large = np.ones(2**27)
    return rates[0], rates[1], large.nbytes / timed(lambda: large @ large, 5)[0]


def least_seconds(array: np.ndarray, rank: int, rates: tuple[float, float, float]) -> float:
    """Count the matrix products and the passes over the input of one fit, and add their times."""
    flops: Counter[int] = Counter()
    passes = 1  # the check of the values
    product = algebra.mode_product
    cross = algebra.cross
    fold = blocks.RowBlocks.fold
    scan = nlrt._scan

    def counted_product(tensor: np.ndarray, matrix: Any, mode: int) -> np.ndarray:
        flops[tensor.itemsize] += 0 if matrix is None else 2 * tensor.size * len(matrix)
        return product(tensor, matrix, mode)

    def counted_cross(left: np.ndarray, right: np.ndarray, mode: int) -> np.ndarray:
        flops[left.itemsize] += left.size * right.shape[mode] * (1 if left is right else 2)
        return cross(left, right, mode)

    def counted_fold(self: blocks.RowBlocks, *arguments: Any) -> Any:
        nonlocal passes
        passes += self.array is array
        return fold(self, *arguments)

    def counted_scan(source: Any, tucker: forms.Tucker, *arguments: Any) -> Any:
        flops[tucker.core.itemsize] += 2 * array.size * tucker.rank[-1]
        return scan(source, tucker, *arguments)

    with ExitStack() as stack:
        stack.enter_context(patch.object(blocks.RowBlocks, "fold", counted_fold))
        stack.enter_context(patch.object(nlrt, "_scan", counted_scan))
        for module in (algebra, blocks, forms, hooi, tangent):
            stack.enter_context(patch.object(module, "mode_product", counted_product))
            if hasattr(module, "cross"):
                stack.enter_context(patch.object(module, "cross", counted_cross))
        hsi_nlrt.approximate(array, rank)
    return flops[8] / rates[0] + flops[4] / rates[1] + passes * array.nbytes / rates[2]


def mapping_flops(pixels: int, bands: int, classes: int) -> float:
    """The matrix products that the best recipe cannot avoid, with over 500 labels."""
    spectrum = bands**2 + 2 * 2 * bands * 24
    views = 2 * 24 * 7 * 24
    members = 2 * (288 * (50 + classes) + 48 * (48 + classes))
    return float(pixels * (spectrum + views + members))
