"""Nonnegative CP decomposition: a sum of outer products of nonnegative vectors.

MU: Welling and Weber (2001). HALS: Cichocki and Phan (2009). APG: Zhang et al. (2016).
BCD: Xu and Yin (2013). CDTF: Shin, Sael and Kang (2016). SaCD: Balasubramaniam et al. (2020).
"""

from functools import reduce

import numpy as np

from ..algebra import khatri_rao
from ..checks import Problem
from ..forms import CP, Solution
from .descent import ExtrapolatedSweep, Iterate, Quadratic, alternating, descend, unit_columns
from .updates import FLOOR, LEAST_CURVATURE, SaturatingDescent, Update


def ncpd(update: Update, problem: Problem) -> Solution:
    model = _CPModel(problem)
    return descend(model, alternating([update] * len(model.blocks)), problem)


def ncpd_bcd(problem: Problem) -> Solution:
    return descend(_CPModel(problem), ExtrapolatedSweep(), problem)


def ncpd_sacd(problem: Problem) -> Solution:
    model = _CPModel(problem)
    return descend(model, alternating([SaturatingDescent() for _ in model.blocks]), problem)


def ncpd_cdtf(problem: Problem) -> Solution:
    model = _CPModel(problem)
    return descend(model, lambda _: model.sweep_components(), problem)


class _CPModel(Iterate):
    """The blocks are the factors."""

    def __init__(self, problem: Problem) -> None:
        shape = problem.blocks.shape
        super().__init__(problem, (problem.rank,) * len(shape))
        self.matrix = self.data.core.reshape(-1, self.data.rank[-1])
        rng = np.random.default_rng(problem.seed)
        self.blocks = [unit_columns(rng.random((size, problem.rank))) for size in shape]
        start = self.form()
        self.blocks[-1] = self.blocks[-1] / np.sqrt(start.inner(start))
        self._contracted = np.empty(0)

    def form(self) -> CP:
        return CP(tuple(self.blocks))

    def normalise(self) -> None:
        for mode, factor in enumerate(self.blocks[:-1]):
            lengths = np.linalg.norm(factor, axis=0)
            self.blocks[mode], self.blocks[-1] = factor / lengths, self.blocks[-1] * lengths

    def quadratic(self, index: int) -> Quadratic:
        links = self._links(slice(None))
        if index == 0:  # shared by all modes but the last, so a sweep reads the data twice
            self._contracted = self._contract_last(links[-1])
        p = self._cross(self._contracted, links, index)
        return Quadratic.of_factor(self.form().slice_gram(index), p)

    def sweep_components(self) -> float:
        """CDTF: refit one rank-one component at a time, in all modes, to what the rest leave."""
        self.normalise()
        factors = self.blocks = [factor.copy() for factor in self.blocks]
        contracted = self._contract_last(self._links(slice(None))[-1])
        overlap = 0.0
        for k in range(len(contracted)):
            component = slice(k, k + 1)
            for mode, factor in enumerate(factors):
                p = self._cross(contracted[component], self._links(component), mode)[:, 0]
                h = reduce(np.multiply, (f[:, k] @ f for f in factors if f is not factor))
                if h[k] > LEAST_CURVATURE:
                    factor[:, k] = np.maximum(factor[:, k] + (p - factor @ h) / h[k], FLOOR)
            overlap += float(p @ factors[-1][:, k])
        return 1 - 2 * overlap + self.form().inner(self.form())

    def _links(self, components: slice) -> list[np.ndarray]:
        """Columns of the factors, in the bases that the data is stored in."""
        return [
            factor[:, components] if basis is None else basis.T @ factor[:, components]
            for factor, basis in zip(self.blocks, self.data.factors, strict=True)
        ]

    def _cross(self, contracted: np.ndarray, links: list[np.ndarray], mode: int) -> np.ndarray:
        if mode == len(links) - 1:
            p = self._contract_leading(links[:-1])
        else:
            p = _contract_others(contracted, links[:-1], mode)
        basis = self.data.factors[mode]
        return p if basis is None else basis @ p

    def _contract_last(self, factor: np.ndarray) -> np.ndarray:
        """(components, *leading modes)."""
        product = (factor.T / self.norm).astype(self.matrix.dtype) @ self.matrix.T
        return product.reshape(-1, *self.data.rank[:-1]).astype(np.float64, copy=False)

    def _contract_leading(self, factors: list[np.ndarray]) -> np.ndarray:
        """(last mode, components)."""
        weights = khatri_rao([factor.astype(self.matrix.dtype) for factor in factors])
        return (weights.T @ self.matrix).T.astype(np.float64) / self.norm


def _contract_others(tensors: np.ndarray, factors: list[np.ndarray], keep: int) -> np.ndarray:
    """Contract tensor k with column k of every factor but one: (that mode, components)."""
    count = len(tensors)
    for factor in reversed(factors[keep + 1 :]):
        tensors = tensors.reshape(count, -1, len(factor)) @ factor.T[:, :, None]
    for factor in factors[:keep]:
        tensors = factor.T[:, None, :] @ tensors.reshape(count, len(factor), -1)
    return tensors.reshape(count, -1).T
