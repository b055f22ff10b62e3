"""Steps along the manifold of tensors of one multilinear rank, in Tucker form.

To first order, a warm HOOI sweep on X + N moves X by the part of N that is tangent to the
manifold. That part needs only the derivatives of <N, X> by the core and the factors, which
are small and add up over blocks of rows.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..algebra import cross, gram, mode_product, squared_norm
from ..blocks import CACHE_ENTRIES, Parts, row_slices
from ..forms import Tucker

# Given the coefficients (fibres x rank) of a block, the pull of N on them and on the last factor.
FibrePull = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray] | None]


@dataclass(frozen=True, eq=False)
class Tangent:
    """A change of the core, and of each factor that is free to move."""

    core: np.ndarray
    factors: list[np.ndarray | None]
    squared_norm: float


def pull_back(tucker: Tucker, rows: slice, pull: FibrePull) -> Parts:
    """One block's share of the derivatives: by the core, then by each factor."""
    local = tucker.window(rows)
    stages = [local.core]
    for mode, factor in enumerate(local.factors[:-1]):
        stages.append(mode_product(stages[-1], factor, mode))
    coefficients = stages.pop()
    pulled = pull(coefficients.reshape(-1, coefficients.shape[-1]))
    first = local.factors[0]
    if pulled is None:
        rest = [0.0] * (len(local.factors) - 1)
        if first is None:
            return [np.zeros_like(local.core)], 0.0, *rest
        return 0.0, [np.zeros_like(first)], *rest
    force = pulled[0].reshape(coefficients.shape)
    by_factor: list[np.ndarray | float] = [pulled[1]]
    for mode in reversed(range(len(stages))):
        factor, stage = local.factors[mode], stages.pop()
        by_factor.insert(0, 0.0 if factor is None else cross(force, stage, mode))
        force = mode_product(force, None if factor is None else factor.T, mode)
    if first is None:
        return [force], *by_factor
    return force, [by_factor[0]], *by_factor[1:]


def tangent(tucker: Tucker, derivatives: Parts, *, keep_last: bool, precision: float) -> Tangent:
    """Project onto the tangent space at `tucker`, given the joined results of `pull_back`."""
    by_core, *by_factor = (np.concatenate(d) if isinstance(d, list) else d for d in derivatives)
    norm = squared_norm(by_core)
    changes: list[np.ndarray | None] = [None] * len(by_factor)
    for mode, factor in enumerate(tucker.factors[:-1] if keep_last else tucker.factors):
        if factor is None:
            continue
        outward = by_factor[mode] - factor @ (factor.T @ by_factor[mode])
        metric = gram(tucker.core, mode)
        # Damping keeps rounding errors out of the directions that the core does not use.
        damping = max(1e-14, (100 * precision) ** 2) * np.trace(metric) + 1e-300
        change = outward @ np.linalg.inv(metric + damping * np.eye(len(metric)))
        norm += float(np.vdot(change, outward))
        changes[mode] = change
    return Tangent(by_core, changes, norm)


def advance(tucker: Tucker, direction: Tangent, step: float) -> Tucker:
    """Turn the factors along `direction`, and project X + step * direction onto them."""
    factors = list(tucker.factors)
    turns = []
    for mode, (old, change) in enumerate(zip(tucker.factors, direction.factors, strict=True)):
        if old is not None and change is not None:
            new = factors[mode] = np.linalg.qr(old + step * change)[0]
            turns.append((mode, new.T @ old, step * (new.T @ change)))
    core = np.empty_like(tucker.core)
    # In slabs of the result's first mode, so that temporaries stay small.
    for rows in row_slices(0, len(core), max(1, CACHE_ENTRIES * len(core) // core.size)):
        if turns and turns[0][0] == 0:
            (_, rotation, turned), *later = turns
            base = mode_product(tucker.core, rotation[rows], 0)
            moved = base + mode_product(tucker.core, turned[rows], 0)
            moved += mode_product(direction.core, step * rotation[rows], 0)
        else:
            later, base = turns, tucker.core[rows]
            moved = base + step * direction.core[rows]
        for mode, rotation, turned in later:
            moved = mode_product(moved, rotation, mode) + mode_product(base, turned, mode)
            base = mode_product(base, rotation, mode)
        core[rows] = moved
    return Tucker(core, tuple(factors))
