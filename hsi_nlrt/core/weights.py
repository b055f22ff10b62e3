"""How much samples count, and random subsets of them."""

import numpy as np


def group_weights(groups: np.ndarray) -> np.ndarray:
    """A group of n labels counts as the square root of n independent ones."""
    return np.asarray(np.bincount(groups)[groups] ** -0.5)


def weighted_order(weights: np.ndarray, seed: int) -> np.ndarray:
    """A random order of the indices, in which heavier ones tend to come first."""
    return np.argsort(np.random.default_rng(seed).exponential(size=len(weights)) / weights)


def balanced_subset(groups: np.ndarray, size: int, seed: int) -> np.ndarray:
    """Rising indices of at most `size` random members, with small groups kept whole."""
    if len(groups) <= size:
        return np.arange(len(groups))
    return in_turns(groups, np.random.default_rng(seed).permutation(len(groups)), size)


def in_turns(groups: np.ndarray, shuffled: np.ndarray, size: int) -> np.ndarray:
    by_group = np.argsort(groups[shuffled], kind="stable")
    ordered = groups[shuffled][by_group]
    turn = np.empty(len(groups), int)
    turn[by_group] = np.arange(len(groups)) - np.searchsorted(ordered, ordered)
    return np.sort(shuffled[np.argsort(turn, kind="stable")[:size]])
