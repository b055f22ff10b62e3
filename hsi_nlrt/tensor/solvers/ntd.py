"""Nonnegative Tucker decomposition: a nonnegative core and nonnegative factors.

MU, HALS and APG follow Zhou, Cichocki and Xie (2012); BCD follows Xu and Yin (2013).
"""

from collections.abc import Callable

import numpy as np

from ..algebra import cross, mode_product, multiply
from ..checks import Problem
from ..forms import Solution, Tucker
from .descent import ExtrapolatedSweep, Iterate, Quadratic, alternating, descend, unit_columns
from .updates import Update


def ntd(update: Update, problem: Problem) -> Solution:
    return descend(
        _TuckerModel(problem, np.random.Generator.random),
        alternating([update] * len(problem.rank)),
        problem,
    )


def ntd_bcd(problem: Problem) -> Solution:
    model = _TuckerModel(problem, _clipped_normal)
    return descend(model, ExtrapolatedSweep(), problem)


def _clipped_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Xu and Yin's start. A uniform one is nearly rank one, a saddle that single steps stall at."""
    return rng.standard_normal(shape).clip(1e-3)


class _TuckerModel(Iterate):
    """The blocks are the factors, then the core."""

    def __init__(self, problem: Problem, draw: Callable[..., np.ndarray]) -> None:
        super().__init__(problem, problem.rank)
        rng = np.random.default_rng(problem.seed)
        pairs = zip(self.data.shape, problem.rank, strict=True)
        self.blocks = [unit_columns(draw(rng, shape)) for shape in pairs]
        self.blocks.append(draw(rng, problem.rank))
        start = self.form()
        self.blocks[-1] = start.core / np.sqrt(start.inner(start))
        self._partial = self.data.core

    def form(self) -> Tucker:
        return Tucker(self.blocks[-1], tuple(self.blocks[:-1]))

    def normalise(self) -> None:
        for mode, factor in enumerate(self.blocks[:-1]):
            lengths = np.linalg.norm(factor, axis=0)
            self.blocks[mode] = factor / lengths
            self.blocks[-1] = mode_product(self.blocks[-1], np.diag(lengths), mode)

    def quadratic(self, index: int) -> Quadratic:
        *factors, core = self.blocks
        pairs = zip(factors, self.data.factors, strict=True)
        links = [factor.T if basis is None else factor.T @ basis for factor, basis in pairs]
        # The modes already updated in this sweep stay contracted, so the data is read twice.
        if index == 0:
            self._partial = self.data.core
        else:
            self._partial = mode_product(self._partial, links[index - 1], index - 1)
        if index == len(factors):
            grams = [factor.T @ factor for factor in factors]
            return Quadratic(lambda g: multiply(g, grams), grams, self._partial / self.norm)
        projected = multiply(self._partial, [*[None] * (index + 1), *links[index + 1 :]])
        p, basis = cross(projected, core, index) / self.norm, self.data.factors[index]
        return Quadratic.of_factor(self.form().slice_gram(index), p if basis is None else basis @ p)
