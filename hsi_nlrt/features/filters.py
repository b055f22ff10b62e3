"""Edge-preserving filters for images of shape (rows, columns, channels)."""

import numpy as np

# How strongly each pixel differs from the one below it, and from the one to its right.
Edges = tuple[np.ndarray, np.ndarray]

_TV_STEPS = 20
_TV_STEP_SIZE = 0.24  # convergence needs under 1/4
_PASSES = 2


def links(valid: np.ndarray) -> Edges:
    """Which vertical and which horizontal neighbours are both valid."""
    return valid[1:] & valid[:-1], valid[:, 1:] & valid[:, :-1]


def total_variation_edges(image: np.ndarray, valid: np.ndarray, strength: float) -> Edges:
    """The steps that survive total-variation denoising; infinite beside an invalid pixel."""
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


def domain_transform(image: np.ndarray, edges: Edges, reach: float, tolerance: float) -> np.ndarray:
    """Gastal and Oliveira's (2011) recursive filter.

    It averages over about `reach` pixels, but not across edges that add up to `tolerance`.
    """
    # Each recursion step works on one contiguous (channels, length) slab.
    lines = np.array(image.transpose(1, 2, 0), np.float32, order="C")
    distances = [1 + np.float32(reach / tolerance) * edge for edge in (edges[1].T, edges[0])]
    for index in range(_PASSES):
        sigma = reach * 3**0.5 * 2 ** (_PASSES - index - 1) / (4**_PASSES - 1) ** 0.5
        for axis, distance in enumerate(distances):
            if index or axis:
                lines = _swap_directions(lines)
            _recurse(lines, np.exp(np.float32(-(2**0.5) / sigma) * distance, order="C"))
    return lines.transpose(0, 2, 1)


def _swap_directions(lines: np.ndarray) -> np.ndarray:
    swapped = np.empty(lines.shape[::-1], lines.dtype)
    for channel in range(lines.shape[1]):  # a plane at a time stays in cache
        swapped[:, channel] = lines[:, channel].T
    return swapped


def _recurse(lines: np.ndarray, feedback: np.ndarray) -> None:
    change = np.empty_like(lines[0])
    for ordered, weights in ((lines, feedback), (lines[::-1], feedback[::-1])):
        for previous, line, weight in zip(ordered[:-1], ordered[1:], weights, strict=True):
            np.subtract(previous, line, out=change)
            change *= weight
            line += change
