"""The classifiers of formats 1 and 2, rebuilt from today's pieces."""

import numpy as np

from ....base.archive import migration
from ....features.transforms import Affine, Chain, Columns, Log, Softmax, Transform
from ...classifiers.kernel import KernelExpansion
from ...classifiers.stacking import Ensemble
from ...classifiers.trees import Trees


@migration("kernel-member")
def _kernel_member(
    columns: tuple[int, int],
    metric: np.ndarray,
    centres: np.ndarray,
    weights: np.ndarray,
    laplacian: bool = False,
) -> Chain:
    return Chain([Columns(*columns), Affine(metric), KernelExpansion(centres, weights, laplacian)])


@migration("logistic-member")
def _logistic_member(columns: tuple[int, int], weights: np.ndarray, bias: np.ndarray) -> Chain:
    return Chain([Columns(*columns), Affine(weights, bias), Softmax(), Log(0.003)])


@migration("blend")
def _blend(members: list[Transform], weights: np.ndarray, bias: np.ndarray) -> Ensemble:
    return Ensemble({str(index): member for index, member in enumerate(members)}, weights, bias)


@migration("kernel")
def _kernel(members: list[Transform], bias: np.ndarray) -> Ensemble:
    return _blend(members, np.ones(len(members)), bias)


@migration("forest")
def _forest(
    roots: np.ndarray,
    feature: np.ndarray,
    threshold: np.ndarray,
    children: np.ndarray,
    winner: np.ndarray,
    class_count: int,
) -> Trees:
    """A leaf had a negative feature."""
    own, is_inner = np.arange(len(feature))[:, None], feature >= 0
    if (children <= own)[is_inner].any():
        raise ValueError("a tree has a cycle")
    depth, level = 0, roots
    while len(level := np.unique(children[level[is_inner[level]]])):
        depth += 1
    return Trees(
        roots.astype(np.uint32),
        depth,
        feature.clip(0).astype(np.uint32),
        threshold,
        np.where(is_inner[:, None], children, own).astype(np.uint32),
        winner.astype(np.uint32),
        np.eye(class_count, dtype=np.float32),
    )
