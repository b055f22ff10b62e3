"""A random forest: trained by scikit-learn, kept as plain arrays."""

from dataclasses import dataclass

import numpy as np

from ...base.archive import record
from .samples import Samples, chunks

_TREES = 100


@record("forest")
@dataclass(frozen=True, eq=False)
class Forest:
    """The nodes of all trees, end to end. A leaf has a negative feature."""

    roots: np.ndarray
    feature: np.ndarray
    threshold: np.ndarray
    children: np.ndarray
    winner: np.ndarray
    class_count: int

    def __post_init__(self) -> None:
        inner = np.flatnonzero(self.feature >= 0)
        if (self.children[inner] <= inner[:, None]).any():
            raise ValueError("a tree has a cycle")

    def scores(self, features: np.ndarray) -> np.ndarray:
        votes = np.empty((len(features), self.class_count), np.float32)
        for part in chunks(len(features), 4 * len(self.roots)):
            values = features[part].astype(np.float32)
            pixels = np.repeat(np.arange(len(values)), len(self.roots))
            nodes = np.tile(self.roots, len(values))
            moving = np.flatnonzero(self.feature[nodes] >= 0)
            while len(moving):
                at = nodes[moving]
                above = values[pixels[moving], self.feature[at]] > self.threshold[at]
                nodes[moving] = at = self.children[at, above.view(np.uint8)]
                moving = moving[self.feature[at] >= 0]
            cells = pixels * self.class_count + self.winner[nodes]
            votes[part] = np.bincount(cells, minlength=votes[part].size).reshape(len(values), -1)
        return votes / len(self.roots)


def fit_forest(samples: Samples) -> Forest:
    from sklearn.ensemble import RandomForestClassifier

    forest = RandomForestClassifier(_TREES, random_state=samples.seed % 2**32)
    trees = [tree.tree_ for tree in forest.fit(samples.features, samples.classes).estimators_]
    roots = np.cumsum([0] + [tree.node_count for tree in trees[:-1]])
    children = [np.column_stack([tree.children_left, tree.children_right]) for tree in trees]
    return Forest(
        roots,
        np.concatenate([tree.feature for tree in trees]),
        np.concatenate([tree.threshold for tree in trees]),
        np.concatenate([pair + root for pair, root in zip(children, roots, strict=True)]),
        forest.classes_[np.concatenate([tree.value[:, 0].argmax(axis=1) for tree in trees])],
        samples.class_count,
    )
