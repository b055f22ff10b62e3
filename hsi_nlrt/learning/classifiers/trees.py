"""Forests: trained by scikit-learn, and kept as plain arrays so that a model holds no pickle."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.archive import record
from ...core.samples import SampleTable
from ...features.jit import compiled_loops
from .base import chunks

_RANDOM_FOREST_TREES = 100
_ROWS_SIDE_BY_SIDE = 64


@record("trees")
@dataclass(frozen=True, eq=False)
class Trees:
    """The nodes of all trees, end to end. It gives the mean of the leaves that a row reaches.

    A row goes to a node's second child if its `column` is above the `threshold`. A leaf is both
    of its own children, and `leaf` is its row of `values`. No tree is deeper than `depth`.
    """

    roots: np.ndarray
    depth: int
    column: np.ndarray
    threshold: np.ndarray
    children: np.ndarray
    leaf: np.ndarray
    values: np.ndarray

    def __post_init__(self) -> None:
        """The compiled loop checks no index, and a file may be damaged."""
        count = len(self.column)
        ends = ((self.roots, count), (self.children, count), (self.leaf, len(self.values)))
        if (
            {self.column.shape, self.threshold.shape, self.leaf.shape} != {(count,)}
            or self.children.shape != (count, 2)
            or any(index.dtype != np.uint32 for index in (self.column, *(i for i, _ in ends)))
            or any(index.max() >= end for index, end in ends)
            or self.depth > count
        ):
            raise ValueError("a tree points outside itself")

    def apply(self, table: np.ndarray) -> np.ndarray:
        if self.column.max() >= table.shape[1]:
            raise ValueError("a tree needs more features than there are")
        rows = np.ascontiguousarray(table, np.float32)  # as scikit-learn compares them
        sums = np.zeros((len(rows), self.values.shape[1]), np.float32)
        if loops := compiled_loops(len(rows)):
            nodes = self.column, self.threshold, self.children, self.leaf
            at = np.empty(_ROWS_SIDE_BY_SIDE, np.uint32)
            loops.sum_leaves(rows, self.roots, self.depth, nodes, self.values, sums, at)
        else:
            for part in chunks(len(rows), 4 * len(self.roots)):
                for leaves in self._leaves(rows[part]):
                    sums[part] += self.values.take(leaves, axis=0)
        return np.divide(sums, len(self.roots), dtype=table.dtype)

    def scores(self, features: np.ndarray) -> np.ndarray:
        return self.apply(features)

    def _leaves(self, rows: np.ndarray) -> np.ndarray:
        """(trees, rows)."""
        starts = np.arange(len(rows)) * rows.shape[1]
        nodes = np.repeat(self.roots[:, None], len(rows), axis=1)
        for _ in range(self.depth):
            nodes = nodes.astype(np.intp)
            above = rows.take(starts + self.column.take(nodes)) > self.threshold.take(nodes)
            nodes = self.children.take(2 * nodes + above)
        return self.leaf.take(nodes)


def fit_random_forest(samples: SampleTable) -> Trees:
    from sklearn.ensemble import RandomForestClassifier

    forest = RandomForestClassifier(_RANDOM_FOREST_TREES, random_state=samples.seed % 2**32)
    return _as_arrays(forest.fit(samples.features, samples.classes).estimators_, samples)


def fit_extra_trees(samples: SampleTable, count: int, depth: int | None) -> Trees:
    """Extremely randomised trees (Geurts, Ernst and Wehenkel 2006), with balanced classes."""
    from sklearn import config_context
    from sklearn.tree import ExtraTreeClassifier

    # `ExtraTreesClassifier` takes several times as long to set each small tree up as to grow it.
    rng = np.random.RandomState(samples.seed % 2**32)
    trees = [ExtraTreeClassifier(max_depth=depth, random_state=rng) for _ in range(count)]
    features, weights = np.asfortranarray(samples.features, np.float32), samples.balanced_weights()
    with config_context(skip_parameter_validation=True, assume_finite=True):
        for tree in trees:
            tree.fit(features, samples.classes, weights, check_input=False)
    return _as_arrays(trees, samples)


def _as_arrays(estimators: list[Any], samples: SampleTable) -> Trees:
    trees = [each.tree_ for each in estimators]
    sizes = [tree.node_count for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    children = np.vstack([np.column_stack([t.children_left, t.children_right]) for t in trees])
    is_leaf, own = children[:, 0] < 0, np.arange(len(children))
    children = np.where(is_leaf[:, None], own[:, None], children + np.repeat(roots, sizes)[:, None])
    shares = np.vstack([tree.value[tree.children_left < 0, 0] for tree in trees]).astype(np.float32)
    # Most leaves hold one class, so they can share a row.
    is_mixed = shares.max(axis=1) < 1
    eye = np.eye(shares.shape[1], dtype=np.float32)
    leaf = np.zeros(len(children), np.uint32)
    leaf[is_leaf] = np.where(is_mixed, len(eye) + np.cumsum(is_mixed) - 1, shares.argmax(axis=1))
    values = np.zeros((len(eye) + is_mixed.sum(), samples.class_count), np.float32)
    values[:, np.unique(samples.classes)] = np.vstack([eye, shares[is_mixed]])
    return Trees(
        roots.astype(np.uint32),
        int(max(tree.max_depth for tree in trees)),
        np.concatenate([tree.feature for tree in trees]).clip(0).astype(np.uint32),
        np.concatenate([tree.threshold for tree in trees]),
        children.astype(np.uint32),
        leaf,
        values,
    )
