"""Filters and paths that respect edges, for images of shape (rows, columns, channels)."""

from itertools import product

import numpy as np

from ..base.arrays.windows import Window, even_parts, grow, relative
from ..base.parallel.threads import for_each, in_parallel
from .sweeps import ACROSS, DOWN, swept

# How strongly each pixel differs from the one below it, and from the one to its right.
Edges = tuple[np.ndarray, np.ndarray]
# A radius in pixels, a tolerance in mean edges, and the power that the edges are raised to.
Filter = tuple[float, float, float]

_TV_STEPS = 20
# No pixel farther off can change an edge.
EDGE_MARGIN = _TV_STEPS + 1
_TV_STEP_SIZE = 0.24  # convergence needs under 1/4
_TILE = 320
_PASSES = 2
WALK_LEGS = 4 * _PASSES
_ROUNDS = 3  # each lets a path turn twice more


def links(valid: np.ndarray) -> Edges:
    """Which vertical and which horizontal neighbours are both valid."""
    return valid[1:] & valid[:-1], valid[:, 1:] & valid[:, :-1]


def crop_edges(edges: Edges, window: Window) -> Edges:
    rows, columns = window
    down = edges[0][rows.start : rows.stop - 1, columns]
    return down, edges[1][rows, columns.start : columns.stop - 1]


def total_variation_edges(image: np.ndarray, valid: np.ndarray, strength: float) -> Edges:
    """The steps that survive total-variation denoising; infinite beside an invalid pixel."""
    rows, columns = valid.shape
    down, right = np.empty((rows - 1, columns), "f4"), np.empty((rows, columns - 1), "f4")

    def fill(tile: Window) -> None:
        grown = grow(tile, EDGE_MARGIN, valid.shape)
        found, inner = _denoised_steps(image[grown], valid[grown], strength), relative(tile, grown)
        down[tile], right[tile] = found[0][inner], found[1][inner]

    for_each(fill, list(product(even_parts(rows, _TILE), even_parts(columns, _TILE))))
    return down, right


def _denoised_steps(image: np.ndarray, valid: np.ndarray, strength: float) -> Edges:
    noisy = np.ascontiguousarray(np.moveaxis(image, 2, 0), np.float32)
    joined = links(valid)
    rates = [link * np.float32(_TV_STEP_SIZE) for link in joined]
    down, right = np.zeros_like(noisy), np.zeros_like(noisy)
    clean = noisy.copy()
    for _ in range(_TV_STEPS):
        down[:, :-1] += np.diff(clean, axis=1) * rates[0]
        right[:, :, :-1] += np.diff(clean, axis=2) * rates[1]
        shrink = strength / np.maximum(np.sqrt(_energy(down) + _energy(right)), strength)
        down *= shrink
        right *= shrink
        np.add(noisy, down, out=clean)
        clean += right
        clean[:, 1:] -= down[:, :-1]
        clean[:, :, 1:] -= right[:, :, :-1]
    vertical, horizontal = (
        np.where(link, np.sqrt(_energy(np.diff(clean, axis=axis))), np.inf)
        for axis, link in zip((1, 2), joined, strict=True)
    )
    return vertical, horizontal


def _energy(planes: np.ndarray) -> np.ndarray:
    return np.einsum("kij,kij->ij", planes, planes)


def domain_transform(
    image: np.ndarray, edges: Edges, radius: float, tolerance: float
) -> np.ndarray:
    """Gastal and Oliveira's (2011) recursive filter.

    It averages over about `radius` pixels, but not across edges that add up to `tolerance`.
    """
    passes = _feedbacks(edges, radius, tolerance)
    sweeps = [(axis, feedback[axis]) for feedback in passes for axis in (ACROSS, DOWN)]
    return swept(_filled(np.empty(image.shape, np.float32), image), sweeps, shortest=False)


def edge_aware_mean(image: np.ndarray, edges: Edges, by: Filter) -> np.ndarray:
    radius, tolerance, power = by
    return domain_transform(image, (edges[0] ** power, edges[1] ** power), radius, tolerance)


def _filled(image: np.ndarray, values: np.ndarray | np.float32) -> np.ndarray:
    """On every core, since the first touch of fresh memory is slow."""
    values = np.broadcast_to(values, image.shape)
    for_each(lambda rows: np.copyto(image[rows], values[rows]), even_parts(len(image), _TILE // 2))
    return image


def filter_sources(
    edges: Edges, by: Filter, targets: np.ndarray, chances: np.ndarray
) -> np.ndarray:
    """For each (row, column), a pixel drawn with its weight in `edge_aware_mean` there.

    The filter is a random walk in reverse. `chances` are uniform numbers, (targets, `WALK_LEGS`).
    """
    (radius, tolerance, power), at, legs = by, targets.copy(), iter(chances.T)
    for feedbacks in reversed(
        _feedbacks((edges[0] ** power, edges[1] ** power), radius, tolerance)
    ):
        for axis, step in ((0, 1), (0, -1), (1, 1), (1, -1)):
            # Padded with zeros, so that no walk leaves the image.
            feedback = np.pad(feedbacks[axis], [(1, 1), (0, 0)] if axis == 0 else [(0, 0), (1, 1)])
            ahead = np.eye(2, dtype=int)[axis] * (step > 0)
            moving, survival, needed = np.arange(len(at)), np.ones(len(at)), next(legs)
            while len(moving):
                survival[moving] *= feedback[tuple((at[moving] + ahead).T)]
                moving = moving[survival[moving] > needed[moving]]
                at[moving, axis] += step
    return at


def _feedbacks(edges: Edges, radius: float, tolerance: float) -> list[Edges]:
    """For each pass, the share of its neighbour's value that a pixel takes."""
    sigmas = radius * 3**0.5 * 2.0 ** np.arange(_PASSES)[::-1] / (4**_PASSES - 1) ** 0.5
    rates = (-(2**0.5) / sigmas).astype(np.float32)

    def along(edge: np.ndarray) -> list[np.ndarray]:
        distance = 1 + np.float32(radius / tolerance) * edge
        return [np.exp(rate * distance) for rate in rates]

    down, right = in_parallel(along, edges)
    return list(zip(down, right, strict=True))


def path_lengths(
    costs: Edges,
    starts: np.ndarray,
    kinds: np.ndarray,
    count: int,
    longest: float,
    space: np.ndarray | None = None,
) -> np.ndarray:
    """(rows, columns, count): the cheapest path to each pixel from a start of each kind.

    `starts` are (row, column), and `costs` are those of a step down and of a step to the right.
    `space` is an earlier result, which may be overwritten.
    """
    if space is None:
        space = np.empty((costs[1].shape[0], costs[0].shape[1], count), np.float32)
    lengths = _filled(space, np.float32(longest))
    lengths[starts[:, 0], starts[:, 1], kinds] = 0
    axes = (DOWN, *(ACROSS, DOWN) * _ROUNDS)
    return swept(lengths, [(axis, costs[axis]) for axis in axes], shortest=True)
