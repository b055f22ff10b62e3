"""Inner loops, compiled by Numba. Loading it takes a second, and compiling two."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np


def _compiled(function: Callable[..., None]) -> Callable[..., None]:
    fresh = numba.njit(nogil=True)(function)
    try:
        cached = numba.njit(nogil=True, cache=True)(function)
    except RuntimeError:  # no folder to keep the machine code in
        return fresh

    def run(*arguments: Any) -> None:
        if not fresh.signatures:
            try:
                return cached(*arguments)
            except Exception:  # a damaged cache raises whatever its unpickling meets
                with suppress(Exception):
                    cached.recompile()  # which empties it for the next run
        return fresh(*arguments)

    return run


@_compiled
def sweep_lines(
    pixels: np.ndarray,
    links: np.ndarray,
    bundles: np.ndarray,
    line: tuple[int, int, int],
    shortest: bool,
) -> None:
    """Forth and back along lines of `pixels`, which is (pixels, channels), in place.

    Each of `bundles` is a first pixel, and how many lines run side by side from there. `line` is
    the links in a line, the step to its next pixel, and the step to the next line.
    """
    length, step, gap = line
    for start, lanes in bundles:
        for turn in range(2 * length):
            forth = turn < length
            first = start + step * (turn if forth else 2 * length - 1 - turn)
            for lane in range(lanes):
                at = first + lane * gap
                link = links[at]
                previous = pixels[at if forth else at + step]
                own = pixels[at + step if forth else at]
                if shortest:
                    for k in range(len(own)):
                        own[k] = min(own[k], previous[k] + link)
                else:
                    for k in range(len(own)):
                        own[k] += (previous[k] - own[k]) * link


@_compiled
def sum_leaves(
    table: np.ndarray,
    roots: np.ndarray,
    depth: int,
    nodes: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    values: np.ndarray,
    sums: np.ndarray,
    at: np.ndarray,
) -> None:
    """Add the `values` of the leaf that each row reaches in each tree to its row of `sums`.

    `nodes` are their columns, thresholds, children and rows of `values`. Each step down a tree
    waits for the last, so as many rows as `at` has room for go down side by side.
    """
    column, threshold, children, leaf = nodes
    for first in range(0, len(table), len(at)):
        rows, totals = table[first : first + len(at)], sums[first : first + len(at)]
        for root in roots:
            for i in range(len(rows)):
                at[i] = root
            for _ in range(depth):
                for i in range(len(rows)):
                    node = at[i]
                    at[i] = children[node, np.uint8(rows[i, column[node]] > threshold[node])]
            for i in range(len(rows)):
                row = leaf[at[i]]
                for k in range(values.shape[1]):
                    totals[i, k] += values[row, k]
