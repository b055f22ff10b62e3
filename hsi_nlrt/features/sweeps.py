"""Passes forth and back along an image's rows or columns, on which the filters are built."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..base.arrays.windows import even_parts
from ..base.parallel.threads import core_count, for_each
from .jit import compiled_loops

DOWN, ACROSS = 0, 1
# An axis, and a weight or a cost for each link between neighbours along it.
Sweep = tuple[int, np.ndarray]

_LEAST_LINES = 64
# Each step along a line waits for the last, so several lines run side by side.
_LANES = {DOWN: 128, ACROSS: 8}


def swept(image: np.ndarray, sweeps: list[Sweep], *, shortest: bool) -> np.ndarray:
    """Of (rows, columns, channels) in float32, which may be overwritten.

    Each pixel moves towards the one before it, by the link's weight. With `shortest`, it takes that
    pixel's value plus the link's cost, if that is less than its own. The two loops agree exactly.
    """
    if loops := compiled_loops(image.shape[0] * image.shape[1]):
        return _compiled(loops.sweep_lines, np.ascontiguousarray(image), sweeps, shortest)
    return _by_slabs(image, sweeps, shortest)


def _compiled(
    loop: Callable[..., None], image: np.ndarray, sweeps: list[Sweep], shortest: bool
) -> np.ndarray:
    rows, columns, channels = image.shape
    pixels = image.reshape(-1, channels)
    links = np.zeros((rows, columns), np.float32)

    def run(axis: int, given: np.ndarray, part: slice) -> None:
        lines = (slice(0, rows - 1), part) if axis == DOWN else (part, slice(0, columns - 1))
        links[lines] = given[lines]
        step, gap = (columns, 1) if axis == DOWN else (1, columns)
        firsts = np.arange(part.start, part.stop, _LANES[axis])
        bundles = np.column_stack([firsts * gap, np.diff(firsts, append=part.stop)])
        loop(pixels, links.ravel(), bundles, (image.shape[axis] - 1, step, gap), shortest)

    for axis, given in sweeps:
        count = image.shape[1 - axis]
        share = max(_LEAST_LINES, -(-count // core_count()))
        for_each(partial(run, axis, given), even_parts(count, share))
    return image


def _by_slabs(image: np.ndarray, sweeps: list[Sweep], shortest: bool) -> np.ndarray:
    """Each step works on one contiguous slab of (channels, length)."""
    along = sweeps[0][0]
    lines = np.ascontiguousarray(image.transpose(along, 2, 1 - along))
    for axis, given in sweeps:
        if axis != along:
            lines, along = _turned(lines), axis
        links = np.ascontiguousarray(given.T if axis == ACROSS else given, np.float32)
        change = np.empty_like(lines[0])
        for ordered, steps in ((lines, links), (lines[::-1], links[::-1])):
            for previous, line, link in zip(ordered[:-1], ordered[1:], steps, strict=True):
                if shortest:
                    np.minimum(line, np.add(previous, link, out=change), out=line)
                else:
                    np.subtract(previous, line, out=change)
                    change *= link
                    line += change
    return np.ascontiguousarray(lines.transpose((0, 2, 1) if along == DOWN else (2, 0, 1)))


def _turned(lines: np.ndarray) -> np.ndarray:
    turned = np.empty(lines.shape[::-1], lines.dtype)
    for channel in range(lines.shape[1]):  # a plane at a time stays in cache
        turned[:, channel] = lines[:, channel].T
    return turned
