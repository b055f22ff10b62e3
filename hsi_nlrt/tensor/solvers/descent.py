"""The outer loop that the NTD and NCPD methods share, and their two kinds of sweep."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from ...base.events import track
from ..algebra import squared_norm
from ..checks import Problem
from ..forms import Form, Solution, Tucker
from .hooi import hooi
from .updates import FLOOR, Update, accelerated_gradient, largest_eigenvalue, next_momentum

_LARGE = 10**6


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The loss as a function of one block: <A H, A> / 2 - <P, A>, plus a constant.

    For a factor `h` is a matrix. For a Tucker core it is one matrix per mode.
    """

    times_h: Callable[[np.ndarray], np.ndarray]
    h: Sequence[np.ndarray]
    p: np.ndarray

    @classmethod
    def of_factor(cls, h: np.ndarray, p: np.ndarray) -> "Quadratic":
        return cls(lambda factor: factor @ h, [h], p)

    def lipschitz(self) -> float:
        return max(float(np.prod([largest_eigenvalue(matrix) for matrix in self.h])), 1e-300)

    def squared_error(self, block: np.ndarray) -> float:
        """Relative to data of unit norm."""
        return 1 + float(np.vdot(self.times_h(block) - 2 * self.p, block))


class Iterate(ABC):
    """Nonnegative blocks that are fitted to data of unit norm. Blocks are replaced, not edited."""

    blocks: list[np.ndarray]

    def __init__(self, problem: Problem, rank: tuple[int, ...]) -> None:
        self.norm = problem.blocks.fold(lambda block, _: (squared_norm(block),))[0] ** 0.5
        self.data = _stand_in(problem, rank)

    @abstractmethod
    def quadratic(self, index: int) -> Quadratic:
        """The subproblem of one block. A sweep asks for the blocks in order."""

    @abstractmethod
    def form(self) -> Form: ...

    @abstractmethod
    def normalise(self) -> None:
        """Move the scale of the factors' columns into the last block."""


def _stand_in(problem: Problem, rank: tuple[int, ...]) -> Tucker:
    """Large data is replaced by its Tucker fit at over twice the rank (Zhou et al. 2012)."""
    shape = problem.blocks.shape
    generous = tuple(min(size, 2 * count + 4) for size, count in zip(shape, rank, strict=True))
    if prod(shape) < max(_LARGE, 2 * prod(generous)):
        return Tucker(problem.blocks.to_array(), (None,) * len(shape))
    form = hooi(replace(problem, rank=generous, tol=1e-4, max_iter=5)).form
    assert isinstance(form, Tucker)
    return form


# Updates every block of the model once, and returns the squared relative error.
Sweep = Callable[[Iterate], float]


def descend(model: Iterate, sweep: Sweep, problem: Problem) -> Solution:
    """Sweep until the model tensor changes by less than the fraction `tol`, as in the paper."""
    history: list[float] = []
    converged = not model.norm
    old = model.form()
    old_energy = old.inner(old)  # type: ignore[arg-type]
    for _ in track(range(0 if converged else problem.max_iter), "Block descent"):
        history.append(max(sweep(model), 0) ** 0.5)
        new = model.form()
        energy, overlap = new.inner(new), new.inner(old)  # type: ignore[arg-type]
        if energy + old_energy - 2 * overlap <= problem.tol**2 * old_energy:
            converged = True
            break
        old, old_energy = new, energy
    model.normalise()
    model.blocks[-1] = model.blocks[-1] * model.norm
    return Solution(model.form(), history, converged)


def alternating(updates: Sequence[Update]) -> Sweep:
    """Solve for each factor in turn with its own update, and for a core by accelerated gradient."""

    def sweep(model: Iterate) -> float:
        model.normalise()
        for index, block in enumerate(model.blocks):
            q = model.quadratic(index)
            if index < len(updates):
                model.blocks[index] = updates[index](block, q.h[0], q.p)
            else:
                model.blocks[index] = accelerated_gradient(block, q.times_h, q.p, q.lipschitz())
        return q.squared_error(model.blocks[-1])

    return sweep


class ExtrapolatedSweep:
    """Xu and Yin's BCD: one projected gradient step per block, with momentum across sweeps."""

    def __init__(self) -> None:
        self.previous: list[np.ndarray] = []
        self.lipschitz: dict[int, float] = {}
        self.momentum = 1.0
        self.error = np.inf

    def __call__(self, model: Iterate) -> float:
        accepted = list(model.blocks)
        momentum = next_momentum(self.momentum)
        error = self._step(model, (self.momentum - 1) / momentum)
        if error > self.error:  # redo without momentum, which cannot raise the loss
            model.blocks[:] = accepted
            error = self._step(model, 0.0)
        self.previous, self.momentum, self.error = accepted, momentum, error
        return error

    def _step(self, model: Iterate, weight: float) -> float:
        for index, block in enumerate(model.blocks):
            q = model.quadratic(index)
            lipschitz = q.lipschitz()
            if weight:
                safe = min(weight, (self.lipschitz[index] / lipschitz) ** 0.5)
                block = block + safe * (block - self.previous[index])
            self.lipschitz[index] = lipschitz
            model.blocks[index] = np.maximum(block - (q.times_h(block) - q.p) / lipschitz, FLOOR)
        return q.squared_error(model.blocks[-1])


def unit_columns(factor: np.ndarray) -> np.ndarray:
    return factor / np.linalg.norm(factor, axis=0)
